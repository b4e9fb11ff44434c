// SPDX-License-Identifier: GPL-3.0-or-later
#include "base/denormals.h"
#include "phy/arguments.h"
#include "phy/front_end/adviser.h"
#include "phy/packets/turbo_receiver.h"
#include "phy/sync/pilot_checks.h"
#include <gnuradio/jadce/bernoulli_gaussian.h>
#include <gnuradio/jadce/interruptible.h>
#include <gnuradio/jadce/packet_solver.h>
#include <algorithm>

namespace gr::jadce {
namespace {

// Under a packet of the same number, a burst this much weaker may be just that one's echo.
constexpr double faintest_namesake = 0.03;
// A device plainly lies beyond the range by this many cycles over the band. Paths other
// than the model's move a delay by less.
constexpr double delay_margin = 0.45;
// Likewise by this share of max_offset, and so many deviations of the estimate.
constexpr double cfo_margin = 0.25;
constexpr double cfo_deviations = 5;
// A model takes powers within this factor of 1.
constexpr double widest_power = 1e24;
// On the idle power, even if a filter leaves all of that in the bursts' band.
constexpr double idle_headroom = 1.5;
// Of the usual work. One packet proves a mirror image right, and the strongest comes first.
constexpr double trial_work = 0.2;

cancellation feedback_of(const std::string& method)
{
    if (method != "turbo" && method != "lmmse_sic" && method != "lmmse") {
        refuse("method is \"", method, R"(": it must be "turbo", "lmmse_sic" or "lmmse")");
    }
    return method == "turbo"       ? cancellation::soft_symbols
           : method == "lmmse_sic" ? cancellation::packets
                                   : cancellation::none;
}

} // namespace

void packet_options::check() const
{
    feedback_of(method);
    check_between("max_work", max_work, 1e-3, 1e3);
}

class packet_solver::impl
{
public:
    impl(const packet_format& link, system_model model, const packet_options& options)
        : max_work(options.max_work),
          d_burst_length(link.burst_length()),
          d_band_share(static_cast<double>(link.ofdm().subcarriers) / link.ofdm().fft_size),
          d_model(std::move(model)),
          d_front_end(
              checks_for(d_model, link.frame_format(0, 0, link.burst_length()), true)),
          d_receiver(link, d_model, feedback_of(options.method))
    {
    }

    //! Made only when asked for, as it costs more than an empty slot.
    const system_model& model()
    {
        if (d_noise > 0 && !d_measured) {
            d_measured = d_model.with_noise(d_noise).with_prior(bernoulli_gaussian(
                d_model.prior().activity()(0), d_power > 0 ? d_power : d_noise));
        }
        return d_measured ? *d_measured : d_model;
    }

    packet_result decode(const rows_view& slot, double idle_power)
    {
        if (slot.rows() < d_burst_length || slot.cols() != d_model.antennas()) {
            refuse("the slot is ",
                   slot.rows(),
                   " x ",
                   slot.cols(),
                   ": it must have at least ",
                   d_burst_length,
                   " rows, of ",
                   d_model.antennas(),
                   " antennas");
        }
        packet_result result;
        if (!slot.topRows(d_burst_length).allFinite()) {
            result.status = solver_status::invalid_input;
            return result;
        }
        const flush_denormals flushing;
        const sample_map samples =
            d_front_end.clean(slot.topRows(d_burst_length), result.findings);
        if (!d_receiver.run(samples, max_work)) {
            result.status = solver_status::max_iterations;
        }
        if (d_receiver.grid.residual.cols() > 0) {
            describe(result);
            advise(samples, idle_power, result);
        }
        return result;
    }

    int antennas() const { return d_model.antennas(); }

    double max_work;

private:
    //! The setting that a burst lies beyond, or null.
    const char* limit_passed(const burst& one) const
    {
        const propagation& range = d_model.propagation();
        const double margin =
            delay_margin / d_model.columns().response().axis(delay_axis).extent();
        const double cfo = std::abs(one.cfo) - cfo_deviations * std::sqrt(one.cfo_error);
        return one.delay > range.max_delay + margin   ? "max_delay"
               : one.delay < range.min_delay - margin ? "min_delay"
               : d_receiver.estimator.cfo_in_hz(cfo) > (1 + cfo_margin) * range.max_offset
                   ? "max_offset"
                   : nullptr;
    }

