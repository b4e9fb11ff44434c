// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/bursts/burst_decoder.h"
#include "base/log_odds.h"

namespace gr::jadce {
namespace {

// Of a soft bit: an LLR of 12. A detector whose noise is not quite Gaussian earns no more.
constexpr float surest_bit = 1 - 1.2e-5F;
// The CRC is tried only if no more bits than this are expected to be wrong. Each try
// passes a wrong payload once in 2^32.
constexpr float most_expected_errors = 6;
// In nats: the odds that a burst carries our code, and not the user's own. Where the LLRs
// speak against it, the code's extrinsic bits would be sure and wrong.
constexpr double odds_of_our_code = 3;
// EP divides by 1 less the divergence. These keep a rough estimate of that from running
// wild.
constexpr float most_divergence = 0.6F;
constexpr float largest_soft_bit = 1.5F;

Eigen::Map<Eigen::ArrayXXf, 0, Eigen::OuterStride<>> both_planes(planes& column)
{
    return { column.re(0), column.rows(), 2, Eigen::OuterStride<>(column.padded()) };
}

//! One row of a batch, with a column for each bit of a symbol.
Eigen::Map<Eigen::ArrayXXf, 0, Eigen::Stride<-1, -1>> row_of(planes& batch, int place)
{
    return { batch.re(0) + place, batch.cols(), 2, { batch.padded(), batch.stride() } };
}

} // namespace

void burst_decoder::run(burst* const* all, int count)
{
    d_batch.heard.resize(count, all[0]->llrs.rows());
    for (int place = 0; place < count; ++place) {
        d_heard =
            (both_planes(all[place]->llrs) / 2).tanh().min(surest_bit).max(-surest_bit);
        row_of(d_batch.heard, place) = d_heard;
    }
    kernels::decode_trellis(d_batch);
}

bool burst_decoder::read_packet(int place, burst& one)
{
    const auto soft =
        row_of(d_batch.message, place).col(0).head(one.llrs.rows() - kernels::code_memory);
    if (!((1 - soft.abs()).sum() / 2 < most_expected_errors)) {
        return false;
    }
    d_message.assign(soft.size() / 8, 0);
    for (int n = 0; n < soft.size(); ++n) {
        d_message[n / 8] |= static_cast<unsigned>(soft(n) < 0) << (7U - n % 8);
    }
    one.payload = d_code.check(one.device, d_message);
    if (one.payload) {
        map_qpsk(d_code.encode(one.device, *one.payload), one.symbols);
        one.variances.setZero();
        one.variance = 0;
    }
    return one.payload.has_value();
}

// A posterior symbol has followed the noise, and cancelling it would hide that noise from
// the other bursts and from its own channel's fit. So this sends EP's message: the
// posterior less its linear response to the detector's output, which is Onsager's
// correction.
void burst_decoder::soften(int place, burst& one)
{
    const auto trust =
        static_cast<float>(logistic(d_batch.log_ratio.at(place) + odds_of_our_code));
    d_extrinsic = row_of(d_batch.extrinsic, place);
    d_extrinsic *= trust * surest_bit;
    d_heard = row_of(d_batch.heard, place);
    d_posterior = (d_extrinsic + d_heard) / (1 + d_extrinsic * d_heard);
    // Each bit's response is taken to follow what the code leaves open of it.
    one.sinrs = one.sinrs.max(1e-6F);
    d_divergence = (1 - d_extrinsic.square()).colwise() * one.sinrs;
    const float share =
        ((1 - d_posterior.square()).colwise() * one.sinrs).sum() / d_divergence.sum();
    d_divergence = (share * d_divergence).min(most_divergence);

    const auto llrs = both_planes(one.llrs);
    for (int bit = 0; bit < 2; ++bit) {
        d_posterior.col(bit) = ((d_posterior.col(bit) -
                                 d_divergence.col(bit) * llrs.col(bit) / (2 * one.sinrs)) /
                                (1 - d_divergence.col(bit)))
                                   .min(largest_soft_bit)
                                   .max(-largest_soft_bit);
    }
    d_divergence /= 1 - d_divergence;

    // Without the code, bursts that are updated together can flip each other's symbols for
    // ever. So the message is then a mixture of the old and the new.
    auto soft = both_planes(one.symbols);
    const float kept = (1 - trust) / 2;
    d_posterior = static_cast<float>(M_SQRT1_2) * d_posterior - soft;
    soft += (1 - kept) * d_posterior;
    one.variances =
        (kept * one.variances +
         (1 - kept) * ((d_divergence.col(0) + d_divergence.col(1)) / (2 * one.sinrs) +
                       kept * (d_posterior.col(0).square() + d_posterior.col(1).square())))
            .min(1);
    one.variance = one.variances.mean();
}

} // namespace gr::jadce
