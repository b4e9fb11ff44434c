// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/runtime/tunable_block.h"
#include "base/checks.h"
#include "blocks/runtime/stamps.h"
#include "model/receivers/fixed_step.h"
#include <algorithm>
#include <cmath>
#include <stdexcept>

namespace gr::jadce {
namespace {

std::string describe_shape(const system_model& model)
{
    return fmt::format("{} (L, N, M) = ({}, {}, {})",
                       model.field() == number_field::real ? "real" : "complex",
                       model.length(),
                       model.devices(),
                       model.antennas());
}

void apply_command(const pmt_dict& command, block_settings& next)
{
    // The activity first, so that the SNR is met, and a new quantizer suits both.
    if (const auto activity = command.real("activity")) {
        next.set_model(with_step_fixed(next.model).with_activity(*activity));
    }
    if (const auto snr_db = command.real("snr_db")) {
        next.set_model(with_step_fixed(next.model).with_snr_db(*snr_db));
    }
    if (const auto bits = command.real("bits")) {
        if (*bits != std::floor(*bits) || *bits < 0 || *bits > 16) {
            throw std::invalid_argument(
                fmt::format("bits is {}, but must be a whole number from 0 to 16", *bits));
        }
        next.set_model(next.model.with_bits(static_cast<int>(*bits)));
    }
    if (const auto threshold = command.real("threshold")) {
        next.set_threshold(*threshold);
    }
    if (const auto rate = command.real("false_alarm_rate")) {
        next.set_false_alarm_rate(*rate);
    }
}

} // namespace

pmt_dict parse_command(const pmt::pmt_t& message, const std::vector<std::string>& keys)
{
    const auto entries =
        pmt_dict::from(pmt_dict::is_entry(message) ? pmt::list1(message) : message);
    if (!entries || pmt::is_null(entries->value())) {
        throw std::invalid_argument("it must be a dictionary, or a pair of key and value");
    }
    for (auto rest = entries->value(); pmt::is_pair(rest); rest = pmt::cdr(rest)) {
        const std::string key = pmt::symbol_to_string(pmt::caar(rest));
        if (std::find(keys.begin(), keys.end(), key) == keys.end()) {
            std::string text = "the key is '" + key + "', but must be one of";
            for (const std::string& known : keys) {
                text.append(known == keys.front() ? " " : ", ").append(known);
            }
            throw std::invalid_argument(text);
        }
        if (!real_from_pmt(pmt::cdar(rest))) {
            throw std::invalid_argument(key + " must be a finite real number");
        }
    }
    return *entries;
}

void block_settings::set_model(const system_model& next)
{
    if (describe_shape(next) != describe_shape(model)) {
        throw std::invalid_argument("model is " + describe_shape(next) +
                                    ", but the block was made for " +
                                    describe_shape(model));
    }
    model = next;
    changed = next_stamp();
}

void block_settings::set_threshold(double next)
{
    check_detection(next, 0);
    threshold = next;
    false_alarm_rate = 0;
}

void block_settings::set_false_alarm_rate(double next)
{
    check_detection(threshold, next);
    false_alarm_rate = next;
}

tunable_block::tunable_block(block_settings first)
    : d_settings(std::make_shared<const block_settings>(std::move(first)))
{
    const pmt::pmt_t port = pmt::intern("command");
    message_port_register_in(port);
    set_msg_handler(port, [this](const pmt::pmt_t& message) {
        try {
            obey(message);
        } catch (const std::exception& error) {
            d_logger->warn("ignored a command: {}", error.what());
        }
    });
}

std::shared_ptr<const block_settings> tunable_block::settings() const
{
    return std::atomic_load(&d_settings);
}

void tunable_block::change(const std::function<void(block_settings&)>& edit)
{
    const std::lock_guard lock(d_change_mutex);
    auto next = std::make_shared<block_settings>(*settings());
    edit(*next);
    adopt(*next);
    std::atomic_store(&d_settings, std::shared_ptr<const block_settings>(std::move(next)));
}

void tunable_block::set_model(const system_model& model)
{
    change([&](auto& next) { next.set_model(model); });
}

void tunable_block::set_activity(const per_device& activity)
{
    change([&](auto& next) {
        next.set_model(with_step_fixed(next.model).with_activity(activity));
    });
}

void tunable_block::set_snr_db(double snr_db)
{
    change([&](auto& next) {
        next.set_model(with_step_fixed(next.model).with_snr_db(snr_db));
    });
}

void tunable_block::set_bits(int bits)
{
    change([&](auto& next) { next.set_model(next.model.with_bits(bits)); });
}

void tunable_block::obey(const pmt::pmt_t& message)
{
    const pmt_dict command = parse_command(
        message, { "activity", "snr_db", "bits", "threshold", "false_alarm_rate" });
    change([&](auto& next) { apply_command(command, next); });
}

} // namespace gr::jadce
