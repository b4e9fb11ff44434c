// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/float_fourier.h"
#include "dsp/fourier.h"
#include "each_target.h"
#include "kernels/cell_mixture.h"
#include "kernels/cells.h"
#include "kernels/columns.h"
#include "kernels/phase_ramp.h"
#include "kernels/row_matrices.h"
#include "kernels/spike_slab.h"
#include "linalg/linear_algebra.h"
#include "model/priors/mixture_posterior.h"
#include "phy/front_end/sample_survey.h"
#include <gnuradio/jadce/interruptible.h>

// The kernels that weigh rows, against plain Eigen and quadrature.
namespace gr::jadce {
namespace {

struct cut_by_quadrature {
    double log_mass;
    double mean;
    double variance;
};

//! A Gaussian cut to [low, high], by the midpoint rule about its highest point there.
cut_by_quadrature integrate_cut(double mean, double variance, double low, double high)
{
    const double peak = std::clamp(mean, low, high);
    const double reach =
        std::min(9 * std::sqrt(variance), 40 * variance / std::abs(peak - mean));
    low = std::max(low, peak - reach) - peak;
    high = std::min(high, peak + reach) - peak;
    const int count = 4000;
    const Eigen::ArrayXd t =
        low + (high - low) / count * Eigen::ArrayXd::LinSpaced(count, 0.5, count - 0.5);
    const Eigen::ArrayXd density = (-t * (t + 2 * (peak - mean)) / (2 * variance)).exp();
    const double first = (density * t).sum() / density.sum();
    return { std::log(density.mean() * (high - low) / std::sqrt(2 * M_PI * variance)) -
                 std::pow(peak - mean, 2) / (2 * variance),
             peak + first,
             (density * (t - first).square()).sum() / density.sum() };
}

cut_by_quadrature integrate_cell(double mean, double variance, double cell, int outermost)
{
    return integrate_cut(mean,
                         variance,
                         cell < -outermost ? -HUGE_VAL : cell,
                         cell >= outermost ? HUGE_VAL : cell + 1);
}

} // namespace

BOOST_AUTO_TEST_SUITE(simd_kernels)

BOOST_AUTO_TEST_CASE(the_cell_mixture_matches_bayes_rule)
{
    on_each_target([](random_source& random) {
        // Two tiles of three columns, each with two cells of two shapes, at two levels.
        constexpr int devices = 19;
        constexpr int stride = 32;
        constexpr int modes = 5;
        const Eigen::Vector2d powers(0.8, 0.2);
        const Eigen::Vector2d levels(0.4, 1.6);
        const vector signal = vector::LinSpaced(modes, 0.5, 3);
        const vector noise = vector::LinSpaced(modes, 1.2, 0.7);
        const vector gains = vector::LinSpaced(devices, 0, 2);
        matrix shapes(3, 4);
        shapes << decompose(gram(any_matrix(random, 3, 3))).vectors.leftCols(2),
            decompose(gram(any_matrix(random, 3, 3))).vectors.leftCols(2);
        const Eigen::MatrixXcf single = shapes.cast<std::complex<float>>();
        matrix r = matrix::Zero(5 * stride + devices, modes);
        for (int k = 0; k < 6; k++) {
            r.middleRows(k * stride, devices) = 1.2 * any_matrix(random, devices, modes);
        }
        kernels::cell_posterior found;
        kernels::cell_mixture({ packed(r),
                                devices,
                                2,
                                3,
                                2,
                                2,
                                single.data(),
                                powers.data(),
                                2,
                                levels.data(),
                                signal.data(),
                                noise.data(),
                                signal.data(),
                                column_of(gains).data(),
                                column_of(vector::Constant(devices, -1)).data(),
                                1,
                                false },
                              found);

        matrix mean = matrix::Zero(r.rows(), modes);
        for (int n = 0; n < devices; n++) {
            const auto own = Eigen::seqN(n, 6, stride);
            Eigen::Array4d cells = Eigen::Array4d::Zero();
            matrix first = matrix::Zero(6, modes);
            double second = 0;
            for (int choice = 0; choice < 8; choice++) {
                const int cell = choice / 2;
                matrix root = matrix::Zero(6, 2);
                root.middleRows(cell / 2 * 3, 3) =
                    shapes.middleCols(cell % 2 * 2, 2) *
                    (gains(n) * levels(choice % 2) * powers).cwiseSqrt().asDiagonal();
                double ratio = 1.0 / 8;
                double moment = 0;
                matrix given(6, modes);
                for (int m = 0; m < modes; m++) {
                    const matrix total =
                        signal(m) / noise(m) * gram(root) + matrix::Identity(6, 6);
                    const matrix filter = matrix::Identity(6, 6) - inverse(total);
                    const Eigen::VectorXcd seen = r(own, m);
                    given.col(m) = product(filter, seen);
                    ratio *= std::exp(seen.dot(given.col(m)).real() / noise(m) -
                                      cholesky(total).log_det);
                    moment += signal(m) * (given.col(m).squaredNorm() +
                                           noise(m) * filter.trace().real());
                }
                cells(cell) += ratio;
                first += ratio * given;
                second += ratio * moment;
            }
            const double evidence = std::exp(1) + cells.sum();
            mean(own, Eigen::indexing::all) = first / evidence;
            const double error =
                second / evidence - (first / evidence).colwise().squaredNorm().dot(signal);
            BOOST_TEST(std::abs(found.log_odds[n] + 1 - std::log(cells.sum())) < 1e-4);
            BOOST_TEST(std::abs(found.error[n] - error) <= 2e-3 * error);
            BOOST_TEST(cells(found.cell[n]) > 0.999 * cells.maxCoeff());
        }
        check_planes(found.mean, mean, 1e-4);
    });
}

BOOST_AUTO_TEST_CASE(column_passes_match_eigen)
{
    on_each_target([](random_source& random) {
        const matrix a = any_matrix(random, 37, 3);
        const matrix b = any_matrix(random, 37, 3);
        const matrix c = any_matrix(random, 37, 3);
        const vector p = any_matrix(random, 3, 1).cwiseAbs();
        const vector q = any_matrix(random, 3, 1).real();
        planes out;
        kernels::combine(packed(a), p.data(), packed(b), q.data(), out);
        check_planes(out, matrix(a * p.asDiagonal()) + matrix(b * q.asDiagonal()));
        BOOST_TEST(energies(packed(a))(2) == a.col(2).squaredNorm(),
                   boost::test_tools::tolerance(1e-5));

        const std::complex<double> overlap =
            kernels::dot({ packed(a), 1 }, { packed(b), 2 });
        BOOST_TEST(std::abs(overlap - a.col(1).dot(b.col(2))) < 1e-4);
        const Eigen::Vector3cf factors(7, 0, { 0.5, -2 });
        out = packed(a);
        kernels::add_to_later(out, 1, factors.data());
        matrix added = a;
        added.col(2) += std::complex<double>(factors(2)) * a.col(1);
        check_planes(out, added);

        planes last = packed(b);
        planes step = packed(c);
        const kernels::movement moved = kernels::track(packed(a), p.data(), last, step);
        const auto inner = [&](const matrix& u, const matrix& v) {
            return product(v.adjoint(), u).diagonal().real().dot(p);
        };
        BOOST_TEST(moved.energy == inner(a, a), boost::test_tools::tolerance(1e-5));
        BOOST_TEST(moved.change == inner(a - b, a - b), boost::test_tools::tolerance(1e-5));
        BOOST_TEST(moved.overlap == inner(a - b, c), boost::test_tools::tolerance(1e-4));
        check_planes(last, a);
        check_planes(step, a - b);
    });
}

BOOST_AUTO_TEST_CASE(a_few_terms_are_taken_off_a_column)
{
    on_each_target([](random_source& random) {
        const matrix given = any_matrix(random, 45, 2);
        const matrix terms = any_matrix(random, 45, kernels::few_terms);
        const Eigen::VectorXcd weights = any_matrix(random, kernels::few_terms, 1);
        for (int count = 0; count <= kernels::few_terms; count++) {
            planes out(45, 2);
            const double energy = kernels::residual_column(
                { packed(given), 1 }, -0.7, packed(terms), count, weights.data(), out);
            matrix expected = matrix::Zero(45, 2);
            expected.col(1) = -0.7 * given.col(1);
            for (int k = 0; k < count; k++) {
                expected.col(1) -= weights(k) * terms.col(k);
            }
            check_planes(out, expected);
            BOOST_TEST(energy == expected.squaredNorm(),
                       boost::test_tools::tolerance(1e-5));
        }
    });
}

BOOST_AUTO_TEST_CASE(a_ramp_holds_its_phase_over_a_million_cycles)
{
    on_each_target([](random_source& random) {
        const matrix given = any_matrix(random, 37, 2);
        vector turns = vector::Zero(kernels::round_to_line(37));
        turns.head(37).setLinSpaced(-3.3, 1e6);
        planes values = packed(given);
        kernels::apply_ramp(turns.data(), 0.987, { values, 0 }, 2, values, 0);
        const Eigen::VectorXcd ramp = turns.head(37).unaryExpr(
            [](double each) { return std::polar(1.0, 2 * M_PI * 0.987 * each); });
        check_planes(values, ramp.asDiagonal() * given, 1e-6);
    });
}

BOOST_AUTO_TEST_CASE(an_even_ramp_holds_its_phase_over_many_vectors)
{
    on_each_target([](random_source& random) {
        const matrix given = any_matrix(random, 839, 2);
        vector turns = vector::Zero(kernels::round_to_line(839));
        turns.head(839).setLinSpaced(-3.3, 1e6);
        planes values = packed(given);
        kernels::apply_even_ramp(turns.data(), 0.987, { values, 0 }, 2, values, 0);
        const Eigen::VectorXcd ramp = turns.head(839).unaryExpr(
            [](double each) { return std::polar(1.0, 2 * M_PI * 0.987 * each); });
        check_planes(values, ramp.asDiagonal() * given, 1e-6);
    });
}

BOOST_AUTO_TEST_CASE(delay_profiles_add_up_as_with_fftw_in_double)
{
    on_each_target([](random_source& random) {
        for (const int size : { 256, 1536, 2048, 384 }) {
            const int part = size / 2 + 37;
            const int count = size - 43;
            const matrix given = any_matrix(random, part, 3);
            const planes values = packed(given);
            const kernels::columns_from pilot{ values, 2 };
            Eigen::ArrayXf sums = Eigen::ArrayXf::Ones(kernels::round_to_line(count));
            add_delay_profile({ values, 1 }, &pilot, size, count, 3, sums.data());
            add_delay_profile({ values, 0 }, nullptr, size, count, 2, sums.data());

            matrix lags = matrix::Zero(size, 2);
            lags.topRows(part) << given.col(1).cwiseProduct(given.col(2).conjugate()),
                given.col(0);
            to_times(lags);
            const vector powers = lags.topRows(count).cwiseAbs2() * Eigen::Vector2d(3, 2);
            BOOST_TEST(
                sums.head(count).isApprox(1 + (size * powers).array().cast<float>()));
        }
    });
}

BOOST_AUTO_TEST_CASE(columns_are_transformed_as_fftw_does_in_double)
{
    on_each_target([](random_source& random) {
        // Each chain of radices, and two sizes that FFTW takes.
        for (const int size : { 256, 512, 768, 1024, 1536, 2048, 6144, 8192, 384, 1280 }) {
            const int part = size / 2 + 37;
            matrix expected = matrix::Zero(size, 2);
            expected.topRows(part) = any_matrix(random, part, 2);
            planes given = packed(expected.topRows(part));
            planes all(size, 2);
            transform_columns(dft_direction::to_times, { given, 0 }, 2, all, 0);
            to_times(expected);
            check_planes(all, expected);

            transform_columns(dft_direction::to_times, { all, 0 }, 2, all, 0);
            to_times(expected);
            transform_columns(dft_direction::to_frequencies, { all, 0 }, 2, given, 0);
            to_frequencies(expected);
            check_planes(given, expected.topRows(part));
        }
    });
}

BOOST_AUTO_TEST_CASE(spike_slab_matches_bayes_rule)
{
    on_each_target([](random_source& random) {
        const int devices = 21;
        const Eigen::Array3d signal(0, 2, 30);
        const Eigen::Array3d noise(1, 0.5, 2);
        const matrix r = 1.5 * any_matrix(random, devices, 3);
        const std::vector<float> gains =
            column_of(any_matrix(random, devices, 1).cwiseAbs2());
        const std::vector<float> odds = column_of(any_matrix(random, devices, 1).real());
        planes mean;
        std::vector<float> log_odds = odds;
        std::vector<float> activity = odds;
        std::vector<float> strength = odds;
        Eigen::Array3d variance;
        Eigen::Array3d error;
        kernels::spike_slab({ packed(r),
                              signal.data(),
                              noise.data(),
                              gains.data(),
                              odds.data(),
                              gains.data(),
                              1,
                              mean,
                              log_odds.data(),
                              activity.data(),
                              strength.data(),
                              variance.data(),
                              error.data() });

        matrix expected(devices, 3);
        for (int n = 0; n < devices; n++) {
            const Eigen::Array3d power = r.row(n).cwiseAbs2().transpose();
            const Eigen::Array3d total = gains[n] * signal + noise;
            const double on = std::exp(odds[n]) * ((-power / total).exp() / total).prod();
            const double off = ((-power / noise).exp() / noise).prod();
            const double chance = on / (on + off);
            const Eigen::Array3d shrink = 1 - noise / total;
            expected.row(n) = chance * r.row(n) * shrink.matrix().asDiagonal();
            const Eigen::Array3d spread =
                chance * shrink * (noise + (1 - chance) * shrink * power);
            variance -= spread;
            error -= gains[n] * spread;
            BOOST_TEST(std::abs(log_odds[n] - std::log(on / off)) < 1e-5);
            BOOST_TEST(std::abs(activity[n] - chance) < 1e-5);
            BOOST_TEST(std::abs(strength[n] -
                                ((chance * shrink).square() * power / noise).sum()) < 1e-4);
        }
        check_planes(mean, expected);
        BOOST_TEST(variance.abs().maxCoeff() < 1e-4);
        BOOST_TEST(error.abs().maxCoeff() < 1e-4);
    });
}

BOOST_AUTO_TEST_CASE(a_mixtures_screen_matches_bayes_rule)
{
    on_each_target([](random_source& random) {
        const matrix noise = gram(any_matrix(random, 5, 9));
        const low_rank_mixture law{
            { { std::log(0.3), any_matrix(random, 5, 2), any_matrix(random, 5, 1) },
              { std::log(0.7), 1e6 * any_matrix(random, 5, 4), {} } },
            Eigen::Vector2d(0.5, 1.5)
        };
        const matrix r = 3 * any_matrix(random, 19, 5);
        const vector gains = vector::LinSpaced(19, 0, 3);
        const shortlist listed =
            mixture_channel(law, antenna_matrix::of(noise), number_field::complex)
                .screen(packed(r), gains, vector::Ones(19), 7);
        const auto log_density = [](const matrix& covariance, const matrix& x) {
            const cholesky_factor factor = cholesky(covariance);
            return -product(factor.inverse_root, x).squaredNorm() - factor.log_det;
        };
        for (int n = 0; n < r.rows(); n++) {
            double ratio = 0;
            for (const mixture_component& each : law.components) {
                for (const double gain : vector(gains(n) * law.levels)) {
                    matrix x = r.row(n).transpose();
                    const double silent = log_density(noise, x);
                    if (each.mean.size() > 0) {
                        x -= std::sqrt(gain) * each.mean;
                    }
                    ratio += std::exp(each.log_weight - silent +
                                      log_density(noise + gain * gram(each.root), x)) /
                             2;
                }
            }
            BOOST_TEST(std::abs(listed.log_ratios[n] - std::log(ratio)) < 1e-3);
        }
    });
}

BOOST_AUTO_TEST_CASE(row_matrices_match_eigen)
{
    on_each_target([](random_source& random) {
        const int count = 19;
        const int size = 5;
        matrix scales = any_matrix(random, count, size).cwiseAbs();
        scales.col(1).setZero();
        const matrix v = any_matrix(random, count, size);
        matrix before(count, kernels::triangle(size));
        matrix after = before;
        matrix applied = v;
        vector log_det(count);
        for (int n = 0; n < count; n++) {
            const matrix a = gram(any_matrix(random, size, size));
            const matrix d = scales.row(n).asDiagonal();
            const matrix shifted = matrix::Identity(size, size) + product(product(d, a), d);
            const matrix inverted = product(product(d, inverse(shifted)), d);
            const matrix widened = 2 * inverted + 3 * gram(v.row(n).transpose());
            log_det(n) = cholesky(shifted).log_det;
            applied.row(n) = transform_rows(inverted, v.row(n));
            for (int i = 0; i < size; i++) {
                before.row(n).segment(kernels::triangle(i), i + 1) = a.row(i).head(i + 1);
                after.row(n).segment(kernels::triangle(i), i + 1) =
                    widened.row(i).head(i + 1);
            }
        }
        planes matrices = packed(before);
        planes out;
        std::vector<float> found = kernels::padded_column(count);
        kernels::invert_shifted(matrices, packed(scales), found.data());
        BOOST_TEST(
            (Eigen::VectorXf::Map(found.data(), count).cast<double>() - log_det).norm() <
            1e-4);
        kernels::apply_each(matrices, packed(v), out);
        check_planes(out, applied, 1e-5);
        kernels::add_outer(matrices,
                           kernels::padded_column(count, 2).data(),
                           packed(v),
                           kernels::padded_column(count, 3).data());
        check_planes(matrices, after, 1e-5);
    });
}

BOOST_AUTO_TEST_CASE(one_cell_matches_quadrature_far_tails_included)
{
    on_each_target([](random_source& /*random*/) {
        const int outermost = 3;
        planes scratch;
        planes score;
        std::vector<float> log_mass = kernels::padded_column(1);
        for (const float deviation : { 1e-3F, 0.3F, 1.0F, 3.0F, 40.0F, 1e4F }) {
            for (const double offset :
                 { -3000., -40., -6., -1., -0.2, 0., 0.3, 1.5, 9., 500. }) {
                for (const double cell : { -4, 0, 3 }) {
                    const planes mean =
                        packed(matrix::Constant(1, 1, cell + offset * deviation));
                    const float variance = deviation * deviation;
                    double curvature = 0;
                    kernels::cut_to_cells({ packed(matrix::Constant(1, 1, cell)),
                                            outermost,
                                            mean,
                                            1,
                                            false,
                                            &variance,
                                            score,
                                            &curvature,
                                            log_mass.data() },
                                          scratch);
                    const double centre = mean.re(0)[0];
                    const cut_by_quadrature exact =
                        integrate_cell(centre, variance, cell, outermost);
                    const double pull = (exact.mean - centre) / deviation;
                    BOOST_TEST_CONTEXT(deviation << " " << offset << " " << cell)
                    {
                        BOOST_TEST(std::abs(score.re(0)[0] * deviation - pull) <
                                   2e-5 * (1 + std::abs(pull)));
                        BOOST_TEST(std::abs(curvature * variance -
                                            (1 - exact.variance / variance)) < 1e-4);
                        BOOST_TEST(std::abs(log_mass[0] - exact.log_mass) <
                                   2e-5 * (1 - exact.log_mass));
                    }
                }
            }
        }
    });
}

BOOST_AUTO_TEST_CASE(correlated_cells_match_a_plain_sweep)
{
    const auto check = [](random_source& random, int size) {
        const int count = 18;
        const Eigen::MatrixXd covariance =
            gram(random.gaussian(size, size + 2, number_field::real)).real() / (size + 2);
        const Eigen::MatrixXf single = covariance.cast<float>();
        const matrix mean = any_matrix(random, count, size / 2);
        const matrix cells =
            any_matrix(random, count, size / 2).unaryExpr([](std::complex<double> z) {
                return std::complex<double>(std::clamp(std::floor(z.real()), -2., 1.),
                                            std::clamp(std::floor(z.imag()), -2., 1.));
            });
        planes scratch;
        planes score;
        Eigen::MatrixXd curvature(size, size);
        kernels::cut_to_cells({ packed(cells),
                                1,
                                packed(mean),
                                size,
                                true,
                                single.data(),
                                score,
                                curvature.data(),
                                nullptr },
                              scratch);

        const auto coordinates = [&](const matrix& of, int row) {
            vector stacked(size);
            stacked << of.row(row).real().transpose(), of.row(row).imag().transpose();
            return stacked;
        };
        Eigen::MatrixXd narrowing = Eigen::MatrixXd::Zero(size, size);
        for (int row = 0; row < count; row++) {
            vector centre = coordinates(mean, row);
            Eigen::MatrixXd spread = covariance;
            for (int i = 0; i < size; i++) {
                const cut_by_quadrature cut =
                    integrate_cell(centre(i), spread(i, i), coordinates(cells, row)(i), 1);
                const vector follow = spread.col(i) / spread(i, i);
                centre += (cut.mean - centre(i)) * follow;
                spread -=
                    (spread(i, i) - cut.variance) * follow.lazyProduct(follow.transpose());
            }
            const vector moved = covariance.lazyProduct(coordinates(unpack(score), row));
            BOOST_TEST((coordinates(mean, row) + moved - centre).norm() < 1e-4);
            narrowing += covariance - spread;
        }
        const auto widened = covariance.cast<std::complex<double>>();
        const matrix found =
            product(product(widened, curvature.cast<std::complex<double>>()), widened);
        BOOST_TEST((found.real() - narrowing).norm() < 1e-4 * narrowing.norm());
    };
    on_each_target([&](random_source& random) {
        for (const int size : { 2, 6, 22 }) {
            check(random, size);
        }
    });
}

BOOST_AUTO_TEST_CASE(the_survey_finds_each_antennas_power_peak_and_rails)
{
    const auto check = [](random_source& random, int antennas, double size) {
        // The last five rows, which fill no group, hold the peak.
        rows samples =
            (size * any_matrix(random, 301, antennas)).cast<std::complex<float>>();
        samples.row(299).setConstant(static_cast<float>(9 * size));
        sample_survey survey;
        BOOST_REQUIRE(survey.measure({ samples.data(), samples.rows(), antennas }));
        for (int m = 0; m < antennas; ++m) {
            const vector powers = samples.col(m).cast<std::complex<double>>().cwiseAbs2();
            // Rows 293 to 295 count twice.
            const double sum = powers.sum() + powers.segment(293, 3).sum();
            BOOST_TEST(std::abs(304 * survey.power(m) / sum - 1) < 1e-5);
            BOOST_TEST(std::abs(survey.peak_power(m) / powers.maxCoeff() - 1) < 1e-5);
            BOOST_TEST(survey.rail_ties(m) < 4);
        }
        auto parts = Eigen::ArrayXf::Map(reinterpret_cast<float*>(samples.data()),
                                         2 * samples.size());
        const auto rail = static_cast<float>(0.1 * size);
        parts = parts.min(rail).max(-rail);
        BOOST_REQUIRE(survey.measure({ samples.data(), samples.rows(), antennas }));
        BOOST_TEST(survey.rail_ties(antennas - 1) == 28);
        samples(300, 0) = NAN;
        BOOST_TEST(!survey.measure({ samples.data(), samples.rows(), antennas }));
    };
    on_each_target([&](random_source& random) {
        check(random, 1, 1);
        check(random, 3, 1e-30);
        check(random, 7, 1e30);
    });
}

BOOST_AUTO_TEST_CASE(huge_planes_are_cleared_whole_after_an_interrupt)
{
    const int rows = (1 << 22) + 3;
    kernels::planes huge(rows, 3);
    huge.set(rows - 1, 2, { 1, 1 });
    {
        const interruptible scope([] { throw std::runtime_error("enough"); });
        BOOST_CHECK_THROW(huge.zero(rows, 3), std::runtime_error);
    }
    huge.resize(rows, 3);
    BOOST_TEST(huge.im(2)[rows - 1] == 0);
}

BOOST_AUTO_TEST_SUITE_END()

} // namespace gr::jadce
