// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/support/set_sampler.h"

namespace gr::jadce {

/*!
 * EP proposes, and the exact likelihood decides. For a Gaussian prior, this takes the
 * devices that EP found, polishes their delays and CFOs, searches the sets about them,
 * and averages over those that the frame allows.
 */
class exact_finish
{
public:
    //! The arguments outlive this. If it `teaches`, it fills the evidence for a learner.
    exact_finish(const system_model& model,
                 const working_basis& basis,
                 bool teaches,
                 team& threads);

    /*!
     * Replaces EP's posterior, the status and the evidence. Returns false, and changes
     * nothing, if that many devices would cost too much.
     *
     * \param y a Gaussian observation of H X
     * \param trusted whether EP came to rest. If not, the search also starts from nobody.
     */
    bool run(const belief& y,
             bool trusted,
             device_belief& x,
             estimate_result& result,
             frame_evidence& evidence);

private:
    searched_set likeliest_set(const exact_frame& frame, hypotheses guess, bool trusted);
    void report_residual(const exact_frame& frame,
                         const linear_fit& fit,
                         const antenna_matrix& noise,
                         estimate_result& result,
                         frame_evidence& evidence) const;
    void answer(const exact_frame& frame,
                const searched_set& set,
                const sampled_sets& sampled,
                device_belief& x,
                estimate_result& result,
                frame_evidence& evidence) const;
    void teach(const exact_frame& frame, const linear_fit& fit, frame_evidence& evidence);

    const system_model& d_model;
    const working_basis& d_basis;
    bool d_teaches;
    residual_scan d_scan;
    planes d_sightings;
};

//! binding_limit() for a flat frame that EP has solved alone, from its strongest devices.
std::string binding_limit(const system_model& model,
                          const working_basis& basis,
                          const belief& y,
                          const device_belief& x);

} // namespace gr::jadce
