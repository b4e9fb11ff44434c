// SPDX-License-Identifier: GPL-3.0-or-later
#include "base/team.h"
#include "each_target.h"
#include "linalg/linear_algebra.h"
#include "model/channel/column_products.h"
#include "model/pilots/pilot_rotation.h"

// The kernels that multiply and factor matrices, against plain Eigen.
namespace gr::jadce {

BOOST_AUTO_TEST_SUITE(simd_products)

BOOST_AUTO_TEST_CASE(products_match_eigen_at_awkward_sizes,
                     *boost::unit_test::label("threads"))
{
    on_each_target([](random_source& random) {
        team threads(3);
        for (const auto [length, devices, antennas] :
             std::vector<std::array<int, 3>>{ { 1, 1, 1 },
                                              { 17, 3, 2 },
                                              { 5, 67, 7 },
                                              { 48, 33, 25 },
                                              { 139, 101, 10 } }) {
            const matrix h = any_matrix(random, length, devices);
            const matrix x = any_matrix(random, devices, antennas);
            const matrix s = any_matrix(random, length, antennas);
            const vector scale = any_matrix(random, devices, 1).cwiseAbs();
            const planes values = packed(h);
            const planes addend = packed(x);
            const std::vector<float> factors = column_of(scale);
            planes out;
            for (const bool squared : { false, true }) {
                const matrix scaled = h * scale.asDiagonal();
                const matrix a = squared ? matrix(scaled.cwiseAbs2()) : scaled;
                const kernels::left_factor left{
                    values, factors.data(), squared, &threads
                };
                kernels::multiply(left, addend, out);
                check_planes(out, product(a, x));
                kernels::multiply_add(left, addend, packed(s), out);
                check_planes(out, s + product(a, x));
                kernels::multiply_adjoint(left, packed(s), out, &addend);
                check_planes(out, x + product(a.adjoint(), s));
            }
            std::vector<int> chosen;
            matrix sparse = matrix::Zero(devices, antennas);
            for (int n = 0; n < devices; n += 3) {
                chosen.push_back(n);
                sparse.row(n) = x.row(n);
            }
            kernels::multiply({ values }, addend, out, &chosen);
            check_planes(out, product(h, sparse));
            kernels::multiply_adjoint({ values }, packed(s), out);
            check_planes(out, product(h.adjoint(), s));
        }
    });
}

BOOST_AUTO_TEST_CASE(products_and_factors_match_eigen_in_double)
{
    on_each_target([](random_source& random) {
        for (const auto [height, depth, width] : std::vector<std::array<int, 3>>{
                 { 1, 1, 1 }, { 3, 0, 2 }, { 17, 3, 7 }, { 53, 131, 13 }, { 2, 96, 1 } }) {
            const matrix a = any_matrix(random, height, depth);
            const matrix b = any_matrix(random, depth, width);
            const matrix expected = a.lazyProduct(b);
            BOOST_TEST((product(a, b) - expected).norm() < 1e-11);
            BOOST_TEST((adjoint_product(a.adjoint(), b) - expected).norm() < 1e-11);
            matrix around = matrix::Ones(height + 2, width + 1);
            add_outer_product(around.block(1, 1, height, width), -2, a, b.adjoint());
            around.block(1, 1, height, width) += 2 * expected;
            BOOST_TEST((around.array() - 1).matrix().norm() < 1e-11);

            const matrix definite = gram(a) + matrix::Identity(height, height);
            BOOST_TEST((gram(a) - a.lazyProduct(a.adjoint())).norm() < 1e-11);
            BOOST_TEST((adjoint_gram(b) - b.adjoint().lazyProduct(b)).norm() < 1e-11);
            BOOST_TEST((gram(cholesky(definite).root) - definite).norm() < 1e-10);
            BOOST_TEST(definite.lazyProduct(inverse(definite)).isIdentity(1e-10));
        }
    });
}

BOOST_AUTO_TEST_CASE(products_with_columns_that_are_not_stored_match_the_air)
{
    on_each_target([](random_source& random) {
        const auto book = grid_columns::of(pilot_book::of(any_matrix(random, 23, 3)),
                                           { 11, 1, 0.6 / 23, { { 0, 0.6 }, { 2, 1 } } });
        const search_grid& grid = book->grid();
        BOOST_REQUIRE(grid.tiles() == 4);
        const int cell = 3 * grid.cells() + 7;
        const cell_table& table = grid.centres();
        matrix x = matrix::Zero(book->rows(), 1);
        x(Eigen::seqN(3 * grid.tile_columns() * book->stride() + 2,
                      grid.tile_columns(),
                      book->stride()),
          0) = std::sqrt(table.powers(0)) *
               table.shapes.col(7 * table.rank()).cast<std::complex<double>>();
        column_products products(*book, nullptr);
        planes sent;
        products.multiply(packed(x), sent);
        check_planes(sent, book->signature(2, grid.centre(cell), 1), 0.03);

        // H H^H by the two products, against the decomposition that the linear step uses.
        planes heard;
        const pilot_rotation& rotation = book->rotation();
        products.multiply_adjoint(rotation.left, heard);
        products.multiply(heard, sent);
        check_planes(sent, unpack(rotation.left) * rotation.spectrum.asDiagonal(), 1e-5);
    });
}

BOOST_AUTO_TEST_CASE(a_roster_gives_its_members_part_of_both_products)
{
    on_each_target([](random_source& random) {
        const auto pilots = pilot_book::of(any_matrix(random, 23, 37));
        const working_set listed({ 0, 3, 4, 19, 36 });
        for (const propagation& air : { propagation{}, propagation{ 11, 1, 0.6 / 23 } }) {
            const auto book = grid_columns::of(pilots, air);
            const planes s = packed(any_matrix(random, 23, 3));
            column_products everyone(*book, nullptr);
            column_products some(*book, nullptr);
            some.relist(listed);
            planes expected;
            planes found;
            planes scratch;
            everyone.multiply_adjoint(s, expected);
            const matrix whole = unpack(expected);
            working_set_change(*book, {}, listed).apply(expected, scratch);
            some.multiply_adjoint(s, found);
            check_planes(found, unpack(expected));

            planes sent;
            some.multiply(found, sent);
            working_set_change(*book, listed, {}).apply(found, scratch);
            BOOST_TEST((unpack(found).row(19) - whole.row(19)).norm() < 1e-5);
            BOOST_TEST(unpack(found).row(20).norm() == 0);
            everyone.multiply(found, expected);
            check_planes(sent, unpack(expected));
        }
    });
}

BOOST_AUTO_TEST_CASE(the_16_bit_product_errs_as_stated_and_never_overflows)
{
    on_each_target([](random_source& random) {
        for (const auto [length, devices, antennas] : std::vector<std::array<int, 3>>{
                 { 1, 17, 2 }, { 139, 101, 1 }, { 37, 33, 25 }, { 4099, 19, 3 } }) {
            const vector sizes = vector::LinSpaced(devices, -20, 20).array().exp();
            matrix h = any_matrix(random, length, devices) * sizes.asDiagonal();
            matrix s = any_matrix(random, length, antennas);
            h.col(3).setZero();
            s.col(0) = h.col(1); // the largest sum that there can be
            planes out;
            kernels::multiply_adjoint(kernels::short_factor({ packed(h) }), packed(s), out);
            const Eigen::MatrixXd scale = h.colwise().squaredNorm().transpose().lazyProduct(
                s.colwise().squaredNorm());
            const Eigen::ArrayXXd errors =
                (unpack(out) - adjoint_product(h, s)).cwiseAbs2().array() /
                (scale.array() + 1e-300);
            BOOST_TEST(errors.mean() < 1.5 * kernels::short_factor::error);
            BOOST_TEST(errors.maxCoeff() < 12 * kernels::short_factor::error);
        }
    });
}

BOOST_AUTO_TEST_CASE(a_decomposition_finds_the_spectrum_that_was_put_in)
{
    on_each_target([](random_source& random) {
        for (const int size : { 1, 2, 3, 33, 34, 101 }) {
            // A product of two reflections is unitary, and owes nothing to the code here.
            const auto mirror = [&]() -> matrix {
                return matrix::Identity(size, size) -
                       2 * gram(any_matrix(random, size, 1).normalized());
            };
            const matrix turn = product(mirror(), mirror());
            const vector line = vector::LinSpaced(size, -30, 1);
            for (const vector& values : { line,
                                          vector(1e-60 * line.array().exp()),
                                          vector((line / 10).array().ceil()),
                                          vector(1e60 * line.cwiseMax(0)) }) {
                const matrix given = outer_product(turn * values.asDiagonal(), turn);
                const eigensystem modes = decompose(hermitian_part(given));
                const double slack = 1e-13 * values.norm();
                BOOST_TEST((modes.values - values).norm() <= slack);
                BOOST_TEST(adjoint_gram(modes.vectors).isIdentity(1e-13));
                BOOST_TEST((product(given, modes.vectors) -
                            modes.vectors * modes.values.asDiagonal())
                               .norm() <= slack);
            }
        }
    });
}

BOOST_AUTO_TEST_SUITE_END()

} // namespace gr::jadce
