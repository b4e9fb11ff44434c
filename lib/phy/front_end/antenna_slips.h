// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/jadce/types.h>
#include <vector>

namespace gr::jadce {

//! By how many whole samples each antenna is later than most are.
using antenna_slips = std::vector<int>;

//! Multi-channel radios slip by a sample or a few.
constexpr int most_slip = 16;

struct alignment {
    antenna_slips slips;
    int lag = 0; //!< at which the beacon is strongest once they are undone
};

/*!
 * \brief Finds the shifts that make the antennas' delay profiles of a beacon agree.
 *
 * \param profiles a column for each antenna: the beacon's match at lags around 0
 * \param audible  the least match that is no noise. A fainter antenna keeps its slip.
 * \param spread   the span of the paths in samples, within which profiles differ anyway
 */
alignment align_antennas(const Eigen::ArrayXXd& profiles,
                         double audible,
                         double spread,
                         const antenna_slips& before);

} // namespace gr::jadce
