// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/front_end/interpolator.h"
#include "dsp/convolution.h"
#include "kernels/products.h"
#include "linalg/linear_algebra.h"
#include <volk/volk.h>

namespace gr::jadce {

slot_interpolator::slot_interpolator(int length)
    : d_size(static_cast<int>(convolution_size(2 * (length + reach)))),
      d_response(d_size),
      d_samples(d_size),
      d_spectrum(d_size)
{
    // Sample n reaches a sample vector that is u beyond the window with +-1 / (pi (u +
    // distance)). The sum over those sample vectors is taken at nodes a factor e apart,
    // wide enough for 1e-4.
    constexpr int first_node = -6;
    const int nodes = static_cast<int>(std::log(length + reach)) + 10 - first_node;
    matrix tails(length, 2 * nodes);
    for (int k = 0; k < nodes; ++k) {
        const double beyond = std::exp(first_node + k);
        for (int n = 0; n < length; ++n) {
            tails(n, k) = (n % 2 == 0 ? 1 : -1) * std::sqrt(beyond) / M_PI /
                          (beyond + n + reach + 0.5);
        }
        tails.col(nodes + k) = tails.col(k).reverse();
    }
    const eigensystem modes = decompose(adjoint_product(tails, tails));
    constexpr double negligible_tail = 1e-5;
    const Eigen::Index kept = (modes.values.array() > negligible_tail).count();
    pack(product(tails, modes.vectors.rightCols(kept)), d_tails);
    d_tail_energies = modes.values.tail(kept);
}

planes& slot_interpolator::advance(const planes& window, double fraction)
{
    // The sinc at every lag from the window to the slot.
    const int length = d_tails.rows();
    const int back = window.rows() - 1;
    auto samples = Eigen::VectorXcf::Map(d_samples.data(), d_size);
    samples.setZero().head(back + length).real() =
        (sinc_run(reach + fraction - back, back + length) / d_size).cast<float>();
    float_dft(dft_direction::to_frequencies, d_size, d_samples, d_response);
    d_slot.resize(length, window.cols());
    for (int m = 0; m < window.cols(); ++m) {
        volk_32f_x2_interleave_32fc(
            d_samples.data(), window.re(m), window.im(m), window.rows());
        samples.tail(d_size - window.rows()).setZero();
        float_dft(dft_direction::to_frequencies, d_size, d_samples, d_spectrum);
        volk_32fc_x2_multiply_32fc(
            d_spectrum.data(), d_spectrum.data(), d_response.data(), d_size);
        float_dft(dft_direction::to_times, d_size, d_spectrum, d_samples);
        volk_32fc_deinterleave_32f_x2(d_slot.re(m), d_slot.im(m), &d_samples[back], length);
    }

    // The noise of a dimension that is mostly lost is raised by no more than 6 dB.
    constexpr double least_kept = 0.25;
    const double spread = std::pow(std::sin(M_PI * fraction), 2);
    const std::vector<float> gains =
        padded_floats(spread / (1 - spread * d_tail_energies.array()).max(least_kept));
    kernels::multiply_adjoint({ d_tails, gains.data() }, d_slot, d_amounts);
    kernels::multiply({ d_tails }, d_amounts, d_lost);
    blend(1, d_slot, 1, d_lost, d_slot);
    return d_slot;
}

} // namespace gr::jadce
