// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/burst_filter.h"
#include "linalg/plane_algebra.h"

namespace gr::jadce::aloha {

using kernels::cell_samples;

//! The latest sample vectors of a stream, less the bursts that were heard. It counts how
//! much each cell has changed, so that work is repeated only where it can find more.
class residual_stream
{
public:
    //! \param kept the sample vectors before the end that can be reached: whole cells
    residual_stream(int antennas, int kept);

    //! Begins a stream, with zeros before it.
    void restart();
    //! Adds whole cells, times a factor. They are no more than are kept.
    void append(const rows_view& more, double factor);
    //! Multiplies all, and forgets the changes.
    void rescale(double factor, float largest);

    std::int64_t end() const { return d_end; }
    int antennas() const { return samples.cols(); }
    //! Where a sample vector lies in `samples`.
    int row(std::int64_t time) const { return static_cast<int>(time - d_first); }

    //! Copies as many sample vectors as `to` has rows.
    void read(std::int64_t first, planes& to) const;
    void write(std::int64_t first, const planes& from);

    //! The share of so many sample vectors that came as zeros: before or after the stream,
    //! or in place of lost ones.
    double blank_share(std::int64_t first, int count) const
    {
        return static_cast<double>(d_blank.segment(row(first), count).count()) / count;
    }

    //! Notes a change of this power for each sample of the cell that holds a time.
    void note_change(std::int64_t time, double power)
    {
        d_changes(row(time) / cell_samples) += power;
    }
    //! The sums of those so far, for so many cells.
    auto changes(std::int64_t first, int cells) const
    {
        return d_changes.segment(row(first) / cell_samples, cells);
    }

    planes samples;

private:
    const int d_kept;
    std::int64_t d_first = 0;
    std::int64_t d_end = 0;
    mask d_blank;
    Eigen::ArrayXd d_changes;
};

} // namespace gr::jadce::aloha
