// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "analysis/monitor_statistics.h"
#include <gnuradio/jadce/state_evolution.h>
#include <atomic>
#include <condition_variable>
#include <functional>
#include <thread>

namespace gr::jadce {

//! Runs state evolution and the replica analysis on its own thread. The last request wins.
class predictor
{
public:
    struct request {
        system_model model;
        evolution_options options;
        std::uint64_t changed = 0; //!< as in block_settings
    };
    struct answer {
        expectation expected;
        std::uint64_t changed = 0;
    };

    //! Answers the first request before it returns. `warn` hears of later failures.
    predictor(const request& first, std::function<void(const std::string&)> warn);
    predictor(const predictor&) = delete;
    predictor(predictor&&) = delete;
    predictor& operator=(const predictor&) = delete;
    predictor& operator=(predictor&&) = delete;
    ~predictor();

    //! Edits the last request. If `edit` returns true, a new answer is due.
    void revise(const std::function<bool(request&)>& edit);
    //! Never waits for an analysis.
    std::shared_ptr<const answer> latest() const;
    //! Waits for the answer to the last request.
    std::shared_ptr<const answer> await() const;
    //! The same, but gives null if that takes longer than this.
    std::shared_ptr<const answer> await(std::chrono::milliseconds longest) const;

private:
    void serve();
    //! Runs one step of the analysis with the lock released. False if it fails.
    bool improve(std::unique_lock<std::mutex>& lock,
                 answer (*step)(answer, const request&),
                 const request& taken);

    std::function<void(const std::string&)> d_warn;
    mutable std::mutex d_mutex;
    mutable std::condition_variable d_news;
    request d_request;
    std::shared_ptr<const answer> d_answer;
    std::uint64_t d_asked = 0;
    std::uint64_t d_answered = 0;
    std::atomic<bool> d_closing{ false };
    std::thread d_thread;
};

} // namespace gr::jadce
