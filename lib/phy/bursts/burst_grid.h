// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/noise/noise_model.h"
#include "phy/bursts/burst.h"

namespace gr::jadce {

//! Resource elements less the bursts that were heard, and their noise: whitened across the
//! antennas, and weighed in each OFDM symbol.
class burst_grid
{
public:
    //! Of unit power: the least noise that is believed, well above a float's rounding.
    static constexpr double quietest_noise = 1e-9;

    //! \param pilots the elements' worth of energy by which a burst is found in it
    burst_grid(int width, int length, int pilots);
    explicit burst_grid(const burst_map& map);

    //! Turns down the elements that stand far above the others of their OFDM symbol. That
    //! removes narrowband interference and slow chirps, even from one antenna.
    void excise();
    //! Scales the residual to unit power, and returns the factor: 0 if it is silent.
    double normalise();
    //! Takes a new residual, which had about unit power with its bursts.
    void start(double least_noise = quietest_noise);
    //! Learns the whitening again from the residual, and carries the bursts over to it.
    //! Returns false if it was white enough.
    //! \param floor directions under this power are not worth raising
    bool whiten(const std::vector<burst*>& all, double floor = 0);
    double whitening_work() const;
    //! Carries the bursts back to the antennas. The residual stays whitened.
    void restore(const std::vector<burst*>& all);
    //! Whitened rows times this are the antennas'.
    const matrix& colouring() const { return d_model.from; }
    //! The mean power at the antennas of a whitened unit.
    double antenna_power() const { return d_model.from.squaredNorm() / residual.cols(); }
    //! The factor by which whitening raises the power at a typical antenna.
    double whitening_gain() const;

    //! Brings `powers` up to date.
    void measure();
    //! And `errors`, `noise` and `weights` too.
    void weigh(const burst_map& map, const std::vector<burst*>& all);
    //! Sets the weights for a detector that itself accounts for `uncertainty` of the
    //! residual. \param drift noise that grows with the square of the time
    void weigh_beside(const burst_map& map, double uncertainty, double drift);

    planes residual;
    // Of each OFDM symbol.
    Eigen::ArrayXf present; //!< 0 if its samples are missing, or else 1
    Eigen::ArrayXf powers;  //!< of the residual
    Eigen::ArrayXf errors;  //!< of all channels
    Eigen::ArrayXf noise;
    Eigen::ArrayXf weights;

private:
    bool can_whiten() const;
    void apply(const matrix& change, const std::vector<burst*>& all);
    void carry(const matrix& change, const std::vector<burst*>& all);

    const int d_width;
    const int d_pitch;
    const int d_length;
    const int d_pilots;
    int d_heard = 1; //!< antennas that are not silent
    noise_model d_model;
    double d_least_noise = 0; //!< at the antennas
    float d_least_power = 0;  //!< the same, whitened
    Eigen::ArrayXf d_elements;
    std::vector<float> d_sorted;
    std::vector<float> d_row_weights;
    planes d_scratch;
    planes d_small;
    planes d_changed;
};

} // namespace gr::jadce
