// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/jadce/ep_solver.h>
#include <gnuradio/jadce/packet_format.h>
#include <gnuradio/jadce/timing_finding.h>
#include <map>

namespace gr::jadce {

//! How a slot is read.
struct JADCE_API packet_options {
    //! "turbo", or a baseline: "lmmse_sic" cancels only packets that pass their CRC, and
    //! "lmmse" is one linear pass.
    std::string method = "turbo";
    //! The bound on a slot's work, as a multiple of the usual one.
    double max_work = 1;

    //! Throws std::invalid_argument for a value that no solver takes.
    void check() const;
};

//! What a slot held. The first five members and `channels` have an entry for each packet,
//! by device. Two senders under one number give two.
struct packet_result {
    std::vector<int> devices; //!< whose packets passed the CRC
    std::vector<bytes> payloads;
    std::vector<double> snr_db;  //!< of one resource element at one antenna
    std::vector<double> delays;  //!< in seconds
    std::vector<double> offsets; //!< in Hz

    std::vector<int> undecoded; //!< devices that were heard, but whose CRC failed
    //! For both kinds of device: log(P(0) / P(1)) of each coded bit, as last detected.
    std::map<int, Eigen::VectorXf> soft_bits;
    //! invalid_input for NaN or Inf in the slot, which then gives no devices.
    //! max_iterations if the slot reached its bound on work, and gives what it had by then.
    solver_status status = solver_status::converged;
    //! The setting of the propagation that devices lie beyond, or empty.
    std::string out_of_range;
    //! From `waveform` at unit power in each element: subcarriers x M, at the middle of the
    //! pilots.
    std::vector<rows> channels;
    std::vector<timing_finding> findings = {}; //!< the faults that the slot shows
    //! Why the slot may hold more than these packets, and what mends that. Or empty.
    std::string advice = {};
};

/*!
 * \brief Finds the devices in a slot, and reads their packets.
 *
 * It measures the noise and the powers in each slot alone. One solver serves one thread at
 * a time.
 */
class JADCE_API packet_solver
{
public:
    //! \param air as for packet_format::model
    packet_solver(const packet_format& link,
                  int antennas,
                  const std::optional<propagation>& air = {},
                  const packet_options& options = {});
    packet_solver(const packet_solver&) = delete;
    packet_solver(packet_solver&& other) noexcept;
    packet_solver& operator=(const packet_solver&) = delete;
    packet_solver& operator=(packet_solver&& other) noexcept;
    ~packet_solver();

    /*!
     * \param slot       rows of M samples from the start of an undelayed burst. Those past
     *                   its length are not read.
     * \param checkpoint runs between steps, and may throw to abandon the slot
     */
    packet_result decode(const rows_view& slot,
                         const std::function<void()>& checkpoint = {});
    //! \param idle_power of a sample near the slot while nobody sent, as frame_timing gives
    //! it, or 0. It serves only to tell power that no packet explains from noise.
    packet_result decode(const rows_view& slot,
                         double idle_power,
                         const std::function<void()>& checkpoint = {});

    //! See packet_options.
    void set_max_work(double share);

    int antennas() const;
    //! The pilots' model, with the noise and the mean power of the last slot.
    const system_model& model() const;

private:
    class impl;
    std::unique_ptr<impl> d_impl;
};

} // namespace gr::jadce
