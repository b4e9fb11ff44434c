// SPDX-License-Identifier: GPL-3.0-or-later
#include "base/checks.h"
#include "base/denormals.h"
#include "linalg/linear_algebra.h"
#include "phy/ofdm/element_reader.h"
#include "phy/ofdm/grid.h"
#include "phy/packets/packet_code.h"
#include "phy/packets/symbol_detector.h"
#include <gnuradio/jadce/bernoulli_gaussian.h>
#include <gnuradio/jadce/interruptible.h>
#include <gnuradio/jadce/packet_solver.h>
#include <algorithm>

namespace gr::jadce {
namespace {

// Each round but the last decodes a packet. Even at the highest load, few slots take ten.
constexpr int most_packet_rounds = 30;

solver_options pilot_options(bool learn)
{
    solver_options options;
    options.learn = learn;
    // At 0.5, noise is heard in one slot of a thousand. A packet that can be read is far
    // surer.
    options.threshold = 0.999;
    return options;
}

bool is_undecoded(const sender& one) { return !one.payload; }

} // namespace

class packet_solver::impl
{
public:
    impl(const packet_format& link, const system_model& model)
        : d_link(link),
          d_map(link),
          d_channel(link, model),
          d_code(link.payload_bytes()),
          d_reader(link.frame_format(0, 0, link.burst_length())),
          d_first_look(model, pilot_options(true)),
          d_later_look(model, pilot_options(false))
    {
    }

    const system_model& model() const { return d_first_look.model(); }

    packet_result decode(const rows_view& slot)
    {
        if (slot.rows() < d_link.burst_length() || slot.cols() != model().antennas()) {
            refuse("the slot is ",
                   slot.rows(),
                   " x ",
                   slot.cols(),
                   ": it must have at least ",
                   d_link.burst_length(),
                   " rows, of ",
                   model().antennas(),
                   " antennas");
        }
        packet_result result;
        const rows elements = d_reader.read(slot, model().propagation());
        if (!elements.allFinite()) {
            result.status = solver_status::invalid_input;
            return result;
        }
        d_first_look.estimate(d_reader.pilot_rows(elements), d_found);
        result.out_of_range = d_found.out_of_range;
        if (elements.isZero(0)) {
            return result;
        }

        // From here on the noise is white, and of unit power as far as the pilots tell.
        const flush_denormals flushing;
        const matrix whiten = cholesky(model().receiver().noise()).inverse_root;
        burst_fit fit(d_channel,
                      transform_rows(whiten, elements.cast<std::complex<double>>())
                          .cast<std::complex<float>>(),
                      d_found.residual);
        std::vector<sender> heard;
        admit(whiten, fit, heard);
        // A look that expects strong devices can miss weak ones, even with nobody to hide
        // them.
        bool worth_a_look = heard.empty();
        for (int round = 0; round < most_packet_rounds; ++round) {
            fit.refit(heard);
            if (read_packets(fit, heard)) {
                worth_a_look = true;
            } else if (!std::exchange(worth_a_look, false) ||
                       !look_again(whiten, fit, heard)) {
                break;
            }
        }
        describe(fit, heard, result);
        return result;
    }

private:
    //! Adds the devices that the last look found, unless they are known.
    void admit(const matrix& whiten, burst_fit& fit, std::vector<sender>& heard) const
    {
        std::size_t index = 0;
        for (int device = 0; device < d_link.devices(); ++device) {
            if (!d_found.active(device)) {
                continue;
            }
            const rows paths = d_found.paths.empty() ? rows(d_found.channels.row(device))
                                                     : d_found.paths[index++];
            if (std::any_of(heard.begin(), heard.end(), [&](const sender& known) {
                    return known.device == device;
                })) {
                continue;
            }
            sender& one = heard.emplace_back();
            one.device = device;
            one.delay = d_found.delays(device);
            one.offset = d_found.offsets(device);
            const matrix gains = transform_rows(whiten, paths.cast<std::complex<double>>());
            one.level = d_channel.ramp(one.delay).asDiagonal() *
                        (d_channel.paths * gains.cast<std::complex<float>>());
            one.slope.setZero(one.level.rows(), one.level.cols());
            one.chips = d_map.chips(device);
            one.sent = d_map.spread(one.chips, Eigen::VectorXcf::Zero(d_map.symbols()));
            one.error.setZero(d_channel.times.size());
            fit.subtract(one);
        }
    }

