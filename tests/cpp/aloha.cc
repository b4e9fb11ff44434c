// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/jadce/aloha_solver.h>
#include <gnuradio/jadce/random_source.h>
#include <boost/test/unit_test.hpp>

// The edges of the ALOHA receiver's window, for the sanitizers. Accuracy is measured from
// Python.
namespace gr::jadce {

BOOST_AUTO_TEST_CASE(aloha_bursts_are_read_up_to_both_ends_of_a_stream)
{
    constexpr int count = 9;
    for (const auto& [link, rate] :
         { std::pair(aloha_format(1, 2, 1), 0.0), std::pair(aloha_format(30), 2.1e6) }) {
        aloha_solver solver(link, 2, { link.sample_rate() / 8, rate });
        random_source random(1);
        const Eigen::Index length = link.waveform(0, {}, 0, rate).size();
        const Eigen::Index step = 3 * length / 4;
        matrix received =
            0.03 * random.gaussian((count - 1) * step + length, 2, number_field::complex);
        for (int counter = 0; counter < count; counter++) {
            received.middleRows(counter * step, length) +=
                link.waveform(7, { 1 }, counter, rate).cast<std::complex<double>>() *
                random.gaussian(1, 2, number_field::complex).normalized();
        }
        const rows samples = received.cast<std::complex<float>>();
        const aloha_result found =
            solver.decode(samples.middleRows(20, samples.rows() - 40));
        BOOST_REQUIRE(found.packets.size() == count);
        BOOST_TEST(found.packets.back().counter == count - 1);
    }
}

} // namespace gr::jadce
