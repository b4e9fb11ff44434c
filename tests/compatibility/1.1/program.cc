// SPDX-License-Identifier: GPL-3.0-or-later
// A user's program for release 1.1. It fails unless it finds what was sent.
#include <gnuradio/jadce/bernoulli_gaussian.h>
#include <gnuradio/jadce/ep_solver.h>
#include <gnuradio/jadce/gaussian_receiver.h>
#include <gnuradio/jadce/interruptible.h>
#include <gnuradio/jadce/packet_solver.h>
#include <gnuradio/jadce/pilots.h>
#include <gnuradio/jadce/prach_solver.h>
#include <gnuradio/jadce/simulate.h>
#include <gnuradio/jadce/state_evolution.h>
#include <stdexcept>

namespace jadce = gr::jadce;

namespace {

jadce::system_model late_devices()
{
    jadce::model_options options;
    options.antennas = 4;
    options.propagation.max_delay = 3;
    return { jadce::qpsk_pilots(61, 80),
             jadce::bernoulli_gaussian(0.08),
             jadce::gaussian_receiver(1e-3),
             options };
}

bool finds_delays()
{
    const jadce::frame sent = jadce::simulate(late_devices(), 1);
    const auto found = jadce::ep_solver(late_devices()).estimate_all({ sent.received });
    return (found.at(0).active == sent.active).all() &&
           (found.at(0).delays - sent.delays).cwiseAbs().maxCoeff() < 0.1;
}

bool can_be_interrupted()
{
    const jadce::interruptible scope([] { throw std::runtime_error("enough"); });
    try {
        jadce::state_evolution(late_devices());
    } catch (const std::runtime_error&) {
        return true;
    }
    return false;
}

template <typename Samples>
jadce::rows with_noise(const Samples& clean)
{
    const auto length = static_cast<int>(clean.size());
    const jadce::matrix noise =
        0.1 * jadce::random_source(1).gaussian(length, 1, jadce::number_field::complex);
    return jadce::rows::Map(clean.data(), length, 1) + noise.cast<std::complex<float>>();
}

bool finds_a_preamble()
{
    const jadce::prach_config cell("0", 22, 1);
    const jadce::rows heard = with_noise(cell.waveform(32, 1.92e6));
    return jadce::prach_solver(cell, 1.92e6, 1).detect(heard).preambles ==
           std::vector{ 32 };
}

bool reads_a_packet()
{
    const jadce::packet_format link(40, 8, 4);
    const jadce::bytes payload{ 1, 2, 3 };
    const jadce::rows heard = with_noise(link.waveform(7, payload));
    return jadce::packet_solver(link, 1).decode(heard).payloads == std::vector(1, payload);
}

} // namespace

int main()
{
    return finds_delays() && can_be_interrupted() && finds_a_preamble() && reads_a_packet()
               ? 0
               : 1;
}
