// SPDX-License-Identifier: GPL-3.0-or-later
#include "model/channel/working_set.h"

namespace gr::jadce {

int working_set::seat(int device) const
{
    return is_everyone()
               ? device
               : static_cast<int>(
                     std::lower_bound(d_members.begin(), d_members.end(), device) -
                     d_members.begin());
}

kernels::left_factor working_set::pick(kernels::left_factor all) const
{
    all.chosen = is_everyone() ? nullptr : &d_members;
    return all;
}

std::vector<float> working_set::pick(const std::vector<float>& all, float padding) const
{
    if (is_everyone()) {
        return all;
    }
    std::vector<float> some =
        kernels::padded_column(static_cast<int>(d_members.size()), padding);
    std::transform(
        d_members.begin(), d_members.end(), some.begin(), [&](int n) { return all[n]; });
    return some;
}

vector working_set::pick(const vector& all) const
{
    return is_everyone() ? all : vector(all(d_members));
}

working_set_change::working_set_change(const grid_columns& book,
                                       const working_set& from,
                                       const working_set& to)
    : d_columns(book.grid().columns()),
      d_before(from.size(book.pilots().devices())),
      d_after(to.size(book.pilots().devices()))
{
    d_stayers.resize(std::min(d_before, d_after));
    for (int seat = 0; seat < static_cast<int>(d_stayers.size()); seat++) {
        d_stayers[seat] = d_after < d_before
                              ? std::array{ from.seat(to.device(seat)), seat }
                              : std::array{ seat, to.seat(from.device(seat)) };
    }
}

void working_set_change::apply(planes& rows, planes& scratch) const
{
    const std::ptrdiff_t old_stride = kernels::round_to_line(d_before);
    const std::ptrdiff_t new_stride = kernels::round_to_line(d_after);
    scratch.zero(rows_of(d_after, d_columns), rows.cols());
    const auto copy = [&](const float* from, float* to) {
        for (int k = 0; k < d_columns; k++, from += old_stride, to += new_stride) {
            for (const auto& [before, after] : d_stayers) {
                to[after] = from[before];
            }
        }
    };
    for (int m = 0; m < rows.cols(); m++) {
        copy(rows.re(m), scratch.re(m));
        copy(rows.im(m), scratch.im(m));
    }
    std::swap(rows, scratch);
}

void working_set_change::apply(std::vector<int>& entries) const
{
    const int old_stride = kernels::round_to_line(d_before);
    std::vector<int> seats(old_stride, -1);
    for (const auto& [before, after] : d_stayers) {
        seats[before] = after;
    }
    std::vector<int> kept;
    for (const int entry : entries) {
        if (const int seat = seats[entry % old_stride]; seat >= 0) {
            kept.push_back(entry / old_stride * kernels::round_to_line(d_after) + seat);
        }
    }
    entries = std::move(kept);
}

} // namespace gr::jadce
