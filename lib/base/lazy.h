// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "base/interrupt.h"
#include <atomic>
#include <memory>
#include <mutex>
#include <thread>

namespace gr::jadce {

//! A value that the first thread to ask for it computes. Unlike with std::call_once, both
//! that and the wait for it may be interrupted.
template <typename Value>
class lazy
{
public:
    template <typename Make>
    const Value& get(Make make) const
    {
        while (!d_ready.load(std::memory_order_acquire)) {
            if (const std::unique_lock lock(d_mutex, std::try_to_lock); !lock) {
                allow_interrupt();
                std::this_thread::sleep_for(std::chrono::milliseconds(1));
            } else if (!d_ready) {
                d_value = std::make_unique<const Value>(make());
                d_ready = true;
            }
        }
        return *d_value;
    }

private:
    //! Recursive, as a checkpoint may run a signal handler that asks too.
    mutable std::recursive_mutex d_mutex;
    mutable std::atomic<bool> d_ready{ false };
    mutable std::unique_ptr<const Value> d_value;
};

} // namespace gr::jadce
