// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/ep/denoiser.h"
#include "estimation/ep/iterative_estimator.h"
#include "estimation/ep/observer.h"
#include "estimation/ep/pilot_steps.h"

namespace gr::jadce {

//! EP with one covariance for all rows.
class shared_ep final : public iterative_estimator
{
public:
    //! The threads outlive this.
    shared_ep(const system_model& given,
              const solver_options& options,
              const working_basis& coordinates,
              team& threads);

    // After settle().
    void report_residual(estimate_result& result, frame_evidence& evidence);
    //! The frame as a Gaussian observation of Z.
    const belief& last_observation() const { return *d_y; }
    //! Makes EP's posterior the answer.
    void finish(const rows_view& received,
                estimate_result& result,
                frame_evidence& evidence) override;
    //! Keeps EP's activity, with the linear MMSE channels, which need no iteration to
    //! settle.
    void finish_linearly(const rows_view& received,
                         estimate_result& result,
                         frame_evidence& evidence);

private:
    void start(const rows_view& received) override;
    double iterate(double damping) override;
    bool can_skip() const override { return d_pilots->can_skip(); }
    void relist(const working_set_change& change) override
    {
        d_pilots->relist(x().listed, change);
    }
    void weigh_again() override { d_prior->denoise(d_pilots->gather_again(), x()); }
    void place_devices(estimate_result& result, frame_evidence& evidence);

    std::unique_ptr<pilot_steps> d_pilots;
    std::unique_ptr<observer> d_receiver;
    std::unique_ptr<denoiser> d_prior;
    const belief* d_y = nullptr;
    const belief* d_r = nullptr; //!< each device's row in Gaussian noise
};

} // namespace gr::jadce
