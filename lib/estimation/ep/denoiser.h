// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/posterior/beliefs.h"

namespace gr::jadce {

//! The prior's step, R9 and R10: from noisy rows to the posterior of X.
class denoiser
{
public:
    virtual ~denoiser() = default;
    //! `r` has rows for the devices that `x` lists.
    virtual void denoise(const belief& r, device_belief& x) = 0;
};

//! Sets the mean and the error of `x` from the prior's second moments alone.
void denoise_linearly(const system_model& model,
                      const working_basis& basis,
                      const belief& r,
                      device_belief& x);

//! The model and the basis outlive the denoiser.
std::unique_ptr<denoiser> make_denoiser(const system_model& model,
                                        const working_basis& basis);
//! What that makes for a prior that has a mixture().
std::unique_ptr<denoiser> make_mixture_denoiser(const system_model& model,
                                                const working_basis& basis);

} // namespace gr::jadce
