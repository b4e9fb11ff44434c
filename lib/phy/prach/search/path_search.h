// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/fit/support_search.h"
#include "phy/prach/search/noise_peaks.h"
#include "phy/prach/search/path_frame.h"
#include "phy/prach/search/sidelobes.h"
#include <functional>

namespace gr::jadce::prach {

//! Finds an occasion's paths with the support search, which the correlation proposes them
//! to.
class path_search final : private search_guide
{
public:
    //! The zones, the frame and the mask outlive this.
    path_search(const prach_config& config,
                const zone_map& zones,
                path_frame& frame,
                const sidelobe_mask& mask,
                double false_alarm_rate);

    //! Searches the occasion that the frame holds, and leaves the paths in its fit. Returns
    //! whether the search came to rest.
    bool run();
    //! Goes on through paths that are each too faint to count. In an overload they hide
    //! each other, and only all together explain the band. It keeps the likelier of the two
    //! fits.
    bool dig();
    //! How likely noise is to make the peaks that the fit leaves, or 1 if quite likely.
    double chance_of_rest() const { return d_crowd.chance; }
    //! The largest share of the window that a member leaves empty.
    double emptiest_share() const;
    //! The members that lie just beside a stronger one.
    int echoes() const;
    //! The score that a preamble needed there.
    double threshold() const { return d_threshold; }

private:
    //! A path that the correlation suggests.
    struct peak : path_sighting {
        double sampled; //!< the energy at the nearest cell, which is never too much
        double score = 0;
        int parent = -1; //!< the member whose echo it may be
    };

    void settle() override;
    void nominate(atoms& found) override;

    void set_scores(double false_alarms);
    bool keep_if_likelier(const std::function<bool()>& search);
    void start_fit();
    void refine();
    void finish();
    void scan(double level);
    void add_drifts(atoms& nominated) const;
    double sidelobe_at(const peak& seen, double noise) const;
    int parent_of(const path_sighting& seen) const;
    bool is_plain(const peak& seen) const;
    bool is_taken(const atom& path) const;
    bool drop_idle_echoes();
    atom suppose(const peak& seen) const;
    std::size_t count_crowd();
    std::size_t most_paths() const;
    bool search_with(std::size_t count);

    const zone_map& d_zones;
    path_frame& d_frame;
    active_set& d_fit;
    support_search d_search;
    const sidelobe_mask& d_mask;
    double d_false_alarms; //!< expected in an empty occasion
    double d_echo_reach;   //!< in samples

    std::pair<int, double> d_scored{}; //!< the branches and false alarms of the next five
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
    noise_peaks::crowd d_crowd; //!< among the peaks that the fit leaves
    atoms d_before;
    bool d_scanned = false; //!< since the last refit
};

} // namespace gr::jadce::prach
