// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/float_fourier.h"
#include "phy/aloha/aloha_layout.h"
#include "phy/aloha/residual_stream.h"
#include "phy/bursts/burst.h"

namespace gr::jadce::aloha {

//! The window and the carrier in which a burst is demodulated.
struct burst_place {
    std::int64_t start = 0;
    double carrier = 0; //!< its phase is 0 at the middle of the pilots
};

//! Whether an OFDM symbol lies before or after the stream, or on samples that were lost.
inline bool is_missing(const residual_stream& stream, const burst_place& place, int symbol)
{
    // A coarse ADC gives some zeros too.
    constexpr double missing_share = 0.5;
    return stream.blank_share(place.start + symbol * symbol_samples, symbol_samples) >
           missing_share;
}

//! Goes between the stream and one burst's own grid of resource elements.
class burst_modem
{
public:
    //! A burst's paths may reach the samples from so many before its start.
    static constexpr int lead = 8;

    //! The map outlives this.
    explicit burst_modem(const burst_map& map);

    //! The samples from there that a burst touches: whole cells.
    int span() const { return d_span; }

    //! Demodulates `count` OFDM symbols from `first`, times a factor.
    void read(const residual_stream& stream,
              const burst_place& place,
              int first,
              int count,
              double factor,
              planes& grid);

    /*!
     * Subtracts a burst's samples from the stream, in place of those in `held`. They are
     * filtered by its paths, which is exact between the symbols too.
     *
     * \param factor on its channel; 0 only puts back what was held
     */
    void cancel(const burst& one,
                const burst_place& place,
                double factor,
                planes& held,
                residual_stream& stream);

private:
    void tune(double carrier, int first, int count);
    void modulate(const burst& one);

    const burst_map& d_map;
    const double d_middle; //!< of the pilots, from a burst's start
    const int d_span;
    std::vector<double> d_turns; //!< the times within a cell
    planes d_to_taps;            //!< from a response on the subcarriers
    planes d_ones, d_cell, d_carrier, d_turned, d_sent, d_taps;
    aligned_samples d_times, d_bins;
    std::vector<float> d_changes;
};

} // namespace gr::jadce::aloha
