// SPDX-License-Identifier: GPL-3.0-or-later
#include "base/checks.h"
#include "base/memory.h"
#include "linalg/covariance_checks.h"
#include "model/channel/grid_columns.h"
#include <gnuradio/jadce/gaussian_mixture.h>
#include <gnuradio/jadce/gaussian_receiver.h>
#include <gnuradio/jadce/quantized_receiver.h>
#include <gnuradio/jadce/system_model.h>

namespace gr::jadce {
namespace {

int choose_antennas(const prior& prior, const receiver& receiver, int given)
{
    if (given < 0 || given > most_antennas) {
        refuse("antennas is ", given, ": it must be from 1 to ", most_antennas);
    }
    for (const int antennas : { given, prior.antennas(), receiver.antennas() }) {
        if (antennas > 0) {
            return antennas;
        }
    }
    refuse(
        "antennas is missing: it must be given when covariance and noise are both scalars");
}

//! For the model and one frame's estimate. The bytes are rounded down from measured peaks.
void check_room(const dimensions& sizes, const prior& prior)
{
    constexpr double bytes_a_sample = 64;
    constexpr double bytes_a_pilot_entry = 32;
    constexpr double bytes_a_component_entry = 64;
    const double length = sizes.length;
    const double antennas = sizes.antennas;
    const auto* mixture = dynamic_cast<const gaussian_mixture*>(&prior);
    const std::size_t components = mixture != nullptr ? mixture->weights().size() : 0;
    check_memory(bytes_a_sample * (length + sizes.devices) * antennas +
                     bytes_a_pilot_entry * length * sizes.devices +
                     bytes_a_component_entry * static_cast<double>(components) * antennas *
                         antennas,
                 "devices is ",
                 sizes.devices,
                 " and antennas is ",
                 sizes.antennas,
                 ", with pilots of ",
                 sizes.length,
                 " samples",
                 components > 0 ? " and " + std::to_string(components) + " weights" : "");
}

//! What a model with propagation needs of its other parts.
void check_suits_propagation(const dimensions& sizes,
                             const prior& prior,
                             const receiver& receiver)
{
    if (sizes.field == number_field::real) {
        refuse(R"(field is "real": propagation turns phases, and needs "complex")");
    }
    if (!prior.is_gaussian()) {
        refuse("prior is not Gaussian: propagation needs a bernoulli_gaussian prior");
    }
    if (receiver.hides_phase()) {
        refuse("receiver sees only magnitudes: propagation needs one that keeps the phase");
    }
}

//! Real noise has the same power at a frequency and at its negative.
void check_symmetric(const system_model& model)
{
    const vector& spectrum = model.receiver().spectrum();
    const auto tail = spectrum.tail(std::max<Eigen::Index>(spectrum.size() - 1, 0));
    if (model.field() == number_field::real && model.propagation().frequencies.empty() &&
        !tail.isApprox(tail.reverse(), 1e-6)) {
        refuse(
            R"(spectrum differs between a frequency and its negative: it must be symmetric when field is "real")");
    }
}

std::shared_ptr<const grid_columns>
checked_columns(const std::shared_ptr<const pilot_book>& book,
                const propagation& channel,
                const dimensions& sizes)
{
    // About half a minute for one look at all devices.
    constexpr double most_work = 0x1p39;
    auto columns = grid_columns::of(book, channel);
    if (!columns->is_flat() && columns->correlation_work() * sizes.antennas > most_work) {
        refuse("min_delay, max_delay, max_offset and paths make a search of ",
               columns->grid().columns(),
               " columns for each of ",
               sizes.devices,
               " devices on ",
               sizes.antennas,
               " antennas: one look at them would take ",
               columns->correlation_work() * sizes.antennas,
               " multiply-adds, and the limit is ",
               most_work);
    }
    return columns;
}

} // namespace

void system_model::check_size(std::int64_t length, std::int64_t devices)
{
    constexpr std::int64_t longest = 65536;
    constexpr std::int64_t most_entries = 1 << 27;
    if (length < 1 || devices < 1 || length > longest || devices > longest ||
        length * devices > most_entries) {
        refuse("pilots is ",
               length,
               " x ",
               devices,
               ": length and devices must be from 1 to ",
               longest,
               ", and their product at most ",
               most_entries);
    }
}

system_model::system_model(const matrix& pilots,
                           const jadce::prior& prior,
                           const jadce::receiver& receiver,
                           const model_options& options)
{
    check_size(pilots.rows(), pilots.cols());
    d_sizes = { static_cast<int>(pilots.rows()),
                static_cast<int>(pilots.cols()),
                choose_antennas(prior, receiver, options.antennas),
                options.field };
    check_room(d_sizes, prior);
    d_book = pilot_book::of(pilots);
    if (options.field == number_field::real && !d_book->is_real()) {
        refuse("pilots has imaginary parts: it must be real when field is \"real\"");
    }
    d_columns = checked_columns(d_book, options.propagation, d_sizes);
    adopt(prior.clone(), receiver.clone());
}

void system_model::adopt(std::unique_ptr<jadce::prior> prior,
                         std::unique_ptr<jadce::receiver> receiver)
{
    if (!d_columns->is_flat()) {
        check_suits_propagation(d_sizes, *prior, *receiver);
    }
    prior->fit(d_sizes);
    d_prior = std::move(prior);
    receiver->fit(d_sizes, signal_covariance());
    d_receiver = std::move(receiver);
    check_symmetric(*this);

    // Frames are floats, with room left for their tails.
    const double row = d_prior->gains().maxCoeff() * d_prior->covariance().trace().real();
    const double sample = (signal_covariance() + d_receiver->noise()).trace().real();
    if (row > 1e66 || (row > 0 && row < 1e-60) || sample > 1e66) {
        refuse("pilots, gains and covariance give a channel power of ",
               row,
               " and a received power of ",
               sample,
               ": both must fit single precision");
    }
}

matrix system_model::pilots() const
{
    matrix values = unpack(d_book->values());
    values *= d_book->unit();
    return values;
}

const propagation& system_model::propagation() const
{
    return d_columns->response().given();
}

matrix system_model::signal_covariance() const
{
    const double power = (prior().activity().array() * prior().gains().array() *
                          d_book->norms().array().square())
                             .sum();
    return power / length() * prior().covariance();
}

double system_model::snr_db() const
{
    return 10 * std::log10(signal_covariance().trace().real() /
                           receiver().noise().trace().real());
}

system_model system_model::with_prior(const jadce::prior& prior) const
{
    system_model changed = *this;
    changed.adopt(prior.clone(), receiver().clone());
    return changed;
}

system_model system_model::with_receiver(const jadce::receiver& receiver) const
{
    system_model changed = *this;
    changed.adopt(prior().clone(), receiver.clone());
    return changed;
}

system_model system_model::with_propagation(const jadce::propagation& propagation) const
{
    system_model changed = *this;
    changed.d_columns = checked_columns(d_book, propagation, d_sizes);
    changed.adopt(prior().clone(), receiver().clone());
    return changed;
}

system_model system_model::with_activity(const per_device& activity) const
{
    for (const double value : activity.value) {
        check_probability("activity", value);
    }
    const auto changed = prior().clone();
    changed->d_activity = activity.value;
    return with_prior(*changed);
}

system_model system_model::with_noise(const covariance_arg& noise) const
{
    const auto changed = receiver().clone();
    changed->d_noise = checked_covariance("noise", noise, true);
    return with_receiver(*changed);
}

system_model system_model::with_snr_db(double snr_db) const
{
    if (!(std::abs(snr_db) <= 300)) {
        refuse("snr_db is ", snr_db, ": it must be from -300 to 300");
    }
    if (!std::isfinite(this->snr_db())) {
        refuse("snr_db is ",
               snr_db,
               ", but activity or gains are all 0: an SNR needs a signal");
    }
    return with_noise(
        matrix(std::pow(10.0, (this->snr_db() - snr_db) / 10) * receiver().noise()));
}

system_model system_model::with_bits(int bits) const
{
    if (!receiver().is_linear() && receiver().quantizer() == nullptr) {
        if (bits != 0) {
            refuse("bits is ",
                   bits,
                   ", but the receiver is neither ideal nor a quantizer: with_receiver() "
                   "replaces it");
        }
        return *this;
    }
    if (bits != 0 && receiver().spectrum().size() > 0) {
        refuse("bits is ",
               bits,
               ", but the noise has a spectrum: a quantizer takes white noise only");
    }
    return bits == 0
               ? with_receiver(gaussian_receiver(receiver().noise(), receiver().spectrum()))
               : with_receiver(quantized_receiver(receiver().noise(), bits));
}

} // namespace gr::jadce
