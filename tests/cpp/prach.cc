// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/jadce/prach_receiver.h>
#include <gnuradio/jadce/random_source.h>
#include <boost/test/unit_test.hpp>

// Each way through the PRACH solver, for the sanitizers. Accuracy is measured from Python.
namespace gr::jadce {

BOOST_AUTO_TEST_CASE(prach_preambles_are_found_by_either_demodulator)
{
    for (const prach_config& cell :
         { prach_config("0", 0, 6), prach_config("A1", 0, 11) }) {
        for (const double subcarriers : { 1024.0, 1000.3 }) {
            const double rate = subcarriers * cell.spacing();
            prach_solver solver(cell, rate, 2, 700);
            random_source random(1);
            matrix received =
                0.1 * random.gaussian(solver.length(), 2, number_field::complex);
            const std::vector<int> sent{ 3, 30, 63 };
            for (const int preamble : sent) {
                // The antennas differ in offset, which the search must take for fading.
                for (int antenna = 0; antenna < 2; antenna++) {
                    const auto samples =
                        cell.waveform(preamble, rate, 800 + 100 * antenna, 2e-6);
                    received.col(antenna) +=
                        Eigen::VectorXcf::Map(samples.data(), solver.length())
                            .cast<std::complex<double>>();
                }
            }
            const rows samples = received.cast<std::complex<float>>();
            BOOST_TEST(solver.detect(samples).preambles == sent,
                       boost::test_tools::per_element());
            BOOST_TEST(solver.delay_profiles(samples).row(30).maxCoeff() > 0.5);
        }
    }
}

BOOST_AUTO_TEST_CASE(prach_early_and_mistuned_preambles_are_found_in_a_cell)
{
    const prach_cell cell(16, 0, 12, 6);
    const double rate = 1.92e6;
    const auto burst = cell.config().waveform(9, rate, cell.occasion(0).center + 3750);
    random_source random(1);
    rows samples =
        (0.1 * random.gaussian(4000, 1, number_field::complex)).cast<std::complex<float>>();
    const auto count = static_cast<Eigen::Index>(burst.size());
    samples.col(0).segment(1920 - 25, count) += Eigen::VectorXcf::Map(burst.data(), count);
    const std::vector<prach_result> found = prach_receiver(cell, rate).detect(samples);
    BOOST_REQUIRE(found.size() == 1);
    BOOST_REQUIRE(found[0].preambles == std::vector{ 9 });
    BOOST_TEST(std::abs(found[0].delays[0] + 25 / rate) < 1e-7);
    BOOST_TEST(found[0].carrier_error == 3750);
}

BOOST_AUTO_TEST_CASE(prach_clusters_are_found_beside_a_spur)
{
    const prach_config cell("A1", 0, 11);
    random_source random(1);
    matrix heard = 0.1 * random.gaussian(cell.length(), 2, number_field::complex);
    heard.row(40) *= 1000;
    std::vector<int> sent;
    for (int preamble = 0; preamble < 64; preamble += 7) {
        sent.push_back(preamble);
        for (const double delay : { 4.0, 5.6 }) {
            Eigen::VectorXcd path = cell.sequence(preamble);
            for (int k = 0; k < cell.length(); k++) {
                path(k) *= std::polar(1.0, -2 * M_PI * k * delay / cell.length());
            }
            heard += path * random.gaussian(1, 2, number_field::complex);
        }
    }
    const Eigen::MatrixXcf subcarriers = heard.cast<std::complex<float>>();
    BOOST_TEST(prach_solver(cell, 0, 2).detect_subcarriers(subcarriers).preambles == sent,
               boost::test_tools::per_element());
}

} // namespace gr::jadce
