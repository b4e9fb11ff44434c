// SPDX-License-Identifier: GPL-3.0-or-later
// Work for the sanitizers: every thread of the blocks, against setters, getters and
// restarts.
#include <gnuradio/jadce/bernoulli_gaussian.h>
#include <gnuradio/jadce/channel_model.h>
#include <gnuradio/jadce/device_source.h>
#include <gnuradio/jadce/ep_estimator.h>
#include <gnuradio/jadce/gaussian_receiver.h>
#include <gnuradio/jadce/packet_decoder.h>
#include <gnuradio/jadce/packet_source.h>
#include <gnuradio/jadce/pilots.h>
#include <gnuradio/jadce/prach_detector.h>
#include <gnuradio/jadce/se_monitor.h>
#include <gnuradio/top_block.h>
#include <boost/test/unit_test.hpp>
#include <thread>

namespace gr::jadce {
namespace {

struct threaded_chain {
    threaded_chain(const solver_options& options, std::int64_t frames)
        : source(device_source::make(model, 1, frames)),
          estimator(ep_estimator::make(model, options))
    {
        graph->connect(source, 0, channel, 0);
        graph->connect(channel, 0, estimator, 0);
        graph->connect(estimator, 0, monitor, 0);
        graph->connect(estimator, 1, monitor, 1);
        graph->connect(source, 0, monitor, 2);
    }

    std::vector<std::shared_ptr<model_block>> blocks() const
    {
        return { source, channel, estimator, monitor };
    }

    void advance(std::uint64_t count) const
    {
        for (const auto target = monitor->frames() + count; monitor->frames() < target;) {
            std::this_thread::sleep_for(std::chrono::milliseconds(1));
        }
    }

    system_model model{
        gaussian_pilots(24, 40), bernoulli_gaussian(0.1), gaussian_receiver(0.01), { 2 }
    };
    gr::top_block_sptr graph = gr::make_top_block("chain");
    device_source::sptr source;
    channel_model::sptr channel = channel_model::make(model, 1);
    ep_estimator::sptr estimator;
    se_monitor::sptr monitor = se_monitor::make(model);
};

void retune_chain(const threaded_chain& chain, int turn)
{
    for (const auto& block : chain.blocks()) {
        block->set_snr_db(5 + turn % 10);
        block->set_activity(0.05 + 0.01 * (turn % 7));
        block->_post(pmt::intern("command"),
                     pmt::cons(pmt::intern("bits"), pmt::from_long(turn % 2 * 3)));
    }
    chain.estimator->set_threshold(0.3 + 0.1 * (turn % 4));
    chain.estimator->learned_model();
    chain.monitor->totals();
    chain.monitor->prediction();
}

} // namespace

BOOST_AUTO_TEST_SUITE(block_threads)

BOOST_AUTO_TEST_CASE(workers_give_the_result_of_one)
{
    solver_options options;
    const threaded_chain one(options, 40);
    options.threads = 3;
    const threaded_chain three(options, 40);
    one.graph->run();
    three.graph->run(7);
    BOOST_TEST(three.monitor->frames() == 40U);
    BOOST_TEST(three.monitor->totals().nmse == one.monitor->totals().nmse);
}

BOOST_AUTO_TEST_CASE(setters_and_restarts_lose_no_frame)
{
    for (const bool learn : { false, true }) {
        solver_options options;
        options.threads = 2;
        options.learn = learn;
        const threaded_chain chain(options, 0);

        for (int cycle = 0; cycle < 4; ++cycle) {
            chain.graph->start(cycle % 2 == 0 ? 13 : 100000);
            std::thread tuner([&] { retune_chain(chain, cycle); });
            retune_chain(chain, cycle + 5);
            chain.advance(3);
            tuner.join();
            chain.graph->lock();
            chain.graph->unlock();
            chain.advance(3);
            chain.graph->stop();
            chain.graph->wait();
        }
        for (const auto& block : chain.blocks()) {
            BOOST_TEST(block->dropped() == 0U);
        }
        BOOST_TEST(chain.monitor->totals().nmse < 0.5);
        BOOST_TEST(chain.monitor->totals().frames >= 24U);
    }
}

BOOST_AUTO_TEST_CASE(decoders_on_threads_read_all_that_was_sent)
{
    const packet_format link(9, 3, 2);
    const auto source =
        packet_source::make(link, link.frame_format(256, 16, 2000), 4, 1, 6);
    for (int n = 0; n < 5; ++n) {
        source->_post(pmt::intern("pdus"), pmt::intern("abc"));
    }
    const auto decoder = packet_decoder::make(link, 1, {}, "frame", false, { {}, 3 });
    const prach_config cell("0", 22, 1);
    const auto detector = prach_detector::make(cell, 1.92e6, 1, 0, 1e-3, 0, 1e-3, 3);
    const auto graph = gr::make_top_block("decoders");
    graph->connect(source, 0, decoder, 0);
    graph->connect(source, 0, detector, 0);
    graph->start();
    decoder->set_max_work(2);
    graph->wait();
    BOOST_TEST(decoder->packets() == 5U);
    BOOST_TEST(detector->occasions() == 6U);
}

BOOST_AUTO_TEST_SUITE_END()

} // namespace gr::jadce
