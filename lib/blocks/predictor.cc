// SPDX-License-Identifier: GPL-3.0-or-later
#include "predictor.h"
#include <gnuradio/jadce/replica.h>

namespace gr::jadce {
namespace {

std::shared_ptr<const predictor::answer> predict(const predictor::request& request)
{
    const evolution_result evolution = state_evolution(request.model, request.options);
    const replica_result optimum = replica(request.model);
    const monitor_prediction predicted{ evolution.nmse(evolution.nmse.size() - 1),
                                        evolution.missed_detection,
                                        evolution.false_alarm,
                                        optimum.nmse,
                                        optimum.stuck };
    return std::make_shared<const predictor::answer>(
        predictor::answer{ { request.model, predicted }, request.changed });
}

} // namespace

predictor::predictor(const request& first, std::function<void(const std::string&)> warn)
    : d_warn(std::move(warn)),
      d_request(first),
      d_answer(predict(first)),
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
    d_news.wait(lock, [this, asked = d_asked] { return d_answered >= asked; });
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
        auto result = d_answer;
        lock.unlock();
        try {
            result = predict(taken);
        } catch (const std::exception& error) {
            d_warn(std::string("kept the last prediction: ") + error.what());
        }
        lock.lock();
        d_answer = std::move(result);
        d_answered = asked;
        d_news.notify_all();
    }
}

} // namespace gr::jadce
