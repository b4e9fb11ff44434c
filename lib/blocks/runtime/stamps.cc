// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/runtime/stamps.h"
#include <algorithm>
#include <atomic>
#include <map>
#include <mutex>
#include <random>

namespace gr::jadce {
namespace {

constexpr int stamp_counter_bits = 40;

//! Enough for the frames in flight, which are few when they are large.
std::size_t shelf_capacity(const system_model& model)
{
    const std::size_t bytes =
        16 * (model.devices() + 2 * model.antennas() * model.antennas());
    return std::clamp<std::size_t>((std::size_t{ 4 } << 20U) / bytes, 16, 256);
}

std::atomic<std::uint64_t>& stamp_clock()
{
    // The high bits name the process.
    static std::atomic<std::uint64_t> clock{ std::uint64_t{ std::random_device()() >> 9U }
                                             << stamp_counter_bits };
    return clock;
}

struct shelved_models {
    std::mutex mutex;
    std::map<std::uint64_t, system_model> by_stamp;
};

shelved_models& all_shelves()
{
    // Never destroyed, as Python may let go of a block after the static destructors ran.
    static auto* const all = new shelved_models;
    return *all;
}

} // namespace

std::uint64_t current_stamp() { return stamp_clock(); }

std::uint64_t next_stamp() { return ++stamp_clock(); }

bool is_local_stamp(std::uint64_t stamp)
{
    const std::uint64_t now = current_stamp();
    return stamp >> stamp_counter_bits == now >> stamp_counter_bits && stamp <= now;
}

model_shelf::~model_shelf()
{
    const std::lock_guard lock(all_shelves().mutex);
    for (const std::uint64_t stamp : d_stamps) {
        all_shelves().by_stamp.erase(stamp);
    }
}

std::uint64_t model_shelf::put(const system_model& model)
{
    const std::lock_guard lock(all_shelves().mutex);
    if (d_stamps.size() == shelf_capacity(model)) {
        all_shelves().by_stamp.erase(d_stamps.front());
        d_stamps.pop_front();
    }
    d_stamps.push_back(next_stamp());
    all_shelves().by_stamp.emplace(d_stamps.back(), model);
    return d_stamps.back();
}

std::optional<system_model> model_shelf::find(std::uint64_t stamp)
{
    const std::lock_guard lock(all_shelves().mutex);
    const auto found = all_shelves().by_stamp.find(stamp);
    if (found == all_shelves().by_stamp.end()) {
        return std::nullopt;
    }
    return found->second;
}

} // namespace gr::jadce
