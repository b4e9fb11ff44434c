// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/jadce/prach_solver.h>

// A delay is a cyclic shift, as a preamble's number is. So on its root a path has just one
// coordinate: its position, which is its delay less its preamble's shift, modulo L. The
// unit is the sample of the sequence, 1 / (L spacing).
namespace gr::jadce::prach {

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
    const double apart = to - from;
    return 2 * std::abs(apart) < length ? apart
                                        : apart - length * std::floor(apart / length + 0.5);
}

//! What a position may mean.
struct reading {
    int preamble;
    double delay; //!< in samples of the sequence
};

//! The roots that hold the wanted preambles, and which preamble has each of their
//! positions. In a restricted set, a preamble also has the zones to which Doppler moves it.
class zone_map
{
public:
    //! `averaged` is the repeats in a window of the demodulator.
    zone_map(const prach_config& config, const prach_limits& limits, int averaged);

    int length() const { return d_length; }
    int roots() const { return static_cast<int>(d_roots.size()); }
    //! u of the root with this index.
    int root_number(int root) const { return d_roots[root]; }
    bool has_all_roots() const { return d_has_all_roots; }
    bool is_wanted(int preamble) const { return preamble >= d_first && preamble < d_end; }
    //! The positions at which a path is taken for a wanted preamble.
    int span() const { return d_span; }
    //! The samples by which a preamble may be early.
    int earliest() const { return d_earliest; }

    //! The reading that stands unless the burst's edges speak against it, if there is any.
    std::optional<reading> find(int root, double position) const;
    //! All readings, on time or early.
    void list(int root, double position, std::vector<reading>& all) const;

    //! The samples by which the demodulator's window has been moved earlier. Positions are
    //! then later by as much.
    double advance = 0;

private:
    struct cell {
        short starts = -1;   //!< the preamble whose zone starts here
        short preamble = -1; //!< of the standing reading
        short delay = 0;
    };

    cell& at(int root, int position);
    //! The nearest whole position, and the rest.
    std::pair<int, double> split(double position) const;

    int d_length;
    int d_width;
    int d_earliest;
    int d_first;
    int d_end;
    int d_span = 0;
    bool d_has_all_roots;
    std::vector<int> d_roots;
    std::vector<cell> d_cells;
};

} // namespace gr::jadce::prach
