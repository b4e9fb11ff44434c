// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/packets/symbol_detector.h"
#include "base/interrupt.h"
#include "kernels/row_matrices.h"

namespace gr::jadce {
namespace {

// More iterations lost no fewer packets, as the next round starts with better channels.
constexpr int symbol_iterations = 5;
// The weight of a new message. Undamped, EP oscillates with more devices than dimensions.
constexpr float symbol_damping = 0.5F;
// A belief may be this much surer than its evidence. Single precision must subtract the
// two.
constexpr float most_certainty = 100;

//! One float for each of the symbols that are detected side by side.
using lane_array = Eigen::Array<float, kernels::line_floats, 1>;
using lane_view = Eigen::Map<lane_array>;

//! A line's worth of symbols, each with its own matrix. They fit the cache.
class symbol_batch
{
public:
    explicit symbol_batch(int devices)
        : d_devices(devices),
          d_gram(kernels::line_floats, kernels::triangle(devices)),
          d_matched(kernels::line_floats, devices),
          d_column(d_matched),
          d_scales(d_matched),
          d_pull(d_matched),
          d_evidence(d_matched),
          d_means(d_matched)
    {
    }

    void clear()
    {
        d_gram.clear();
        d_matched.clear();
    }

    //! For observe(): the conjugate of each device's gain, in each lane.
    kernels::planes& gains() { return d_column; }

    //! Adds one observation in unit noise.
    void observe(const lane_array& re, const lane_array& im)
    {
        const lane_array ones = lane_array::Ones();
        kernels::add_outer(d_gram, ones.data(), d_column, ones.data());
        for (int n = 0; n < d_devices; ++n) {
            const lane_view a(d_column.re(n));
            const lane_view b(d_column.im(n));
            lane_view(d_matched.re(n)) += a * re - b * im;
            lane_view(d_matched.im(n)) += a * im + b * re;
        }
    }

    void solve()
    {
        d_pull.clear();
        Eigen::ArrayXXf precisions = Eigen::ArrayXXf::Ones(kernels::line_floats, d_devices);
        for (int iteration = 0; iteration < symbol_iterations; ++iteration) {
            for (int n = 0; n < d_devices; ++n) {
                lane_view(d_scales.re(n)) = precisions.col(n).rsqrt();
                lane_view(d_column.re(n)) =
                    lane_view(d_matched.re(n)) + lane_view(d_pull.re(n));
                lane_view(d_column.im(n)) =
                    lane_view(d_matched.im(n)) + lane_view(d_pull.im(n));
            }
            d_covariance = d_gram;
            lane_array unused;
            kernels::invert_shifted(d_covariance, d_scales, unused.data());
            kernels::apply_each(d_covariance, d_column, d_linear);
            for (int n = 0; n < d_devices; ++n) {
                update(n, precisions.col(n));
            }
        }
    }

    //! The two log-likelihood ratios of a symbol.
    std::complex<float> soft_bits(int lane, int device) const
    {
        return 2 * root_two * d_evidence.get(lane, device);
    }
    std::complex<float> mean(int lane, int device) const
    {
        return d_means.get(lane, device);
    }

private:
    static constexpr auto root_two = static_cast<float>(M_SQRT2);

