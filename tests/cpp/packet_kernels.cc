// SPDX-License-Identifier: GPL-3.0-or-later
#include "each_target.h"
#include "kernels/burst_filter.h"
#include "kernels/lmmse.h"
#include "kernels/resource_grid.h"
#include "kernels/trellis.h"
#include "linalg/linear_algebra.h"

// The kernels of the packet receiver, against plain Eigen and enumeration.
namespace gr::jadce {
namespace {

//! Each coded bit of a message, as +1 for 0 and -1 for 1, with a column for each generator.
Eigen::ArrayXXd codeword_of(unsigned message, int steps)
{
    Eigen::ArrayXXd signs(steps, 2);
    unsigned held = 0;
    for (int step = 0; step < steps; step++, message >>= 1U) {
        held = held << 1U | (message & 1U);
        for (int n = 0; n < 2; n++) {
            signs(step, n) =
                1 - 2 * __builtin_parity(held & kernels::code_generators.at(n));
        }
    }
    return signs;
}

} // namespace

BOOST_AUTO_TEST_CASE(a_filtered_burst_replaces_the_one_that_was_cancelled)
{
    on_each_target([](random_source& random) {
        constexpr int count = 2 * kernels::cell_samples;
        constexpr int length = 5;
        constexpr int antennas = 3;
        constexpr int first = 7;
        const matrix samples = any_matrix(random, count + length - 1, 1);
        const matrix taps = any_matrix(random, length, 2 * antennas);
        const matrix carrier = any_matrix(random, count, 1);
        const matrix before = any_matrix(random, count, antennas);
        matrix rest = any_matrix(random, count + 20, antennas);
        planes held = packed(before);
        planes stream = packed(rest);
        std::array<float, 2> changes{};
        kernels::replace_burst({ packed(samples), packed(taps), packed(carrier), -1, 1.5 },
                               held,
                               stream,
                               first,
                               changes.data());

        matrix after(count, antennas);
        for (int n = 0; n < count; n++) {
            const double time = n < kernels::cell_samples ? -1 : 0.5;
            after.row(n) = carrier(n) *
                           samples.col(0).segment(n, length).reverse().transpose() *
                           (taps.leftCols(antennas) + time * taps.rightCols(antennas));
        }
        rest.middleRows(first, count) += before - after;
        check_planes(held, after);
        check_planes(stream, rest);
        const double change =
            (after - before).bottomRows(kernels::cell_samples).squaredNorm();
        BOOST_TEST(std::abs(changes[1] / change - 1) < 1e-5);
    });
}

BOOST_AUTO_TEST_CASE(bcjr_matches_a_sum_over_all_codewords)
{
    on_each_target([](random_source& random) {
        for (const int bits : { 2, 5, 11 }) {
            const int steps = bits + kernels::code_memory;
            matrix heard = any_matrix(random, 5, steps);
            heard.real() = heard.real().array().tanh();
            heard.imag() = heard.imag().array().tanh();
            kernels::trellis_batch batch;
            batch.heard = packed(heard);
            kernels::decode_trellis(batch);

            const int row = bits % 5;
            Eigen::ArrayXXd soft(steps, 2);
            soft << heard.row(row).real().transpose(), heard.row(row).imag().transpose();
            double total = 0;
            double first_bit = 0;
            Eigen::ArrayXXd signed_sums = Eigen::ArrayXXd::Zero(steps, 2);
            Eigen::ArrayXXd sums = signed_sums;
            for (unsigned message = 0; message < 1U << static_cast<unsigned>(bits);
                 message++) {
                const Eigen::ArrayXXd signs = codeword_of(message, steps);
                const double weight = (1 + signs * soft).prod();
                total += weight;
                first_bit += (message & 1U) == 0 ? weight : -weight;
                sums += weight / (1 + signs * soft);
                signed_sums += signs * weight / (1 + signs * soft);
            }
            const matrix found = unpack(batch.extrinsic).row(row).transpose();
            BOOST_TEST(
                (found.real().array() - (signed_sums / sums).col(0)).abs().maxCoeff() <
                1e-4);
            BOOST_TEST(
                (found.imag().array() - (signed_sums / sums).col(1)).abs().maxCoeff() <
                1e-4);
            BOOST_TEST(std::abs(batch.message.re(0)[row] - first_bit / total) < 1e-4);
            BOOST_TEST(std::abs(batch.log_ratio.at(row) - std::log(total) + bits * M_LN2) <
                       1e-3);
        }
    });
}

BOOST_AUTO_TEST_CASE(the_lmmse_filter_matches_an_inverse)
{
    on_each_target([](random_source& random) {
        const int symbols = 21;
        const int period = 5;
        const int chips = 2;
        for (const auto& [antennas, count] :
             { std::pair(1, 1), std::pair(7, 9), std::pair(3, 14) }) {
            const int size = chips * antennas;
            const matrix heard = any_matrix(random, symbols, size);
            std::vector<kernels::lmmse_sender> senders(count);
            for (auto& sender : senders) {
                sender.channel = packed(any_matrix(random, period, size)
                                            .replicate(5, 1)
                                            .topRows(period + kernels::line_floats));
                sender.factors = packed(any_matrix(random, symbols, chips));
                sender.filtered.resize(symbols, 2);
            }
            planes scratch;
            for (int first = 0; first < symbols; first += kernels::line_floats) {
                kernels::filter_symbols(
                    packed(heard), first, period, senders.data(), count, scratch);
            }
            for (const int symbol : { 0, 13, 20 }) {
                matrix gains(size, count);
                for (int n = 0; n < size * count; n++) {
                    const kernels::lmmse_sender& own = senders[n / size];
                    gains(n) = own.factors.get(symbol, n % size / antennas) *
                               own.channel.get(symbol % period, n % size);
                }
                const matrix filters =
                    product(inverse(gram(gains) + matrix::Identity(size, size)), gains);
                for (int k = 0; k < count; k++) {
                    const Eigen::VectorXcd found = unpack(senders[k].filtered).row(symbol);
                    BOOST_TEST(std::abs(found(0) - filters.col(k).dot(heard.row(symbol))) <
                               1e-4);
                    BOOST_TEST(std::abs(found(1) - filters.col(k).dot(gains.col(k))) <
                               1e-4);
                }
            }
        }
    });
}

BOOST_AUTO_TEST_CASE(passes_over_a_grid_match_the_bursts_matrix)
{
    on_each_target([](random_source& random) {
        const int width = 19;
        const int pitch = kernels::round_to_line(width);
        const int antennas = 5;
        const int length = 4;
        const Eigen::VectorXcf factors =
            any_matrix(random, length, 1).cast<std::complex<float>>();
        const Eigen::Array4f times(-1.5F, -0.5F, 0.5F, 1.5F);
        const matrix channel = any_matrix(random, width, 2 * antennas);
        matrix elements = matrix::Zero(Eigen::Index{ pitch } * length, 1);
        matrix grid = matrix::Zero(elements.rows(), antennas);
        matrix burst = grid;
        matrix sums = matrix::Zero(width, channel.cols());
        for (Eigen::Index t = 1; t < length; t++) {
            const matrix heard = grid.middleRows(t * pitch, width) =
                any_matrix(random, width, antennas);
            const Eigen::VectorXcd sent =
                std::complex<double>(factors(t)) *
                (elements.middleRows(t * pitch, width) = any_matrix(random, width, 1));
            burst.middleRows(t * pitch, width) =
                sent.asDiagonal() *
                (channel.leftCols(antennas) + times(t) * channel.rightCols(antennas));
            sums.leftCols(antennas) += sent.conjugate().asDiagonal() * heard;
            sums.rightCols(antennas) += times(t) * sent.conjugate().asDiagonal() * heard;
        }
        const planes packed_elements = packed(elements);
        const planes packed_channel = packed(channel);
        const kernels::burst_view view{
            packed_elements, packed_channel, factors.data(), times.data(), 1, length
        };
        planes values = packed(grid);
        planes out;
        kernels::despread(view, values, out);
        check_planes(out, sums, 1e-5);
        kernels::match_burst(view, values, out);
        BOOST_TEST(unpack(out).col(0).isApprox(
            burst.conjugate().cwiseProduct(grid).rowwise().sum(), 1e-5));
        kernels::add_burst(view, values);
        check_planes(values, grid + burst, 1e-5);
        Eigen::Array4f energies;
        kernels::symbol_energies(values, pitch, energies.data());
        BOOST_TEST(energies(3) == (grid + burst).bottomRows(pitch).squaredNorm(),
                   boost::test_tools::tolerance(1e-5));
    });
}

} // namespace gr::jadce
