// SPDX-License-Identifier: GPL-3.0-or-later
// A user's program for release 1.2. It fails unless it finds what was sent.
#include <gnuradio/jadce/aloha_solver.h>
#include <gnuradio/jadce/bernoulli_gaussian.h>
#include <gnuradio/jadce/custom_prior.h>
#include <gnuradio/jadce/ep_solver.h>
#include <gnuradio/jadce/gaussian_receiver.h>
#include <gnuradio/jadce/pilots.h>
#include <gnuradio/jadce/prach_receiver.h>
#include <gnuradio/jadce/simulate.h>

namespace jadce = gr::jadce;

namespace {

template <typename Samples>
jadce::rows in_noise(const Samples& burst, int start, int length)
{
    jadce::random_source random(1);
    const jadce::matrix noise = random.gaussian(length, 1, jadce::number_field::complex);
    jadce::rows heard(length, 1);
    for (int row = 0; row < length; ++row) {
        heard(row, 0) = std::complex<float>(0.1 * noise(row, 0));
        if (row >= start && row - start < static_cast<int>(burst.size())) {
            heard(row, 0) += burst[row - start];
        }
    }
    return heard;
}

bool reads_a_burst()
{
    const jadce::aloha_format link(8);
    const jadce::bytes payload{ 1, 2, 3 };
    jadce::aloha_options options;
    options.max_offset = 5000;
    const jadce::aloha_result found =
        jadce::aloha_solver(link, 1, options)
            .decode(in_noise(link.waveform(7, payload, 3), 500, 4000));
    return found.packets.size() == 1 && found.packets[0].device == 7 &&
           found.packets[0].counter == 3 && found.packets[0].payload == payload &&
           std::abs(found.packets[0].start - 500) < 1;
}

bool reads_a_cell()
{
    const jadce::prach_cell cell(16, 22, 1, 6);
    const jadce::prach_occasion first = cell.occasion(0);
    const auto found = jadce::prach_receiver(cell, 1.92e6, 1, -first.center)
                           .detect(in_noise(first.config.waveform(32, 1.92e6), 1920, 4000));
    return first.ra_rnti == 15 && found.size() == 1 &&
           found[0].preambles == std::vector{ 32 };
}

bool takes_a_denoiser()
{
    jadce::model_options options;
    options.antennas = 2;
    const jadce::system_model model(jadce::qpsk_pilots(32, 40),
                                    jadce::bernoulli_gaussian(0.1),
                                    jadce::gaussian_receiver(1e-4),
                                    options);
    int calls = 0;
    const jadce::custom_prior own(0.1,
                                  1.0,
                                  [&](const jadce::matrix& r,
                                      const jadce::matrix& noise,
                                      const jadce::vector& gains,
                                      jadce::number_field) {
                                      ++calls;
                                      return model.prior().posterior(r, noise, gains);
                                  });
    const jadce::frame sent = jadce::simulate(model, 1);
    const auto found = jadce::ep_solver(model.with_prior(own)).estimate(sent.received);
    return calls > 0 && sent.active.any() && (found.active == sent.active).all();
}

} // namespace

int main() { return reads_a_burst() && reads_a_cell() && takes_a_denoiser() ? 0 : 1; }