    //! Messages are a precision, and a mean times that precision.
    void update(int n, Eigen::Ref<Eigen::ArrayXf> precision)
    {
        const lane_array total =
            lane_view(d_covariance.re(kernels::triangle(n, n))).max(1e-20F).inverse();
        const lane_array extrinsic = (total - precision).max(0);
        lane_view re(d_evidence.re(n));
        lane_view im(d_evidence.im(n));
        re = total * lane_view(d_linear.re(n)) - lane_view(d_pull.re(n));
        im = total * lane_view(d_linear.im(n)) - lane_view(d_pull.im(n));

        lane_view mean_re(d_means.re(n));
        lane_view mean_im(d_means.im(n));
        mean_re = (root_two * re).tanh() / root_two;
        mean_im = (root_two * im).tanh() / root_two;
        const lane_array sure = (1 - mean_re.square() - mean_im.square())
                                    .max((1 + most_certainty * extrinsic).inverse())
                                    .inverse();
        // A belief that is vaguer than its evidence has no Gaussian message, and keeps its
        // old.
        const lane_array step = symbol_damping * (sure > extrinsic).cast<float>();
        precision += step * (sure - extrinsic - precision);
        lane_view pull_re(d_pull.re(n));
        lane_view pull_im(d_pull.im(n));
        pull_re += step * (sure * mean_re - re - pull_re);
        pull_im += step * (sure * mean_im - im - pull_im);
    }

    int d_devices;
    kernels::planes d_gram, d_matched, d_column, d_scales, d_pull, d_evidence, d_means;
    kernels::planes d_covariance, d_linear;
};

} // namespace

void detect_symbols(const burst_map& map,
                    const burst_fit& fit,
                    const std::vector<sender*>& devices)
{
    const burst_air& air = fit.response();
    const int width = air.grid.subcarriers;
    const auto count = static_cast<int>(devices.size());
    const Eigen::ArrayXf weights = fit.disturbance().rsqrt().cast<float>();
    Eigen::MatrixXcf turns(air.times.size(), count);
    for (int n = 0; n < count; ++n) {
        turns.col(n) = air.turns(devices[n]->offset).array() * weights;
        devices[n]->soft_bits.resize(Eigen::Index{ 2 } * map.symbols());
    }

    symbol_batch batch(count);
    Eigen::MatrixXcf means(map.symbols(), count);
    Eigen::MatrixXcf factors(kernels::line_floats, count);
    for (int first = 0; first < map.symbols(); first += kernels::line_floats) {
        allow_interrupt();
        batch.clear();
        for (int chip = 0; chip < map.spreading(); ++chip) {
            // Lanes past the last symbol repeat it.
            Eigen::Array<int, kernels::line_floats, 1> places;
            for (int lane = 0; lane < kernels::line_floats; ++lane) {
                places(lane) = map.place(std::min(first + lane, map.symbols() - 1), chip);
            }
            const decltype(places) symbols = places / width;
            const decltype(places) subcarriers = places - width * symbols;
            const lane_array times = air.times(symbols).cast<float>();
            for (int n = 0; n < count; ++n) {
                factors.col(n) =
                    devices[n]->chips(places).cwiseProduct(turns.col(n)(symbols));
            }
            for (Eigen::Index m = 0; m < fit.residual().cols(); ++m) {
                for (int n = 0; n < count; ++n) {
                    Eigen::Array<std::complex<float>, kernels::line_floats, 1> gains =
                        devices[n]->level.col(m)(subcarriers).array() +
                        times * devices[n]->slope.col(m)(subcarriers).array();
                    gains *= factors.col(n).array();
                    lane_view(batch.gains().re(n)) = gains.real();
                    lane_view(batch.gains().im(n)) = -gains.imag();
                }
                const auto heard = fit.residual().col(m)(places).array();
                batch.observe(heard.real() * weights(symbols),
                              heard.imag() * weights(symbols));
            }
        }
        batch.solve();
        for (int symbol = first;
             symbol < std::min(first + kernels::line_floats, map.symbols());
             ++symbol) {
            for (int n = 0; n < count; ++n) {
                const std::complex<float> bits = batch.soft_bits(symbol - first, n);
                devices[n]->soft_bits.segment<2>(Eigen::Index{ 2 } * symbol) << bits.real(),
                    bits.imag();
                means(symbol, n) = batch.mean(symbol - first, n);
            }
        }
    }
    for (int n = 0; n < count; ++n) {
        devices[n]->sent = map.spread(devices[n]->chips, means.col(n));
    }
}

} // namespace gr::jadce
