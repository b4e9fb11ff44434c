// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/jadce/frame_format.h>
#include <gnuradio/jadce/types.h>

namespace gr::jadce {

constexpr double usable_limit = 1e15;

//! A sample as the measurements see it: zero if it would spoil a sum.
template <typename Real>
std::complex<Real> usable_sample(std::complex<Real> x)
{
    return std::abs(x.real()) < Real(usable_limit) &&
                   std::abs(x.imag()) < Real(usable_limit)
               ? x
               : Real(0);
}

//! `samples` less `part`, but for the zeros, which stand for sample vectors that are
//! missing.
matrix less_present(const matrix& samples, const matrix& part);

//! The beacon's samples, which are real.
vector beacon_shape(const frame_format& format);

//! What one received beacon says about the link.
struct beacon_fit {
    double carrier_offset = 0;   //!< in cycles a sample
    double timing_offset = 0;    //!< the fraction of a sample by which the beacon is late
    double match = 0;            //!< the share of the power that it explains, on average
    Eigen::RowVectorXcd channel; //!< of each antenna, at the first sample
    /*!
     * Every quarter of the window holds the same beacon, and no other carrier fits nearly
     * as well. That is not so for a beacon with sample vectors missing, nor for the side
     * lobes of one whose carrier was not tried.
     */
    bool whole = false;
};

//! The sample vectors that are read on each side of a beacon: the most slip, and its side
//! lobes.
constexpr int beacon_margin = 20;

/*!
 * \brief Fits carrier, timing and channel by least squares, beside a DC offset.
 *
 * \param window the beacon's sample vectors and the margins, all usable
 * \param trial  a CFO within one spacing of the search from the true one
 */
beacon_fit fit_beacon(const vector& beacon, const matrix& window, double trial);

//! Each antenna's match at each lag from -beacon_margin to beacon_margin.
Eigen::ArrayXXd delay_profiles(const vector& beacon, const matrix& window, double carrier);

} // namespace gr::jadce
