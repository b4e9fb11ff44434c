// SPDX-License-Identifier: GPL-3.0-or-later
#include "model/pilots/twin_pilots.h"
#include <gnuradio/jadce/random_source.h>
#include <numeric>

namespace gr::jadce {

std::vector<twin_group> find_twins(const pilot_book& book)
{
    // Twins project alike onto any vector, so sorting by one projection brings them
    // together, and the other projections tell their cosine.
    constexpr int probe_count = 6;
    planes probes;
    planes projections;
    pack(random_source(6).gaussian(book.length(), probe_count, number_field::complex),
         probes);
    kernels::multiply_adjoint(book.normalised(), probes, projections);
    const matrix marks = unpack(projections);
    const vector keys = marks.col(0).cwiseAbs();
    std::vector<int> order(book.devices());
    std::iota(order.begin(), order.end(), 0);
    std::sort(order.begin(), order.end(), [&](int a, int b) { return keys(a) < keys(b); });

    std::vector<twin_group> groups;
    std::vector<bool> taken(order.size());
    for (auto first = order.begin(); first != order.end(); ++first) {
        if (taken[*first] || book.norms()(*first) == 0) {
            continue;
        }
        twin_group group{ { *first }, { 1 } };
        const double energy = marks.row(*first).squaredNorm();
        for (auto next = first + 1;
             next != order.end() && keys(*next) < keys(*first) + 1e-4;
             ++next) {
            const std::complex<double> turn =
                marks.row(*next).dot(marks.row(*first)) / energy;
            if (!taken[*next] &&
                (marks.row(*first) - turn * marks.row(*next)).squaredNorm() <
                    1e-9 * energy) {
                taken[*next] = true;
                group.devices.push_back(*next);
                group.turns.push_back(turn);
            }
        }
        if (group.devices.size() > 1) {
            groups.push_back(std::move(group));
        }
    }
    return groups;
}

} // namespace gr::jadce
