// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/jadce/prach_solver.h>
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

} // namespace gr::jadce
