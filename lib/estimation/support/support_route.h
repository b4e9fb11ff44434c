// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/posterior/placement.h"
#include "estimation/support/device_search.h"

namespace gr::jadce {

//! The support search as a route of the solver: from a frame and a proposal to a posterior.
class support_route
{
public:
    //! All but the gains outlive this. See device_fit for those.
    support_route(const system_model& model,
                  const working_basis& basis,
                  const solver_options& options,
                  const vector& pilot_gains,
                  team& threads);

    //! Forgets the set of the last frame.
    void start_frame() { d_has_earlier = false; }

    // These take a Gaussian observation of H X. They replace the posterior, the status and
    // the evidence, or return false and change nothing if the fit would cost too much.

    //! By matching pursuit. It also sets the iterations and their history.
    bool pursue(const belief& y,
                device_belief& x,
                estimate_result& result,
                frame_evidence& evidence);
    //! From the devices that `x` takes for active. Unless that is `trusted`, also from
    //! nobody.
    bool follow(const belief& y,
                bool trusted,
                device_belief& x,
                estimate_result& result,
                frame_evidence& evidence);

    //! The power that the last fit has left above the noise, in typical devices.
    double unexplained_devices() const;
    bool is_coherent(int device) { return d_search.scan.is_coherent(device); }
    //! binding_limit() for a flat frame that EP has solved alone, from its strongest
    //! devices.
    std::string binding_limit_of(const belief& y, const device_belief& x);

private:
    void propose(const device_belief& x, std::size_t most);
    void allow_work();
    void answer(const belief& y,
                device_belief& x,
                estimate_result& result,
                frame_evidence& evidence);
    double place_devices(std::vector<float>& log_odds);
    void report_residual(const antenna_matrix& noise,
                         estimate_result& result,
                         frame_evidence& evidence) const;
    void give_em_statistics(frame_evidence& evidence);

    const system_model& d_model;
    const working_basis& d_basis;
    const solver_options& d_options;
    device_search d_search;
    device_fit& d_devices;
    active_set& d_fit;
    atoms d_earlier; //!< what pursuit has found in this frame
    bool d_has_earlier = false;
    placement d_placed;
    planes d_sightings;
};

} // namespace gr::jadce
