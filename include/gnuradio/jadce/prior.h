// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/jadce/random_source.h>
#include <functional>
#include <memory>
#include <optional>

namespace gr::jadce {

struct low_rank_mixture;

//! What a frame of noisy rows says about each row, given that its device is active.
struct active_posterior {
    matrix mean;      //!< E[x | r, active], one row a device
    vector log_ratio; //!< log p(r | active) - log p(r | silent), the log-partition value
    //! The sum over the rows of weight * Cov[x | r, active].
    std::function<matrix(const vector& weight)> covariance;
};

//! One kind of device on the single-vector channel r = x + n.
struct vector_channel {
    matrix noise;        //!< the covariance of n, Q^r in the paper
    double activity = 1; //!< strictly above 0
    double gain = 1;
};

//! Averages over a vector_channel.
struct channel_average {
    matrix error;           //!< the MMSE matrix
    double information = 0; //!< I(x; r) in nats
};

//! How often a test of the log-odds of activity against a threshold is wrong.
struct detection_rates {
    double missed = 0;      //!< of active devices
    double false_alarm = 0; //!< of silent devices
};

/*!
 * \brief The law of one row of X: zero when the device is silent, otherwise the square
 * root of its gain times a draw from the law that the subclass defines.
 *
 * A subclass gives clone(), sample() and posterior(). The simulator, the solver, state
 * evolution and the replica analysis need nothing else.
 */
class JADCE_API prior
{
public:
    using sptr = std::shared_ptr<const prior>;
    virtual ~prior() = default;

    //! The chance that a device is active (rho). One value, or N; always N in a model.
    const vector& activity() const { return d_activity; }
    //! Power factors on the covariance. One value, or N; always N in a model.
    const vector& gains() const { return d_gains; }
    //! Whether gains were given. If not they are 1, and a learning solver may find them.
    bool has_gains() const { return d_has_gains; }
    //! E[x x^H] of an active row at unit gain (Sigma_x).
    const matrix& covariance() const { return d_covariance.value; }
    //! M, or 0 if the prior suits any number of antennas.
    int antennas() const;
    number_field field() const { return d_field; }

    virtual std::unique_ptr<prior> clone() const = 0;

    //! Draws `count` active rows at unit gain.
    virtual matrix sample(random_source& random, int count) const = 0;

    //! The posterior of active rows with these gains, seen as r = x + n, Cov[n] = noise.
    virtual active_posterior
    posterior(const matrix& r, const matrix& noise, const vector& gains) const = 0;

    //! The default averages posterior() over a fixed set of draws.
    virtual channel_average average(const vector_channel& channel) const;

    //! The rates as a function of the threshold on the log-odds. The default samples.
    virtual std::function<detection_rates(double)>
    detection(const vector_channel& channel) const;

    //! True if an active row is a zero-mean Gaussian, given its power. That opens the SIMD
    //! path, the support search, propagation and the learning of covariance and gains.
    virtual bool is_gaussian() const { return false; }
    //! The width of the range over which that power is uniform in dB, frame by frame.
    virtual double spread_db() const { return 0; }

    //! For the library's own mixtures of Gaussians, which have a SIMD path. Otherwise null.
    virtual const low_rank_mixture* mixture() const { return nullptr; }
    //! The direction in degrees that each of these rows came from, if the law knows any.
    virtual std::optional<vector> directions(const matrix& /*rows*/) const { return {}; }

    //! The law of one entry of a row, for GAMP. The default is a Gaussian of its power.
    virtual std::unique_ptr<prior> at_antenna(int antenna) const;

protected:
    prior(const per_device& activity,
          covariance_arg covariance,
          const std::optional<per_device>& gains);
    prior(const prior&) = default;
    prior(prior&&) = default;
    prior& operator=(const prior&) = default;
    prior& operator=(prior&&) = default;

    //! Runs on a model's own copy, once the sizes are known. Throws if they don't suit.
    virtual void prepare(const dimensions& /*sizes*/) {}
    //! For prepare(), where E[x x^H] cannot be written down until M is known.
    void set_covariance(const covariance_arg& covariance) { d_covariance = covariance; }

private:
    friend class system_model;
    void fit(const dimensions& sizes);

    vector d_activity;
    vector d_gains;
    bool d_has_gains;
    covariance_arg d_covariance;
    number_field d_field = number_field::complex;
};

} // namespace gr::jadce
