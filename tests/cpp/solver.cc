// SPDX-License-Identifier: GPL-3.0-or-later
#include "analysis/evolution.h"
#include <gnuradio/jadce/bernoulli_gaussian.h>
#include <gnuradio/jadce/contributions.h>
#include <gnuradio/jadce/ep_solver.h>
#include <gnuradio/jadce/gaussian_receiver.h>
#include <gnuradio/jadce/interruptible.h>
#include <gnuradio/jadce/replica.h>
#include <gnuradio/jadce/simulate.h>
#include <gnuradio/jadce/state_evolution.h>
#include <boost/test/unit_test.hpp>
#include <future>

// The C++ interface, on each path through the solver, so that the sanitizers see them all.
// The accuracy of each is measured from Python.
namespace gr::jadce {
namespace {

system_model
small_scene(int length, int devices, int antennas, double activity, double offset = 0)
{
    matrix covariance(antennas, antennas);
    for (int i = 0; i < antennas; i++) {
        for (int j = 0; j < antennas; j++) {
            covariance(i, j) = std::polar(std::pow(0.5, std::abs(i - j)), 0.6 * (i - j));
        }
    }
    const matrix pilots =
        random_source(1).gaussian(length, devices, number_field::complex).array() + offset;
    return system_model(
               pilots, bernoulli_gaussian(activity, covariance), gaussian_receiver(1.0))
        .with_snr_db(20);
}

double error_of(const estimate_result& result, const frame& truth)
{
    return (result.channels - truth.channels).squaredNorm() / truth.channels.squaredNorm();
}

} // namespace

BOOST_AUTO_TEST_SUITE(solver_paths)

BOOST_AUTO_TEST_CASE(each_path_recovers_a_frame)
{
    for (const system_model& scene : { small_scene(99, 131, 3, 0.1),
                                       small_scene(37, 61, 3, 0.1, 1),
                                       small_scene(53, 19, 2, 0.4) }) {
        for (const int bits : { 0, 4 }) {
            for (const std::string method : { "auto", "learn", "covariance_ml" }) {
                solver_options options;
                options.learn = method == "learn";
                options.method = options.learn ? "auto" : method;
                options.false_alarm_rate = method == "auto" ? 1e-3 : 0;
                options.max_iterations = method == "covariance_ml" ? 4 : 20;
                const system_model model = scene.with_bits(bits);
                const frame truth = simulate(model, 2);
                BOOST_TEST(error_of(ep_solver(model, options).estimate(truth.received),
                                    truth) < 0.1,
                           method << " with " << bits << " bits at L = " << model.length());
            }
        }
    }
}

BOOST_AUTO_TEST_CASE(a_stack_is_solved_side_by_side_and_can_be_abandoned,
                     *boost::unit_test::label("threads"))
{
    const system_model model = small_scene(37, 61, 3, 0.1, 1);
    const frame truth = simulate(model, 2);
    solver_options options;
    options.threads = 3;
    ep_solver solver(model, options);
    {
        const interruptible scope([] { throw std::range_error("enough"); });
        BOOST_CHECK_THROW(solver.estimate_all(std::vector(10'000, truth.received)),
                          std::range_error);
    }
    const auto results = solver.estimate_all(std::vector(5, truth.received));
    BOOST_TEST(error_of(results.at(4), truth) < 0.1);
    BOOST_TEST((results.at(4).channels == solver.estimate(truth.received).channels));
}

BOOST_AUTO_TEST_CASE(the_exact_finish_recovers_frames_that_ep_alone_cannot)
{
    const system_model flat = small_scene(29, 21, 2, 0.15);
    matrix alike = flat.pilots();
    alike.rightCols(10) = alike.leftCols(10) + 0.3 * alike.rightCols(10);
    for (const system_model& model :
         { system_model(alike, flat.prior(), flat.receiver()),
           flat.with_propagation({ 9, 0, 0.004 }).with_bits(5),
           flat.with_propagation({ 2, 0, 0, exponential_paths(0.3, 3) })
               .with_prior(bernoulli_gaussian(0.15, 1.0, std::nullopt, 6)) }) {
        solver_options options;
        options.learn = true;
        options.max_iterations = 12;
        const frame truth = simulate(model, 2);
        const estimate_result result = ep_solver(model, options).estimate(truth.received);
        BOOST_TEST(error_of(result, truth) < 0.1);
        BOOST_TEST(contributions(model, result).size() ==
                   static_cast<std::size_t>(truth.active.count()));
    }
}

BOOST_AUTO_TEST_CASE(the_paper_method_returns_its_posteriors)
{
    solver_options options;
    options.method = "paper";
    options.posteriors = options.history = true;
    options.max_iterations = 8;
    options.tolerance = 0;
    for (const int bits : { 0, 4 }) {
        const system_model model = small_scene(37, 61, 3, 0.1).with_bits(bits);
        const frame truth = simulate(model, 2);
        const estimate_result result = ep_solver(model, options).estimate(truth.received);
        BOOST_TEST(error_of(result, truth) < 0.1);
        BOOST_TEST(result.history.size() == 8U);
        BOOST_TEST(result.covariances.size() == 61U);
        BOOST_TEST(result.signal_covariances.size() == 37U);
    }
}

BOOST_AUTO_TEST_CASE(threads_change_no_bit, *boost::unit_test::label("threads"))
{
    const system_model model = small_scene(130, 1000, 33, 0.03, 1); // large enough to share
    const frame truth = simulate(model, 3);
    // Both race to decompose the same pilots.
    const auto solve = [&](int threads) {
        solver_options options;
        options.threads = threads;
        options.max_iterations = 4;
        return ep_solver(model, options).estimate(truth.received);
    };
    auto shared = std::async(std::launch::async, solve, 3);
    const estimate_result alone = solve(1);
    BOOST_TEST((shared.get().channels == alone.channels));
}

BOOST_AUTO_TEST_CASE(an_abandoned_frame_leaves_no_trace)
{
    const system_model model = small_scene(37, 61, 3, 0.1);
    const frame truth = simulate(model, 4);
    solver_options options;
    options.learn = true;
    const system_model guess = model.with_snr_db(5);
    ep_solver interrupted(guess, options);
    estimate_result result;
    int calls = 0;
    const auto give_up = [&] {
        if (++calls == 15) {
            throw std::runtime_error("stop");
        }
    };
    BOOST_CHECK_THROW(interrupted.estimate(truth.received, result, give_up),
                      std::runtime_error);
    interrupted.estimate(truth.received, result);
    BOOST_TEST(
        (result.channels == ep_solver(guess, options).estimate(truth.received).channels));
}

BOOST_AUTO_TEST_CASE(state_evolution_ends_at_the_uninformed_fixed_point)
{
    for (const double offset : { 0, 1 }) {
        const system_model model = small_scene(37, 61, 2, 0.1, offset);
        BOOST_TEST(state_evolution(model, 50).nmse(49) ==
                       replica(model).fixed_points.front().nmse,
                   boost::test_tools::tolerance(1e-5));
    }
}

BOOST_AUTO_TEST_CASE(the_free_energy_is_stationary_at_a_fixed_point)
{
    const system_model correlated = small_scene(37, 61, 2, 0.2).with_snr_db(8);
    const system_model white = correlated.with_prior(bernoulli_gaussian(0.2, 1.0));
    for (const system_model& model :
         { correlated, white.with_bits(1), white.with_bits(3), correlated.with_bits(2) }) {
        for (const char* pilots : { "iid", "actual" }) {
            evolution fixed(model, pilots);
            fixed.start_uninformed();
            for (int i = 0; i < 100 && !fixed.advance(); i++) {
            }
            const auto potential = [&](double log_factor) {
                evolution moved = fixed;
                moved.scale_variance(std::exp(log_factor));
                moved.advance();
                return moved.information();
            };
            // The slope at the fixed point, against the slope one nat away from it.
            const double here = potential(0.15) - potential(-0.15);
            const double away = potential(1.15) - potential(0.85);
            // Correlated cells have no quadrature, and 16,384 draws scatter this by 0.003
            // nats.
            const bool sampled = !fixed.devices().basis().linear &&
                                 !fixed.devices().basis().to.is_diagonal();
            BOOST_TEST(std::abs(here) < 0.03 * std::abs(away) + (sampled ? 0.009 : 0),
                       pilots << ": " << here << " against " << away);
        }
    }
}

BOOST_AUTO_TEST_SUITE_END()

} // namespace gr::jadce
