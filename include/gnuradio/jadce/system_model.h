// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/jadce/prior.h>
#include <gnuradio/jadce/propagation.h>
#include <gnuradio/jadce/receiver.h>
#include <cstdint>
#include <memory>

namespace gr::jadce {

class grid_columns;
class pilot_book;

struct model_options {
    int antennas = 0; //!< M. Needed only if both covariances are scalars.
    number_field field = number_field::complex;
    //! Any but the default needs a complex field, a Gaussian prior and a receiver that
    //! keeps the phase.
    jadce::propagation propagation = {};
};

/*!
 * \brief Y = Q(HX + W): the pilots, a prior on the rows of X and a receiver.
 *
 * A model never changes, is cheap to copy and may be used from several threads. Models
 * with equal pilots share them and their decomposition, which waits for its first use.
 * A wrong model throws std::invalid_argument.
 */
class JADCE_API system_model
{
public:
    //! \param pilots H: L x N, one column a device, at any scale
    system_model(const matrix& pilots,
                 const jadce::prior& prior,
                 const jadce::receiver& receiver,
                 const model_options& options = {});

    //! Throws if pilots of this size are past the limits. Call it before allocating them.
    static void check_size(std::int64_t length, std::int64_t devices);

    int length() const { return d_sizes.length; }
    int devices() const { return d_sizes.devices; }
    int antennas() const { return d_sizes.antennas; }
    number_field field() const { return d_sizes.field; }
    const dimensions& sizes() const { return d_sizes; }

    //! A copy of the pilots, which are kept in single precision.
    matrix pilots() const;
    const jadce::prior& prior() const { return *d_prior; }
    const jadce::receiver& receiver() const { return *d_receiver; }
    const jadce::propagation& propagation() const;

    //! The covariance of a row of HX, averaged over the rows.
    matrix signal_covariance() const;
    //! E|HX|^2 / E|W|^2 in dB.
    double snr_db() const;

    system_model with_prior(const jadce::prior& prior) const;
    system_model with_receiver(const jadce::receiver& receiver) const;
    system_model with_propagation(const jadce::propagation& propagation) const;
    system_model with_activity(const per_device& activity) const;
    system_model with_noise(const covariance_arg& noise) const;
    //! The same model with its noise scaled to give this SNR.
    system_model with_snr_db(double snr_db) const;
    //! The same noise into a quantizer with the best step, or into none for 0 bits.
    system_model with_bits(int bits) const;

    //! The packed pilots, and the columns that propagation makes of them. Not part of the
    //! interface: the types are private to the library.
    const pilot_book& book() const { return *d_book; }
    const grid_columns& columns() const { return *d_columns; }

private:
    void adopt(std::unique_ptr<jadce::prior> prior,
               std::unique_ptr<jadce::receiver> receiver);

    dimensions d_sizes;
    std::shared_ptr<const pilot_book> d_book;
    std::shared_ptr<const grid_columns> d_columns;
    jadce::prior::sptr d_prior;
    jadce::receiver::sptr d_receiver;
};

} // namespace gr::jadce
