// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/front_end/sample_survey.h"

namespace gr::jadce {

//! Over the mean power. A Gaussian signal passes it once in 9 million samples.
constexpr double usual_impulse_ratio = 16;

struct impulse_rule {
    double ratio = usual_impulse_ratio;
    //! The stream goes on at both ends, so a loud first or last sample may be a burst's.
    bool open_ends = false;
};

//! Adds the sample vectors in which an antenna stands far above its mean power, and above
//! most of its neighbours on either side: the edge of a burst does not. Returns true if one
//! is so far above that chance cannot explain it.
bool find_impulses(const sample_map& samples,
                   const sample_survey& survey,
                   const impulse_rule& rule,
                   std::vector<Eigen::Index>& found);

} // namespace gr::jadce
