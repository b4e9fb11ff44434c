// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/jadce/packet_format.h>

namespace gr::jadce {

//! A device that was heard, and what is known of its burst.
struct sender {
    int device = 0;
    double delay = 0;
    double offset = 0;
    //! The channel at the middle of the pilots, a row for each subcarrier, and its change
    //! in a second beside the turn that the offset gives.
    Eigen::MatrixXcf level, slope;
    Eigen::VectorXcf chips;
    Eigen::VectorXcf sent; //!< the expected resource elements
    std::optional<bytes> payload;
    Eigen::VectorXf soft_bits;

    Eigen::ArrayXd error; //!< the variance of the channel in each OFDM symbol
    double freedom = 0;   //!< the dimensions that its fit takes from each antenna

    double power() const { return level.cwiseAbs2().mean(); }
};

//! How channels vary over a burst, by the model's propagation.
struct burst_air {
    burst_air(const packet_format& link, const system_model& model);

    //! exp(2 pi j offset t) for each OFDM symbol.
    Eigen::VectorXcf turns(double offset) const;
    //! exp(-2 pi j delay f) for each subcarrier.
    Eigen::VectorXcf ramp(double delay) const;

    ofdm_grid grid;
    Eigen::ArrayXd frequencies;
    Eigen::ArrayXd times;       //!< of each OFDM symbol, from the middle of the pilots
    Eigen::MatrixXcf paths;     //!< each path's response over the subcarriers
    Eigen::MatrixXcf modes;     //!< orthonormal responses that fade independently
    Eigen::ArrayXd mode_powers; //!< which sum to the subcarriers
    double offset_variance;     //!< in (radians a second) squared, as is the next
    double doppler_variance;
};

/*!
 * \brief A slot's resource elements, less the bursts of the devices that were heard.
 *
 * Each device's channel in turn is fitted by linear MMSE to what the others leave
 * (Gauss-Seidel). A decoded packet counts as pilots, and the others' data as noise.
 */
class burst_fit
{
public:
    //! \param elements with noise that is white, and about as strong as `noise`
    burst_fit(const burst_air& response, Eigen::MatrixXcf elements, double noise);

    const burst_air& response() const { return d_channel; }
    const Eigen::MatrixXcf& residual() const { return d_residual; }
    double noise() const { return d_noise; }
    //! The noise and the errors of all channels, in each OFDM symbol.
    Eigen::ArrayXd disturbance() const;

    void subtract(const sender& one) { add(one, -1); }
    void restore(const sender& one) { add(one, 1); }
    //! Fits these devices again, which must be all that are subtracted.
    void refit(std::vector<sender>& all);

private:
    void add(const sender& one, float sign);
    void fit(sender& one, const Eigen::ArrayXd& weights) const;
    Eigen::ArrayXd symbol_powers() const;

    const burst_air& d_channel;
    Eigen::MatrixXcf d_residual;
    double d_least_noise;
    double d_noise;
    Eigen::ArrayXd d_errors;
    Eigen::VectorXcf d_part; //!< room for one symbol at one antenna
};

} // namespace gr::jadce
