// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "base/interrupt.h"
#include "base/team.h"
#include "kernels/planes.h"
#include <algorithm>

namespace gr::jadce::kernels {

//! Shares out the rows of a product of `work` multiply-adds. Each is summed by one thread
//! in one order, so the result does not depend on the threads.
template <typename Rows>
void share_rows(team* threads, int count, int parts_each, double work, Rows rows)
{
    constexpr double worth_a_handover = 4e6; // about a third of a millisecond
    constexpr double most_unbroken = 2e9;    // before an interrupt gets its chance
    const bool alone =
        threads == nullptr || threads->size() == 1 || work < worth_a_handover;
    const int parts = alone ? 1 : threads->size() * parts_each;
    const int wanted = parts * (1 + static_cast<int>(work / most_unbroken));
    const int each = round_to_line((count + wanted - 1) / wanted);
    for (int top = 0; top < count; top += parts * each) {
        allow_interrupt_after(work);
        const auto run = [&](int part) {
            rows(top + part * each, std::min(count, top + (part + 1) * each));
        };
        alone ? run(0)
              : threads->run(std::min(parts, (count - top + each - 1) / each), run);
    }
}

} // namespace gr::jadce::kernels
