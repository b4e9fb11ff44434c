// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/support/set_search.h"
#include "phy/prach/delay_scan.h"
#include "phy/prach/noise_peaks.h"
#include "phy/prach/path_frame.h"
#include "phy/prach/sidelobes.h"

namespace gr::jadce::prach {

//! Finds an occasion's paths with the exact search, which the correlation proposes them to.
class path_search final : private search_guide
{
public:
    //! The frame, the scan and the mask outlive this.
    path_search(const prach_config& config,
                path_frame& frame,
                delay_scan& scan,
                const sidelobe_mask& mask,
                double false_alarm_rate);

    //! Searches the occasion that the frame holds.
    searched_set run();
    //! The score that a preamble needed there.
    double threshold() const { return d_threshold; }

private:
    struct scored_peak : peak {
        double score;
    };

    linear_fit refit(hypotheses members, double noise) override;
    hypotheses nominees(const linear_fit& fit) override;

    void set_scores();
    void scan(const matrix& residual, double level);
    void add_drifts(const linear_fit& fit, hypotheses& nominated) const;
    double
    sidelobe_at(const peak& seen, const std::vector<peak>& peaks, double noise) const;
    const hypothesis* parent_of(const linear_fit& fit, const path_sighting& seen) const;
    hypothesis suppose(const linear_fit& fit, const peak& seen) const;
    std::size_t count_crowd() const;
    searched_set search_with(const linear_fit& fit, std::size_t count);

    path_frame& d_frame;
    delay_scan& d_scan;
    const sidelobe_mask& d_mask;
    double d_zones; //!< the samples of the sequence in all 64 zones
    double d_false_alarm_rate;
    double d_echo_reach; //!< in samples

    Eigen::Index d_branches = 0; //!< for which the next five hold
    std::optional<noise_peaks> d_chance;
    double d_threshold = 0;
    double d_echo_threshold = 0;
    double d_nominee_score = 0;
    double d_least_score = 0;

    std::vector<path_sighting> d_members; //!< of the last fit
    std::vector<scored_peak> d_peaks;     //!< of the last scan, highest score first
    std::vector<path_sighting>
        d_suspects;         //!< the members, and its high peaks, ambiguity sidelobes or not
    bool d_scanned = false; //!< since the last refit
};

} // namespace gr::jadce::prach