    //! Returns true if a packet passed its CRC.
    bool read_packets(burst_fit& fit, std::vector<sender>& heard)
    {
        std::vector<sender*> open;
        for (sender& one : heard) {
            if (is_undecoded(one)) {
                fit.restore(one);
                open.push_back(&one);
            }
        }
        if (open.empty()) {
            return false;
        }
        detect_symbols(d_map, fit, open);
        bool passed = false;
        for (sender* one : open) {
            one->payload = d_code.decode(one->device, one->soft_bits);
            if (one->payload) {
                passed = true;
                one->sent = d_map.spread(
                    one->chips, qpsk_of(d_code.encode(one->device, *one->payload)));
            }
            fit.subtract(*one);
        }
        return passed;
    }

    /*!
     * Searches the pilots without the decoded packets, and puts what it finds in the place
     * of the other devices. Returns true if it found any.
     */
    bool look_again(const matrix& whiten, burst_fit& fit, std::vector<sender>& heard)
    {
        const auto open =
            std::stable_partition(heard.begin(), heard.end(), [](const sender& one) {
                return !is_undecoded(one);
            });
        double power = 0;
        std::for_each(open, heard.end(), [&](const sender& one) {
            fit.restore(one);
            power = std::max(power, one.power());
        });
        const auto expected = static_cast<double>(heard.end() - open) + 1;
        heard.erase(open, heard.end());

        // Those that are left are no stronger than the noise, or than the undecoded ones.
        d_later_look.set_model(
            model()
                .with_prior(bernoulli_gaussian(std::min(expected / d_link.devices(), 0.5),
                                               std::max(power, fit.noise())))
                .with_noise(fit.noise()));
        d_later_look.estimate(d_reader.pilot_rows(fit.residual()), d_found);
        const std::size_t decoded = heard.size();
        admit(matrix::Identity(whiten.rows(), whiten.cols()), fit, heard);
        return heard.size() > decoded;
    }

    static void
    describe(const burst_fit& fit, std::vector<sender>& heard, packet_result& result)
    {
        std::sort(heard.begin(), heard.end(), [](const sender& a, const sender& b) {
            return a.device < b.device;
        });
        for (sender& one : heard) {
            result.soft_bits[one.device] = std::move(one.soft_bits);
            if (!one.payload) {
                result.undecoded.push_back(one.device);
                continue;
            }
            result.devices.push_back(one.device);
            result.payloads.push_back(std::move(*one.payload));
            result.snr_db.push_back(
                10 * std::log10((one.power() + one.error.minCoeff()) / fit.noise()));
            result.delays.push_back(one.delay);
            result.offsets.push_back(one.offset);
        }
    }

    packet_format d_link;
    burst_map d_map;
    burst_air d_channel;
    packet_code d_code;
    element_reader d_reader;
    ep_solver d_first_look;
    ep_solver d_later_look;
    estimate_result d_found;
};

packet_solver::packet_solver(const packet_format& link,
                             int antennas,
                             const std::optional<propagation>& air)
    : d_impl(std::make_unique<impl>(link, link.model(antennas, air)))
{
}

packet_solver::packet_solver(packet_solver&& other) noexcept = default;
packet_solver& packet_solver::operator=(packet_solver&& other) noexcept = default;
packet_solver::~packet_solver() = default;

packet_result packet_solver::decode(const rows_view& slot,
                                    const std::function<void()>& checkpoint)
{
    const interruptible scope(checkpoint);
    return d_impl->decode(slot);
}

const system_model& packet_solver::model() const { return d_impl->model(); }

} // namespace gr::jadce
