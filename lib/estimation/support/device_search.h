// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/noise/periodogram.h"
#include "estimation/support/residual_scan.h"
#include "estimation/support/set_sampler.h"

namespace gr::jadce {

//! The support search among a model's devices, from a proposal or by matching pursuit.
class device_search final : public search_guide
{
public:
    //! See device_fit. The threads outlive this too.
    device_search(const system_model& model,
                  const working_basis& basis,
                  const vector& pilot_gains,
                  team& threads);

    /*!
     * Stagewise matching pursuit from nobody: it admits all who stand out of the residual,
     * fits them, and looks again. That proposes a set in a few scans, if the load is light.
     *
     * \param after_round is called with the fit up to date
     */
    void pursue(const std::function<void()>& after_round);

    //! Searches from the fit's members, and from `other_start` too if there is one. It also
    //! tries the noise that the residual shows, and then samples about the likeliest set.
    //! If `thorough`, the spectrum is fit for a learner even where it looks white.
    void conclude(const atoms* other_start, bool thorough);

    device_fit devices;
    residual_scan scan;
    support_search search;
    set_sampler sampler;
    //! Of the residual, against the noise that the model states. Empty on a flat channel.
    periodogram spectrum;

private:
    void settle() override;
    void nominate(atoms& found) override;
    void refine();
    void merge_twins();
    bool admit();
    void prune();
    void
    search_instead(const atoms& start, double cost, const antenna_matrix* noise = nullptr);
    void follow_spectrum(bool thorough);

    active_set& d_fit;
    atoms d_kept;
    std::vector<bool> d_is_member;
};

} // namespace gr::jadce
