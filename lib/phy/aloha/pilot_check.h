// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/aloha/chirp_search.h"

namespace gr::jadce::aloha {

//! A burst that is worth a fit.
struct sighting {
    int pilot;
    burst_place place;
    double delay;     //!< of its first path, from the place's start
    double cfo_error; //!< as in `burst`
    double power;     //!< of a resource element
    //! Others began at the same time, so the chirps show the sum of their channels.
    bool shares_chirps;
};

//! The second stage of the search: at a peak of the chirps, it tries each pilot of the pool
//! coherently over the four pilot symbols, at each CFO within half a subcarrier.
class pilot_check
{
public:
    //! The arguments outlive this.
    pilot_check(const burst_map& map, burst_modem& modem, int pilots, int antennas);

    //! Strongest first.
    std::vector<sighting> run(const residual_stream& stream, const chirp_peak& peak);

private:
    const burst_map& d_map;
    burst_modem& d_modem;
    const int d_pilots;
    const double d_threshold;
    const double d_own_threshold;
    const double d_shared_threshold;
    //! For each pilot symbol, a column for each pilot and mode of the channel.
    std::array<planes, pilot_symbols> d_book;
    Eigen::MatrixXf d_turns; //!< a row for each CFO: the cosine and sine of each lag
    burst_grid d_grid;
    planes d_symbol;
    std::array<planes, pilot_symbols> d_heard;
    Eigen::VectorXf d_energies;
};

} // namespace gr::jadce::aloha
