// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/ep/denoiser.h"
#include "estimation/ep/iterative_estimator.h"
#include "estimation/ep/observer.h"
#include "estimation/ep/pilot_steps.h"

namespace gr::jadce {

//! One iteration of EP, with one covariance for all rows.
class shared_iteration : public iterative_estimator
{
protected:
    shared_iteration(const system_model& given,
                     const solver_options& options,
                     team& threads);

    pilot_steps& pilots() { return *d_pilots; }
    observer& converter() { return *d_receiver; }
    //! The frame as a Gaussian observation of Z.
    const belief& last_observation() const { return *d_y; }
    //! Each device's row in Gaussian noise.
    const belief& last_gathered() const { return *d_r; }

private:
    void start(const rows_view& received) override;
    double iterate(double damping) override;
    bool can_skip() const override { return d_pilots->can_skip(); }
    void relist(const working_set_change& change) override
    {
        d_pilots->relist(x().listed, change);
    }
    void weigh_again() override { d_prior->denoise(d_pilots->gather_again(), x()); }

    std::unique_ptr<pilot_steps> d_pilots;
    std::unique_ptr<observer> d_receiver;
    std::unique_ptr<denoiser> d_prior;
    const belief* d_y = nullptr;
    const belief* d_r = nullptr;
};

} // namespace gr::jadce
