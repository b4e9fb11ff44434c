// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/jadce/ep_solver.h>
#include <optional>

namespace gr::jadce {

//! The ways to a frame's answer. One frame may take several in turn.
enum class route {
    none,
    pursuit, //!< matching pursuit, and the support search from what it finds
    ep,
    covariance,     //!< coordinate descent on the covariance across the antennas
    support_search, //!< from the devices that EP or the descent has found
    linear          //!< EP's activity with the linear MMSE channels
};

const char* route_name(route taken);

//! What the policy knows of a model and the solver's options.
struct model_facts {
    bool flat = true;
    bool gaussian = true; //!< the prior is, and the receiver keeps the phase
    bool ideal_adc = true;
    bool iid = false; //!< the pilots look so
    bool learning = false;
    bool wants_ep = false; //!< the options ask for EP's iterations
    bool allows_covariance = true;
    bool allows_ep = true;
    bool coherent = false; //!< with propagation: some pilots can sound alike

    int length = 1;
    double columns = 1;       //!< of H
    double rank = 1;          //!< of H
    double antenna_modes = 1; //!< above the noise
    double fading_modes = 1;  //!< the equal ones that the paths are worth
    double expected_active = 0;
    double mean_activity = 0;
    int bits = 0; //!< of a quantizer
};

//! What the routes so far have measured on a frame.
struct frame_facts {
    route last = route::none;
    bool ran_ep = false;
    bool ran_covariance = false;
    bool can_search = true; //!< the fit is finite and affordable

    double active = 0;      //!< the sum of the probabilities
    double unexplained = 0; //!< after pursuit: the power left above the noise, in devices
    double residual = 1;
    solver_status status = solver_status::converged;
    bool coherent = false; //!< a device that may be active has a coherent pilot

    // Of EP.
    bool at_rest = true;
    bool had_time = false; //!< a healthy run would be at rest by now
    bool astray = false;   //!< far from any fixed point
    bool used_all_iterations = false;
};

struct decision {
    route next = route::none; //!< none if the last route's answer stands
    bool trusted = true;      //!< if not, the support search also starts from nobody
    bool afresh = true;       //!< it takes the ADC as the prior sees it, and not as EP did
    std::optional<solver_status> status = {}; //!< to report instead of the last route's
    bool ranks_by_covariance =
        false; //!< the activity is that route's, and the channels in doubt
};

//! The next step for a frame. It depends on nothing else, and never repeats a route.
decision choose_route(const model_facts& model, const frame_facts& frame);

} // namespace gr::jadce
