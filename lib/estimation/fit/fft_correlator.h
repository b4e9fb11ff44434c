// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/fit/dictionary.h"

namespace gr::jadce {

//! A local maximum of a correlation over delay.
struct delay_peak {
    double delay;
    double energy;  //!< by interpolation
    double sampled; //!< at the nearest cell, which is never too much
};

//! Correlates a residual with a pilot at all delays, by one FFT for each antenna and mode.
class fft_correlator
{
public:
    //! Searches delays from `first` over `span`. The dictionary outlives this.
    fft_correlator(dictionary& signatures, double first, double span);

    //! Takes the residual, for signatures with this CFO. It must last while it is in use.
    void load(const planes& residual, double cfo = 0);

    /*!
     * Sums the energy of the correlation over the antennas, and over the modes in use.
     *
     * \param weights one for each mode and antenna, in that order, or null for ones
     */
    void correlate(int pilot, const float* weights = nullptr);

    //! Of the last correlation.
    delay_peak highest_peak() const;
    //! Appends those of its peaks whose cell has more energy than `least`.
    void find_peaks(double least, std::vector<delay_peak>& found) const;

private:
    const planes& spectrum();
    delay_peak interpolate(int cell) const;

    dictionary& d_signatures;
    double d_first;
    int d_size = 1;
    int d_cells = 1; //!< those of the FFT that lie within the span
    double d_cell_width = 0;
    std::vector<int> d_bins; //!< of each row, or none if the rows are rotated bins
    int d_lowest = 0;        //!< then the row of the lowest frequency
    const planes* d_residual = nullptr;
    planes d_turned;
    planes d_signature;
    std::pair<int, int> d_held{ -1, 0 }; //!< its pilot, and the dictionary's version
    planes d_terms;
    planes d_spectrum;
    Eigen::ArrayXf d_profile; //!< padded to whole runs
};

} // namespace gr::jadce
