// SPDX-License-Identifier: GPL-3.0-or-later
#include "base/interrupt.h"
#include <gnuradio/jadce/interruptible.h>
#include <utility>

namespace gr::jadce {
namespace {

interruptible*& innermost()
{
    thread_local interruptible* scope = nullptr;
    return scope;
}

} // namespace

interruptible::interruptible(std::function<void()> checkpoint)
    : d_checkpoint(std::move(checkpoint)),
      d_outer(std::exchange(innermost(), this)),
      d_armed(d_checkpoint)
{
}

interruptible::~interruptible() { innermost() = d_outer; }

void interruptible::check() { allow_interrupt(); }

void allow_interrupt()
{
    for (interruptible* scope = innermost(); scope != nullptr; scope = scope->d_outer) {
        // One that throws stays off, so that the work of undoing the call is not cut short.
        if (std::exchange(scope->d_armed, false)) {
            scope->d_checkpoint();
            scope->d_armed = true;
        }
    }
}

void allow_interrupt_after(double work)
{
    constexpr double work_between = 1e7;
    thread_local double done = 0;
    done += work;
    if (done > work_between) {
        done = 0;
        allow_interrupt();
    }
}

} // namespace gr::jadce
