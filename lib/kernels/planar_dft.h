// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/columns.h"

namespace gr::jadce::kernels {

/*!
 * A unitary DFT that stays on planes. FFTW wants interleaved samples, and Debian builds it
 * without FMA or AVX-512, so it takes several times as long on them.
 *
 * A column is read as lines of 16 samples. A DFT across the lines needs no shuffle. Then
 * each square of lines is transposed, and a DFT of 16 points ends it in the same way.
 */
struct planar_dft {
    //! 2^k or 3 * 2^k whole squares, within the first level of cache or a little more.
    static bool has_size(int size);
    explicit planar_dft(int size);

    //! As transform_columns(), for one column.
    void run(bool inverse, const columns_from& in, planes& out, int column) const;
    //! As add_delay_profile(), with the real plane of its pilot or null.
    void add_profile(const columns_from& in,
                     const float* pilot,
                     int count,
                     float weight,
                     float* sums) const;

    //! A column, with zeros beyond its end.
    struct source {
        const float* re;
        const float* im;
        std::ptrdiff_t floats;
        const float* factor = nullptr; //!< the two planes of a column that multiplies it
    };
    //! Without `im`, the powers are weighted and added to `re`.
    struct sink {
        float* re;
        float* im;
        std::ptrdiff_t floats;
        float weight = 1;
    };
    void transform(const source& in, const sink& out) const;

    int lines;
    std::vector<int> radices;                  //!< of the passes across lines
    std::vector<std::complex<float>> twiddles; //!< of those passes, in the order of use
    std::vector<int> places;                   //!< of each frequency after them
    planes turns;                              //!< between the two DFTs, with the scale
};

} // namespace gr::jadce::kernels