    void describe(packet_result& result)
    {
        std::vector<burst*>& all = d_receiver.bursts;
        std::sort(all.begin(), all.end(), [](const burst* a, const burst* b) {
            return std::tuple(a->device, !a->payload, b->power) <
                   std::tuple(b->device, !b->payload, a->power);
        });
        const propagation& range = d_model.propagation();
        const double noise = d_receiver.noise();
        double power = 0;
        for (auto next = all.begin(); next != all.end(); ++next) {
            const burst& one = **next;
            if (!one.payload && std::any_of(all.begin(), next, [&](const burst* other) {
                    return other->device == one.device &&
                           one.power < faintest_namesake * other->power;
                })) {
                continue;
            }
            power += one.power;
            Eigen::VectorXf bits(2 * one.llrs.rows());
            for (int n = 0; n < one.llrs.rows(); ++n) {
                bits.segment<2>(Eigen::Index{ 2 } * n) << one.llrs.re(0)[n],
                    one.llrs.im(0)[n];
            }
            result.soft_bits.emplace(one.device, std::move(bits));
            if (const char* limit = limit_passed(one)) {
                result.out_of_range = limit;
            }
            if (!one.payload) {
                result.undecoded.push_back(one.device);
                continue;
            }
            result.devices.push_back(one.device);
            result.payloads.push_back(*one.payload);
            result.snr_db.push_back(10 * std::log10(one.power / noise));
            result.delays.push_back(
                std::clamp(one.delay, range.min_delay, range.max_delay));
            result.offsets.push_back(d_receiver.estimator.cfo_in_hz(one.cfo));
            result.channels.push_back(d_receiver.grid.user_channel(one));
        }
        const auto in_user_units = [&](double value) {
            return std::clamp(
                value * d_receiver.grid.user_power(), 1 / widest_power, widest_power);
        };
        d_noise = in_user_units(noise);
        d_power = power > 0
                      ? in_user_units(power / static_cast<double>(result.soft_bits.size()))
                      : 0;
        d_measured.reset();
    }

    bool mirror_fits(const sample_map& samples)
    {
        d_receiver.run(samples.conjugate(), std::min(max_work, trial_work));
        return std::any_of(d_receiver.bursts.begin(),
                           d_receiver.bursts.end(),
                           [](const burst* one) { return one->payload.has_value(); });
    }

    void advise(const sample_map& samples, double idle_power, packet_result& result)
    {
        const slot_grid& grid = d_receiver.grid;
        const energy_account account{ grid.slot_power(),
                                      d_receiver.noise() * grid.user_power(),
                                      idle_headroom * idle_power / d_band_share };
        frame_outcome outcome{ !result.devices.empty(), !result.undecoded.empty() };
        outcome.unexplained = idle_power > 0
                                  ? account.is_open()
                                  : result.soft_bits.empty() && grid.has_prefixes();
        std::optional<timing_finding> advice = d_adviser.advise(
            outcome, result.findings, [&] { return mirror_fits(samples); });
        // A mirrored pilot passes for another device at any delay.
        if (!result.out_of_range.empty() && (!advice || advice->cause == "unexplained")) {
            advice = range_finding(result.out_of_range);
        }
        if (advice) {
            result.advice = advice->text;
            result.findings.push_back(*advice);
        }
    }

    const int d_burst_length;
    const double d_band_share;
    const system_model d_model;
    front_end d_front_end;
    turbo_receiver d_receiver;
    adviser d_adviser{
        { "slots",
          "the pilots and the timing (devices, guard, sample rate, max_delay, "
          "max_offset), as they match no pilots" }
    };
    double d_noise = 0; //!< in the last slot, as is the devices' mean power
    double d_power = 0;
    std::optional<system_model> d_measured;
};

packet_solver::packet_solver(const packet_format& link,
                             int antennas,
                             const std::optional<propagation>& air,
                             const packet_options& options)
{
    options.check();
    if (const double size = static_cast<double>(link.spreading()) * antennas;
        options.method != "turbo" && size > turbo_receiver::most_lmmse_dimensions) {
        refuse("method is \"",
               options.method,
               "\", and spreading times antennas is ",
               size,
               ": that may be at most ",
               turbo_receiver::most_lmmse_dimensions,
               R"(, unless the method is "turbo")");
    }
    d_impl = std::make_unique<impl>(link, link.model(antennas, air), options);
}

packet_solver::packet_solver(packet_solver&& other) noexcept = default;
packet_solver& packet_solver::operator=(packet_solver&& other) noexcept = default;
packet_solver::~packet_solver() = default;

packet_result packet_solver::decode(const rows_view& slot,
                                    const std::function<void()>& checkpoint)
{
    return decode(slot, 0, checkpoint);
}

packet_result packet_solver::decode(const rows_view& slot,
                                    double idle_power,
                                    const std::function<void()>& checkpoint)
{
    check_between("idle_power", idle_power, 0.0, 1e80);
    const interruptible scope(checkpoint);
    return d_impl->decode(slot, idle_power);
}

void packet_solver::set_max_work(double share)
{
    packet_options{ "turbo", share }.check();
    d_impl->max_work = share;
}

int packet_solver::antennas() const { return d_impl->antennas(); }
const system_model& packet_solver::model() const { return d_impl->model(); }

} // namespace gr::jadce
