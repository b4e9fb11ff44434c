// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/jadce/api.h>
#include <complex>
#include <cstdint>
#include <vector>

namespace gr::jadce {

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
     */
    explicit frame_format(int beacon_length = 256,
                          int guard = 16,
                          std::int64_t period = 0,
                          double sample_rate = 0,
                          double start_time = 0);

    int beacon_length() const { return d_beacon_length; }
    int guard() const { return d_guard; }
    std::int64_t period() const { return d_period; }
    double sample_rate() const { return d_sample_rate; }
    double start_time() const { return d_start_time; }

    //! The samples from the start of a frame to the start of its slot.
    int slot_offset() const { return d_beacon_length + d_guard; }

    //! The beacon's samples: a Golay sequence of +1 and -1.
    std::vector<std::complex<float>> beacon() const;

private:
    int d_beacon_length;
    int d_guard;
    std::int64_t d_period;
    double d_sample_rate;
    double d_start_time;
};

} // namespace gr::jadce
