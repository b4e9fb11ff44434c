// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/covariance/covariance_frame.h"
#include "linalg/linear_algebra.h"
#include "model/pilots/pilot_book.h"

namespace gr::jadce {
namespace {

// Devices below this share of the mean power add up to too little to estimate.
constexpr double negligible_power = 1e-4;

} // namespace

covariance_frame::covariance_frame(const system_model& model,
                                   const working_basis& basis,
                                   const belief& y)
    : d_model(model), d_basis(basis)
{
    const mode_basis modes =
        diagonalise(antenna_matrix::of_diagonal(basis.signal), y.covariance);
    const antenna_matrix deviation = antenna_matrix::of_diagonal(modes.noise.cwiseSqrt());
    d_from = modes.from * deviation;
    d_to = deviation.inverse() * modes.to;
    d_snr = modes.snr();
    planes white;
    d_frame = unpack(transformed(d_to, y.mean, white));

    // Scaled to equal signal the modes differ only in noise, so those that noise rules are
    // left out, and the rest share its mean.
    const double load = basis.load * basis.prior_covariance.trace() / basis.signal.sum();
    const double best = d_snr.maxCoeff();
    std::vector<int> kept;
    double noise = 0;
    for (int m = 0; m < d_snr.size(); m++) {
        if (d_snr(m) > 0 && (load * d_snr(m) > 1 || d_snr(m) > best / 4)) {
            kept.push_back(m);
            noise += 1 / d_snr(m);
        }
    }
    d_snapshots = static_cast<int>(kept.size());
    d_noise = kept.empty() ? 1 : std::max(noise / d_snapshots, 1e-9 * load);
    const matrix columns =
        d_frame(Eigen::indexing::all, kept) *
        (d_snapshots * d_snr(kept)).cwiseSqrt().cwiseInverse().asDiagonal();
    const bool wide = columns.cols() > columns.rows() && !columns.isZero(0);
    d_root = (wide ? cholesky(gram(columns)).root : columns).adjoint();
}

matrix covariance_frame::pilots(const std::vector<int>& devices,
                                const std::vector<delay_cfo>& at) const
{
    matrix columns(d_model.length(), devices.size());
    for (Eigen::Index i = 0; i < columns.cols(); i++) {
        columns.col(i) = d_model.columns().signature(
            devices[i], at.empty() ? delay_cfo(0, 0) : at[devices[i]], 1);
    }
    return columns;
}

void covariance_frame::conclude(const vector& powers,
                                device_belief& x,
                                estimate_result& result,
                                frame_evidence& evidence,
                                planes* sightings,
                                const std::vector<delay_cfo>& at) const
{
    std::vector<int> heard;
    for (int n = 0; n < powers.size(); n++) {
        const double usual = d_basis.strength(n) * d_model.prior().activity()(n);
        if (usual > 0 && (sightings != nullptr || powers(n) > negligible_power * usual)) {
            heard.push_back(n);
        }
    }
    const vector own = powers(heard);
    const matrix columns = pilots(heard, at);
    const eigensystem spread = decompose(gram(columns * own.cwiseSqrt().asDiagonal()));
    const Eigen::ArrayXXd precisions =
        1 / (1 + spread.values.cwiseMax(0).lazyProduct(d_snr.transpose()).array());
    const matrix scores = adjoint_product(spread.vectors, d_frame).array() * precisions;
    const matrix reach = adjoint_product(columns, spread.vectors);
    // In these directions no term cancels another, so single precision is enough.
    const auto match = [&](const vector& by_device, const vector& by_mode, planes& out) {
        planes left(d_model.devices(), d_model.length());
        for (int l = 0; l < left.cols(); l++) {
            for (int i = 0; i < reach.rows(); i++) {
                left.set(heard[i], l, std::complex<float>(by_device(i) * reach(i, l)));
            }
        }
        planes right;
        pack(scores * by_mode.asDiagonal(), right);
        kernels::multiply({ left }, right, out);
    };
    match(own, d_snr, x.mean);
    if (!d_from.is_identity()) {
        const planes in_modes = std::move(x.mean);
        x.mean = {};
        transform(d_from, in_modes, x.mean);
    }

    const vector user_scale = inverse_energies(d_basis);
    const Eigen::MatrixXd reach_powers = reach.cwiseAbs2();
    const vector explained = reach_powers.transpose().lazyProduct(
        vector(own.cwiseAbs2().cwiseProduct(user_scale(heard))));
    const vector left =
        powers.dot(user_scale) -
        d_snr.array() *
            (precisions.colwise() * explained.array()).colwise().sum().transpose();
    x.error = (d_basis.from * d_from)
                  .around(antenna_matrix::of_diagonal(d_snr.cwiseProduct(left.cwiseMax(0))))
                  .trace();

    // Fitted powers leave too little. That says the noise is lower only as far as noise,
    // and not other devices, fills the weakest directions.
    const double left_over = std::max(scores.squaredNorm() / precisions.sum(), 1e-300);
    const double noise_share = precisions.square().sum() / precisions.sum();
    result.residual = std::max(left_over, 1 - noise_share * (1 - left_over));
    if (sightings != nullptr) {
        const antenna_matrix back = d_to.adjoint();
        const vector curvature = precisions.colwise().mean();
        evidence.curvature = back.around(antenna_matrix::of_diagonal(curvature));
        evidence.scatter = back.around(antenna_matrix::of(
            scatter(scores,
                    vector::Constant(scores.rows(),
                                     result.residual / (left_over * d_model.length())))));
        Eigen::ArrayXXf gains =
            Eigen::ArrayXXf::Ones(d_model.devices(), d_model.antennas());
        gains(heard, Eigen::indexing::all) =
            (reach_powers * precisions.matrix()).cast<float>();
        planes in_modes;
        match(vector::Ones(own.size()), vector::Ones(d_snr.size()), in_modes);
        scale_rows(gains.inverse(), in_modes);
        transform(d_from, in_modes, *sightings);
        evidence.r = sightings;
        // What a silent device's filter hears, if pilots lie evenly in all directions.
        evidence.r_noise =
            d_from.around(antenna_matrix::of_diagonal(curvature.cwiseInverse()));
    }
}

} // namespace gr::jadce
