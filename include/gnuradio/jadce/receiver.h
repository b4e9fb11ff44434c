// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/jadce/random_source.h>
#include <memory>

namespace gr::jadce {

class quantized_receiver;

/*!
 * \brief What a frame y says about Z, given a Gaussian belief (p, Q) on each row.
 *
 * These are the posterior moments in a form that needs no inverse of Q: the mean is
 * p + Q s, and the covariance is Q - Q Q^s Q (steps R3 to R6 of the paper).
 */
struct receiver_posterior {
    matrix score;         //!< s, one row a sample
    matrix curvature;     //!< Q^s, averaged over the rows
    vector log_partition; //!< log p(y | p, Q) of each row
};

//! Averages over frames, when the belief on Z has a given error.
struct receiver_average {
    matrix curvature;   //!< E[Q^s]
    double entropy = 0; //!< -E[log p(y | p, Q)] in nats
};

/*!
 * \brief The way from Z = HX to Y: Gaussian noise, then a map of each sample.
 *
 * A subclass gives clone(), convert() and posterior().
 */
class JADCE_API receiver
{
public:
    using sptr = std::shared_ptr<const receiver>;
    virtual ~receiver() = default;

    //! The covariance of a row of W (Sigma_w). It is positive definite.
    const matrix& noise() const { return d_noise.value; }
    //! L relative noise powers with a mean of 1, or none for white noise.
    const vector& spectrum() const { return d_spectrum; }
    //! M, or 0 if the receiver suits any number of antennas.
    int antennas() const;
    number_field field() const { return d_field; }

    virtual std::unique_ptr<receiver> clone() const = 0;

    //! Maps the rows of Z + W to what the receiver puts out, in place.
    virtual void convert(matrix& samples) const = 0;

    //! Adds white noise to the rows of Z and converts them.
    matrix sample(random_source& random, const matrix& z) const;

    //! The posterior for rows y, with beliefs of mean `mean` and one shared covariance.
    virtual receiver_posterior
    posterior(const matrix& y, const matrix& mean, const matrix& covariance) const = 0;

    /*!
     * \brief Averages posterior() over rows of Z with covariance `signal`, of which the
     * part `error` is unknown. The default uses a fixed set of draws.
     */
    virtual receiver_average average(const matrix& signal, const matrix& error) const;

    //! True if Y hides the phase of Z, so that the solver cannot start from zero.
    virtual bool hides_phase() const { return false; }
    //! True if convert() changes nothing, so that the solver can skip this step.
    virtual bool is_linear() const { return false; }
    //! The uniform quantizer that convert() is, if it is one. It has a SIMD path.
    virtual const quantized_receiver* quantizer() const { return nullptr; }

    //! The receiver of one antenna alone, for GAMP. The default is null: there is none.
    virtual std::unique_ptr<receiver> at_antenna(int /*antenna*/) const { return nullptr; }

protected:
    explicit receiver(covariance_arg noise, vector spectrum = {});
    receiver(const receiver&) = default;
    receiver(receiver&&) = default;
    receiver& operator=(const receiver&) = default;
    receiver& operator=(receiver&&) = default;

    //! Runs on a model's own copy. `signal` is the mean covariance of a row of Z.
    virtual void prepare(const dimensions& /*sizes*/, const matrix& /*signal*/) {}

private:
    friend class system_model;
    void fit(const dimensions& sizes, const matrix& signal);

    covariance_arg d_noise;
    vector d_spectrum;
    number_field d_field = number_field::complex;
};

} // namespace gr::jadce
