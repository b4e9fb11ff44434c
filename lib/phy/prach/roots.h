// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/jadce/prach_config.h>
#include <optional>

// A cell's preambles are cyclic shifts of a few Zadoff-Chu roots. A delay is a cyclic shift
// too, so on its root a path has just one coordinate: its position, which is its delay less
// its preamble's shift, modulo L. The unit is the sample of the sequence, 1 / (L spacing).
namespace gr::jadce::prach {

//! The positions that belong to one preamble.
int zone_width(const prach_config& config);
int preambles_per_root(const prach_config& config);
int root_count(const prach_config& config);

//! u of the cell's root with this index, from 0.
int root_number(const prach_config& config, int root);
//! That root on its subcarriers, each of magnitude 1.
Eigen::VectorXcd root_spectrum(const prach_config& config, int root);

//! The position of a preamble with no delay, from 0 to L - 1.
int zone_start(const prach_config& config, int preamble);

//! In samples. Beyond it, a path is not taken for the echo of another.
constexpr double longest_echo = 6;

//! A path, found or suspected.
struct path_sighting {
    int root;
    double position;
    double energy;         //!< summed over the branches
    double offset = 0;     //!< in subcarriers
    bool is_drift = false; //!< not a path, but the change in time of one. See path_frame.
};

//! From one position to another, by the shorter way round.
inline double distance(double from, double to, double length)
{
    return to - from - length * std::floor((to - from) / length + 0.5);
}

struct zone_place {
    int preamble;
    double delay; //!< in samples of the sequence. It may be a little under 0.
};
//! Nothing for a position that no preamble of the cell has.
std::optional<zone_place> find_zone(const prach_config& config, int root, double position);

} // namespace gr::jadce::prach
