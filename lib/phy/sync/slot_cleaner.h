// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/front_end/front_end.h"
#include "phy/front_end/interpolator.h"
#include "phy/front_end/tones.h"
#include "phy/sync/slot_finder.h"
#include <gnuradio/jadce/frame_format.h>
#include <gnuradio/jadce/timing_options.h>

namespace gr::jadce {

//! Takes what the front end has added out of a slot, and says what that was.
class slot_cleaner
{
public:
    //! Measuring a tone on so many sample vectors adds under 0.01 dB to the noise.
    static constexpr int most_idle = 768;

    slot_cleaner(const frame_format& format,
                 int length,
                 const timing_options& options,
                 const front_end_options& checks);

    /*!
     * \brief Fills in a slot that has its beacon's first fit.
     *
     * \param samples from beacon_margin or more sample vectors before the beacon to the
     * interpolator's reach after the slot, with zeros for sample vectors that are missing
     * \param idle   how many of the sample vectors before the beacon nobody should have
     * sent in
     */
    void after_beacon(rows samples, int idle, found_slot& slot);

    //! Fills in a slot that starts at sample vector `first` of a window whose other sample
    //! vectors are idle.
    void between_idle_rows(rows samples, int first, found_slot& slot);

private:
    //! Runs the front end on the slot, and on the parts before it that end at these rows.
    matrix
    checked(rows& samples, std::initializer_list<Eigen::Index> ends, found_slot& slot);
    matrix without(const Eigen::Ref<const matrix>& own,
                   const Eigen::Ref<const matrix>& tones,
                   found_slot& slot);
    //! The beacon, but for its channel, in `count` sample vectors, when it starts at sample
    //! vector `first`.
    Eigen::VectorXcd
    arrived(const beacon_fit& fit, Eigen::Index first, Eigen::Index count) const;
    //! Notes the fit in the slot. Returns the tones to take out of the window, if any.
    std::optional<matrix> accept(const idle_fit& fit,
                                 const matrix& window,
                                 Eigen::Index idle_row,
                                 Eigen::Index slot_row,
                                 found_slot& slot) const;
    rows in_step(const Eigen::Ref<const matrix>& around, const beacon_fit& fit);

    frame_format d_format;
    int d_length;
    timing_options d_options;
    front_end d_front_end;
    front_end d_around_slot;
    vector d_beacon;
    slot_interpolator d_interpolator;
    planes d_around;
    planes d_unwind;
};

} // namespace gr::jadce
