// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/jadce/propagation.h>
#include <complex>
#include <cstdint>
#include <vector>

namespace gr::jadce {

/*!
 * \brief A slot of OFDM symbols, each with a cyclic prefix.
 *
 * Half of the subcarriers lie on each side of DC, which is empty, as are the band's edges.
 * Resource elements are counted from the lowest subcarrier up, and then symbol by symbol.
 */
struct ofdm_grid {
    int fft_size = 0; //!< 0 for a slot of plain samples, one for each row of the pilots
    int prefix = 9;
    int subcarriers = 72;
    int symbols = 4; //!< of the pilots
    //! Of a packet. Half of them, rounded down, come before the pilots, and the rest after.
    int data_symbols = 0;
};

/*!
 * \brief What transmitters and receiver agree on: a frame is a beacon, a guard, the slot
 * that holds the pilots, and silence until the next frame.
 *
 * Lengths are in samples. A wrong format throws std::invalid_argument.
 */
class JADCE_API frame_format
{
public:
    /*!
     * \param beacon_length a power of two from 64 to 16384, or 0 for frames that have no
     *        beacon and no guard, and are found by their time alone
     * \param guard         the silence between beacon and slot
     * \param period        from the start of a frame to the next; 0 if that varies
     * \param sample_rate   in samples a second; 0 if unknown
     * \param start_time    the radio's time, in seconds, at which frame 0 starts
     * \param ofdm          needs a sample rate
     */
    explicit frame_format(int beacon_length = 256,
                          int guard = 16,
                          std::int64_t period = 0,
                          double sample_rate = 0,
                          double start_time = 0,
                          const ofdm_grid& ofdm = {});

    int beacon_length() const { return d_beacon_length; }
    int guard() const { return d_guard; }
    std::int64_t period() const { return d_period; }
    double sample_rate() const { return d_sample_rate; }
    double start_time() const { return d_start_time; }
    const ofdm_grid& ofdm() const { return d_ofdm; }
    bool is_ofdm() const { return d_ofdm.fft_size > 0; }

    //! The samples from the start of a frame to the start of its slot.
    int slot_offset() const { return d_beacon_length + d_guard; }

    //! The beacon's samples, of unit mean power: a Golay sequence of +1 and -1. With OFDM
    //! it is limited to the band of the subcarriers.
    std::vector<std::complex<float>> beacon() const;

    //! The resource elements that an OFDM slot has for the pilots; else 0.
    int length() const { return is_ofdm() ? d_ofdm.subcarriers * d_ofdm.symbols : 0; }
    //! The samples of an OFDM slot; else 0.
    int slot_length() const
    {
        return is_ofdm() ? (d_ofdm.fft_size + d_ofdm.prefix) *
                               (d_ofdm.symbols + d_ofdm.data_symbols)
                         : 0;
    }

    //! `air`, in seconds and Hz, with the frequency and time of each resource element,
    //! measured from the middle of the pilots. Throws unless the format is OFDM.
    jadce::propagation propagation(jadce::propagation air = {}) const;

    //! The samples of a slot, from a column of resource elements for each signal. The FFT
    //! is unitary. Throws unless the format is OFDM.
    matrix modulate(const matrix& elements) const;

private:
    int d_beacon_length;
    int d_guard;
    std::int64_t d_period;
    double d_sample_rate;
    double d_start_time;
    ofdm_grid d_ofdm;
};

} // namespace gr::jadce
