// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/jadce/packet_format.h>

namespace gr::jadce {

/*!
 * \brief A burst that a device may send at any time, with no beacon and no register.
 *
 * docs/aloha.md defines the burst. A wrong argument throws std::invalid_argument.
 */
class JADCE_API aloha_format
{
public:
    /*!
     * \param payload_bytes the longest payload, up to 255
     * \param spreading     the resource elements that carry each QPSK symbol
     * \param pilots        the size of the pool from which each burst takes one
     */
    explicit aloha_format(int payload_bytes = 26,
                          int spreading = 4,
                          int pilots = 8,
                          double sample_rate = 1.92e6);

    int payload_bytes() const { return d_payload_bytes; }
    int spreading() const { return d_spreading; }
    int pilots() const { return d_pilots; }
    double sample_rate() const { return d_sample_rate; }

    //! The samples of a burst.
    int burst_length() const;

    /*!
     * \brief One burst, of unit mean power.
     *
     * \param device, counter each from 0 to 65,535
     * \param payload         may be shorter than payload_bytes()
     * \param radio_rate      if not 0, the burst is resampled to this. It then has a few
     *                        samples more at each end.
     */
    Eigen::VectorXcf waveform(int device,
                              const bytes& payload,
                              int counter = 0,
                              double radio_rate = 0) const;

private:
    int d_payload_bytes;
    int d_spreading;
    int d_pilots;
    double d_sample_rate;
};

} // namespace gr::jadce
