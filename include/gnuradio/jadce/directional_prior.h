// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/jadce/prior.h>
#include <array>

namespace gr::jadce {

/*!
 * \brief A device is silent, or reaches a uniform linear array from a direction of its own.
 *
 * In each frame that direction is uniform over the sector, and about it the row has the
 * covariance of ula_covariance(). Angles are in degrees from broadside.
 */
class JADCE_API directional_prior final : public prior
{
public:
    /*!
     * \param spread_deg the standard deviation of a device's angles about its direction
     * \param spread_db  as for bernoulli_gaussian
     * \param spacing    between antennas, in wavelengths
     */
    explicit directional_prior(const per_device& activity,
                               int antennas = 64,
                               double spread_deg = 3,
                               const std::array<double, 2>& sector_deg = { -60, 60 },
                               const std::optional<per_device>& gains = std::nullopt,
                               double spread_db = 0,
                               double spacing = 0.5);

    double spread_deg() const { return d_spread_deg; }
    const std::array<double, 2>& sector_deg() const { return d_sector_deg; }
    double spacing() const { return d_spacing; }

    std::unique_ptr<prior> clone() const override;
    matrix sample(random_source& random, int count) const override;
    active_posterior
    posterior(const matrix& r, const matrix& noise, const vector& gains) const override;
    double spread_db() const override { return d_spread_db; }
    const low_rank_mixture* mixture() const override { return d_mixture.get(); }
    std::optional<vector> directions(const matrix& rows) const override;
    std::unique_ptr<prior> at_antenna(int antenna) const override;

private:
    void prepare(const dimensions& sizes) override;
    //! The direction that lies at this share of the sector.
    double direction_at(double share) const;

    double d_spread_deg;
    std::array<double, 2> d_sector_deg;
    double d_spread_db;
    double d_spacing;
    std::shared_ptr<const low_rank_mixture> d_mixture;
};

} // namespace gr::jadce
