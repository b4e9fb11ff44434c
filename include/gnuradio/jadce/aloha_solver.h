// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/jadce/aloha_format.h>
#include <gnuradio/jadce/timing_finding.h>
#include <memory>

namespace gr::jadce {

//! How a stream of unslotted bursts is read.
struct aloha_options {
    //! The largest CFO to search for, in Hz. It may be up to 1/8 of the link's sample rate.
    double max_offset = 2000;
    //! The rate of the samples, if it is not the link's. They are then resampled.
    double radio_rate = 0;
    //! "turbo", or a baseline: "sic" cancels only packets that pass their CRC, and
    //! "single_user" cancels nothing.
    std::string method = "turbo";
};

//! A burst that was heard.
struct aloha_burst {
    double start = 0;  //!< in sample vectors from the stream's first, by the first path
    double offset = 0; //!< the CFO, in Hz
    double snr_db = 0; //!< of one resource element at one antenna
};

//! One that passed its CRC.
struct aloha_packet : aloha_burst {
    int device = 0;
    int counter = 0;
    bytes payload;
};

//! Both lists are in order of time.
struct aloha_result {
    std::vector<aloha_packet> packets;
    std::vector<aloha_burst> undecoded;
    std::int64_t invalid = 0; //!< samples that were NaN or infinite, and were read as 0
    //! The faults seen, one for each cause. Power that no packet explains is one of them.
    std::vector<timing_finding> findings = {};
    double clipped = 0; //!< the sample vectors' worth of I and Q that lay on a rail
};

/*!
 * \brief Finds bursts at any time and CFO in a stream, and reads their packets.
 *
 * It is told no noise, power or delay. One solver serves one thread at a time.
 */
class JADCE_API aloha_solver
{
public:
    explicit aloha_solver(const aloha_format& link,
                          int antennas = 1,
                          const aloha_options& options = {});
    aloha_solver(const aloha_solver&) = delete;
    aloha_solver(aloha_solver&& other) noexcept;
    aloha_solver& operator=(const aloha_solver&) = delete;
    aloha_solver& operator=(aloha_solver&& other) noexcept;
    ~aloha_solver();

    /*!
     * \brief Takes the stream's next sample vectors, and returns the bursts that are
     * settled.
     *
     * The results do not depend on how the stream is cut into calls. A call that is
     * interrupted abandons the stream.
     *
     * \param more the stream goes on. Otherwise it is flushed, and the next call begins
     *             another.
     */
    aloha_result decode(const rows_view& samples, bool more = false);

    int antennas() const;
    //! A burst has come out once the stream has gone on so many sample vectors past its
    //! end.
    std::int64_t latency() const;

private:
    class impl;
    std::unique_ptr<impl> d_impl;
};

} // namespace gr::jadce
