// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/runtime/predictor.h"
#include "base/interrupt.h"
#include <gnuradio/jadce/interruptible.h>
#include <gnuradio/jadce/replica.h>

namespace gr::jadce {
namespace {

struct analysis_abandoned {
};

//! Leaves the optimum, and so the stamp, as they are in `known`.
predictor::answer with_evolution(predictor::answer known, const predictor::request& request)
{
    const evolution_result evolution = state_evolution(request.model, request.options);
    known.expected.model = request.model;
    known.expected.predicted.nmse = evolution.nmse(evolution.nmse.size() - 1);
    known.expected.predicted.missed_detection = evolution.missed_detection;
    known.expected.predicted.false_alarm = evolution.false_alarm;
    return known;
}

predictor::answer with_optimum(predictor::answer known, const predictor::request& request)
{
    const replica_result optimum = replica(request.model);
    known.expected.predicted.optimal_nmse = optimum.nmse;
    known.expected.predicted.stuck = optimum.stuck;
    known.changed = request.changed;
    return known;
}

} // namespace

predictor::predictor(const request& first, std::function<void(const std::string&)> warn)
    : d_warn(std::move(warn)),
      d_request(first),
      d_answer(std::make_shared<const answer>(
          with_optimum(with_evolution({ { first.model, {} } }, first), first))),
      d_thread([this] { serve(); })
{
}

predictor::~predictor()
{
    {
        const std::lock_guard lock(d_mutex);
        d_closing = true;
    }
    d_news.notify_all();
    d_thread.join();
}

void predictor::revise(const std::function<bool(request&)>& edit)
{
    const std::lock_guard lock(d_mutex);
    if (edit(d_request)) {
        ++d_asked;
        d_news.notify_all();
    }
}

std::shared_ptr<const predictor::answer> predictor::latest() const
{
    const std::lock_guard lock(d_mutex);
    return d_answer;
}

std::shared_ptr<const predictor::answer> predictor::await() const
{
    std::unique_lock lock(d_mutex);
    const auto is_answered = [this, asked = d_asked] { return d_answered >= asked; };
    while (!d_news.wait_for(lock, std::chrono::milliseconds(10), is_answered)) {
        lock.unlock();
        allow_interrupt();
        lock.lock();
    }
    return d_answer;
}

std::shared_ptr<const predictor::answer>
predictor::await(std::chrono::milliseconds longest) const
{
    std::unique_lock lock(d_mutex);
    return d_news.wait_for(lock, longest, [this] { return d_answered == d_asked; })
               ? d_answer
               : nullptr;
}

bool predictor::improve(std::unique_lock<std::mutex>& lock,
                        answer (*step)(answer, const request&),
                        const request& taken)
{
    const auto known = d_answer;
    auto better = known;
    lock.unlock();
    try {
        const interruptible scope([this] {
            if (d_closing) {
                throw analysis_abandoned();
            }
        });
        better = std::make_shared<const answer>(step(*known, taken));
    } catch (const analysis_abandoned&) {
        better = known;
    } catch (const std::exception& error) {
        d_warn(std::string("kept the last prediction: ") + error.what());
    }
    lock.lock();
    d_answer = better;
    return better != known;
}

void predictor::serve()
{
    std::unique_lock lock(d_mutex);
    while (true) {
        d_news.wait(lock, [this] { return d_closing || d_answered < d_asked; });
        if (d_closing) {
            return;
        }
        const request taken = d_request;
        const std::uint64_t asked = d_asked;
        // State evolution first: it is the quicker, and is what a plot shows.
        if (improve(lock, with_evolution, taken)) {
            if (d_closing || d_request.changed != taken.changed) {
                continue;
            }
            improve(lock, with_optimum, taken);
        }
        d_answered = asked;
        d_news.notify_all();
    }
}

} // namespace gr::jadce
