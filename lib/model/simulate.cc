// SPDX-License-Identifier: GPL-3.0-or-later
#include "base/checks.h"
#include "model/channel/arrivals.h"
#include "model/measured_rows.h"
#include "model/whitening.h"
#include <gnuradio/jadce/simulate.h>

namespace gr::jadce {
namespace {

// Devices and noise have streams of their own, so that the two blocks may share a seed.
// The top bit keeps both apart from pilots drawn with that seed.
std::uint64_t frame_stream(std::uint64_t number, bool noise)
{
    return (std::uint64_t{ 1 } << 63U) + 2 * number + (noise ? 1 : 0);
}

void draw_channel(const system_model& model,
                  std::uint64_t seed,
                  std::uint64_t number,
                  frame& drawn)
{
    random_source random(seed, (std::uint64_t{ 3 } << 62U) + number);
    draw_arrivals(model, random, drawn);
}

matrix flat_signal(const system_model& model, const rows_view& channels, const mask& active)
{
    std::vector<int> speaking;
    for (int n = 0; n < model.devices(); n++) {
        if (active(n)) {
            speaking.push_back(n);
        }
    }
    planes x;
    planes z;
    pack_rows(channels, x);
    kernels::multiply({ model.book().values() }, x, z, &speaking);
    return model.book().unit() * unpack(z);
}

mask nonzero_rows(const rows_view& channels)
{
    return (channels.array() != std::complex<float>()).rowwise().any();
}

rows receive(const system_model& model,
             const frame& drawn,
             std::uint64_t seed,
             std::uint64_t number)
{
    matrix signal = matrix::Zero(model.length(), model.antennas());
    if (model.columns().is_flat()) {
        signal = flat_signal(model, drawn.channels, drawn.active);
    } else {
        for_each_part(model, drawn, [&](const matrix& part) { signal += part; });
    }
    random_source random(seed, frame_stream(number, true));
    const vector& spectrum = model.receiver().spectrum();
    if (spectrum.size() == 0) {
        return model.receiver().sample(random, signal).cast<std::complex<float>>();
    }
    matrix noise = model.receiver().sample(random, 0 * signal);
    filter_columns(model, spectrum.cwiseSqrt(), noise);
    return (signal + noise).cast<std::complex<float>>();
}

matrix pick_measured(const system_model& model,
                     const matrix& measured,
                     random_source& random,
                     int count)
{
    matrix picked(count, model.antennas());
    for (int i = 0; i < count; i++) {
        const std::complex<double> turn = random.gaussian(model.field());
        picked.row(i) = measured.row(random.below(static_cast<int>(measured.rows()))) *
                        (std::abs(turn) > 0 ? turn / std::abs(turn) : 1);
    }
    return picked;
}

} // namespace

void check_measured(const system_model& model, const matrix& measured)
{
    if (measured.size() == 0) {
        return;
    }
    if (measured.cols() != model.antennas()) {
        refuse("the measured channels have ",
               measured.cols(),
               " columns: the model has ",
               model.antennas(),
               " antennas");
    }
    if (model.field() == number_field::real && !measured.imag().isZero(0)) {
        refuse("measured has imaginary parts: it must be real when field is \"real\"");
    }
    const double gain = model.prior().gains().maxCoeff();
    for (Eigen::Index row = 0; row < measured.rows(); row++) {
        const double power = gain * measured.row(row).squaredNorm();
        if (!(power <= 1e66)) {
            refuse("row ",
                   row,
                   " of measured gives a channel power of ",
                   power,
                   ": it must be finite, and fit single precision");
        }
    }
}

frame draw_from_checked(const system_model& model,
                        std::uint64_t seed,
                        std::uint64_t number,
                        const matrix& measured)
{
    random_source random(seed, frame_stream(number, false));
    const prior& law = model.prior();
    frame drawn{ rows::Zero(model.devices(), model.antennas()), mask(model.devices()), {} };
    for (int n = 0; n < model.devices(); n++) {
        drawn.active(n) = random.uniform() < law.activity()(n);
    }
    const auto count = static_cast<int>(drawn.active.count());
    if (count == 0) {
        return drawn;
    }
    const matrix draws = measured.size() > 0 ? pick_measured(model, measured, random, count)
                                             : law.sample(random, count);
    for (int n = 0, next = 0; n < model.devices(); n++) {
        if (drawn.active(n)) {
            drawn.channels.row(n) =
                (std::sqrt(law.gains()(n)) * draws.row(next++)).cast<std::complex<float>>();
        }
    }
    return drawn;
}

frame draw_devices(const system_model& model,
                   std::uint64_t seed,
                   std::uint64_t number,
                   const matrix& measured)
{
    check_measured(model, measured);
    frame drawn = draw_from_checked(model, seed, number, measured);
    draw_channel(model, seed, number, drawn);
    return drawn;
}

rows transmit(const system_model& model,
              const rows_view& channels,
              std::uint64_t seed,
              std::uint64_t number)
{
    check_shape("channels", channels, model.devices(), model.antennas());
    frame drawn{ channels, nonzero_rows(channels), {} };
    draw_channel(model, seed, number, drawn);
    return receive(model, drawn, seed, number);
}

frame simulate(const system_model& model, std::uint64_t seed, std::uint64_t number)
{
    frame drawn = draw_devices(model, seed, number);
    drawn.received = receive(model, drawn, seed, number);
    return drawn;
}

} // namespace gr::jadce
