// SPDX-License-Identifier: GPL-3.0-or-later
// The shared fit against dense algebra, its allocations, and the policy.
#include "base/team.h"
#include "estimation/policy.h"
#include "estimation/support/device_search.h"
#include <gnuradio/jadce/bernoulli_gaussian.h>
#include <gnuradio/jadce/gaussian_receiver.h>
#include <gnuradio/jadce/pilots.h>
#include <gnuradio/jadce/simulate.h>
#include <boost/test/unit_test.hpp>

// The sanitizers have a malloc of their own.
#if defined(__has_feature)
#if __has_feature(address_sanitizer) || __has_feature(thread_sanitizer)
#define JADCE_SANITIZED
#endif
#endif
#if defined(__GLIBC__) && !defined(JADCE_SANITIZED) && !defined(__SANITIZE_ADDRESS__) &&   \
    !defined(__SANITIZE_THREAD__)
#define JADCE_COUNTS_ALLOCATIONS
namespace {
thread_local int allocations = 0;
}
extern "C" void* __libc_malloc(std::size_t size);
extern "C" __attribute__((visibility("default"))) void* malloc(std::size_t size) noexcept
{
    allocations++;
    return __libc_malloc(size);
}
#endif

namespace gr::jadce {
namespace {

struct fitted_frame {
    fitted_frame()
        : model(system_model(qpsk_pilots(64, 21, 0),
                             bernoulli_gaussian(0.2, 1.0),
                             gaussian_receiver(1.0),
                             { 3,
                               number_field::complex,
                               { 2, 0, 0.3 / 64, { { 0, 0.7 }, { 2, 1 } } } })
                    .with_snr_db(20)),
          drawn(simulate(model, 3)),
          basis(model),
          threads(1),
          search(model, basis, {}, threads)
    {
        planes raw;
        pack_rows(drawn.received, raw);
        transform(basis.to, raw, y.mean);
        y.covariance = antenna_matrix::identity(3);
        BOOST_REQUIRE(search.devices.load(y));
    }

    system_model model;
    frame drawn;
    working_basis basis;
    team threads;
    device_search search;
    belief y;
};

} // namespace

BOOST_AUTO_TEST_SUITE(shared_fit)

BOOST_FIXTURE_TEST_CASE(edited_members_have_the_likelihood_of_dense_algebra, fitted_frame)
{
    device_fit& devices = search.devices;
    active_set& fit = devices.fit;
    const auto check = [&] {
        fit.refit();
        matrix covariance = matrix::Identity(64, 64);
        for (const atom& each : fit.members) {
            covariance += basis.signal(0) * each.strength *
                          gram(model.columns().signature(each.device, each.at, fit.rank()));
        }
        const cholesky_factor factor = cholesky(covariance);
        const double expected =
            -product(factor.inverse_root, unpack(y.mean)).squaredNorm() -
            3 * factor.log_det;
        BOOST_TEST(std::abs(fit.log_likelihood() / expected - 1) < 1e-5);
    };
    for (const int device : { 3, 8, 20, 11 }) {
        fit.members.push_back(devices.suppose(device, { 0.09 * device, 2e-4 * device }));
        check();
    }
    fit.members[1].at(delay_axis) = 1.7;
    check();
    fit.members.erase(fit.members.begin());
    check();
}

BOOST_FIXTURE_TEST_CASE(a_second_frame_allocates_nothing, fitted_frame)
{
    active_set& fit = search.devices.fit;
    const planes spectra = fit.y();
    const auto solve = [&] {
        fit.noise.level = 1;
        fit.load(spectra);
        search.pursue([] {});
        search.search.run(search);
        search.sampler.run();
    };
    solve();
#if defined(JADCE_COUNTS_ALLOCATIONS)
    const int before = allocations;
    solve();
    const int made = allocations - before;
    BOOST_TEST(before > 0);
    BOOST_TEST(made == 0);
#endif
    BOOST_TEST(static_cast<Eigen::Index>(fit.members.size()) == drawn.active.count());
    for (const atom& each : fit.members) {
        BOOST_TEST(drawn.active(each.device));
    }
}

BOOST_AUTO_TEST_CASE(the_policy_never_repeats_a_route)
{
    random_source random(1);
    const auto coin = [&] { return random.below(2) == 0; };
    for (int trial = 0; trial < 5000; trial++) {
        const int length = 1 + random.below(200);
        const model_facts model{ coin(),
                                 coin(),
                                 coin(),
                                 coin(),
                                 coin(),
                                 coin(),
                                 coin(),
                                 coin(),
                                 coin(),
                                 length,
                                 1e3,
                                 1.0 * length,
                                 1.0 + random.below(64),
                                 1,
                                 2 * length * random.uniform(),
                                 0.1 };
        frame_facts frame;
        std::array<int, 6> taken{};
        for (route next = choose_route(model, frame).next; next != route::none;
             next = choose_route(model, frame).next) {
            BOOST_REQUIRE(++taken.at(static_cast<std::size_t>(next)) == 1);
            frame = { next,
                      frame.ran_ep || next == route::ep,
                      frame.ran_covariance || next == route::covariance,
                      coin(),
                      2 * length * random.uniform(),
                      5.0 * random.below(2),
                      200 * random.uniform(),
                      coin() ? solver_status::converged : solver_status::diverged,
                      coin(),
                      coin(),
                      coin(),
                      coin(),
                      coin() };
        }
        BOOST_REQUIRE(frame.last != route::none);
    }
}

BOOST_AUTO_TEST_SUITE_END()

} // namespace gr::jadce
