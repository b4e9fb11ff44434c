// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/fit/support_search.h"
#include "phy/prach/noise_peaks.h"
#include "phy/prach/path_frame.h"
#include "phy/prach/sidelobes.h"

namespace gr::jadce::prach {

//! Finds an occasion's paths with the support search, which the correlation proposes them
//! to.
class path_search final : private search_guide
{
public:
    //! The frame and the mask outlive this.
    path_search(const prach_config& config,
                path_frame& frame,

                const sidelobe_mask& mask,
                double false_alarm_rate);

    //! Searches the occasion that the frame holds, and leaves the paths in its fit. Returns
    //! whether the search came to rest.
    bool run();
    //! The score that a preamble needed there.
    double threshold() const { return d_threshold; }

private:
    //! A path that the correlation suggests.
    struct peak : path_sighting {
        double sampled; //!< the energy at the nearest cell, which is never too much
        double score = 0;
    };

    void settle() override;
    void nominate(atoms& found) override;

    void set_scores();
    void scan(double level);
    void add_drifts(atoms& nominated) const;
    double sidelobe_at(const peak& seen, double noise) const;
    const atom* parent_of(const path_sighting& seen) const;
    atom suppose(const peak& seen) const;
    std::size_t count_crowd();
    std::size_t most_paths() const;
    bool search_with(std::size_t count);

    path_frame& d_frame;
    active_set& d_fit;
    support_search d_search;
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
    std::vector<peak> d_peaks;            //!< of the last scan, highest score first
    std::vector<path_sighting>
        d_suspects; //!< the members, and its high peaks, ambiguity sidelobes or not
    std::vector<delay_peak> d_lags; //!< of one root, as are the next
    std::vector<peak> d_own;
    std::vector<double> d_scores;
    atoms d_before;
    bool d_scanned = false; //!< since the last refit
};

} // namespace gr::jadce::prach
