// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/jadce/ep_solver.h>
#include <gnuradio/jadce/packet_format.h>
#include <map>

namespace gr::jadce {

//! What a slot held. The first five members have an entry for each packet, by device.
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
    solver_status status = solver_status::converged;
    //! The setting of the propagation that devices lie beyond, or empty.
    std::string out_of_range;
};

/*!
 * \brief Finds the devices in a slot, and reads their packets.
 *
 * It learns the noise and the powers from slot to slot. One solver serves one thread at a
 * time.
 */
class JADCE_API packet_solver
{
public:
    //! \param air as for packet_format::model
    packet_solver(const packet_format& link,
                  int antennas,
                  const std::optional<propagation>& air = {});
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

    //! The pilots' model, as learned so far.
    const system_model& model() const;

private:
    class impl;
    std::unique_ptr<impl> d_impl;
};

} // namespace gr::jadce
