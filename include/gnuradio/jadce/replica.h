// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/jadce/system_model.h>
#include <string>
#include <vector>

namespace gr::jadce {

//! A solution of the replica equations. Entropies are in nats per device.
struct fixed_point {
    std::string start; //!< "uninformed", which the solver reaches, or "informed"
    double nmse = 1;
    double free_energy = 0;
    double mutual_information = 0;
    matrix error_covariance;
    //! The noise of the equivalent single-vector channel r = x + n.
    matrix equivalent_noise;
};

//! The fixed point of least free energy, which is the Bayes optimum, and its rivals.
struct replica_result : fixed_point {
    std::vector<fixed_point> fixed_points; //!< the uninformed one, then the informed one
    //! True if EP stops at a fixed point that is worse than the optimum.
    bool stuck = false;
};

struct replica_options {
    std::string pilots = "auto"; //!< as in evolution_options
};

//! Proposition 1 of Zou and Yang, extended to the spectrum of the pilots.
JADCE_API replica_result replica(const system_model& model,
                                 const replica_options& options = {});

} // namespace gr::jadce
