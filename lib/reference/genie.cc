// SPDX-License-Identifier: GPL-3.0-or-later
#include "base/checks.h"
#include "linalg/linear_algebra.h"
#include "model/channel/arrivals.h"
#include "model/whitening.h"
#include "reference/linearised.h"
#include <gnuradio/jadce/genie.h>

namespace gr::jadce {
namespace {

void check_comparable(const rows_view& estimate, const rows_view& truth)
{
    if (estimate.rows() != truth.rows() || estimate.cols() != truth.cols()) {
        refuse("estimate is ",
               estimate.rows(),
               " x ",
               estimate.cols(),
               " and truth is ",
               truth.rows(),
               " x ",
               truth.cols(),
               ": they must have the same shape");
    }
    if (!estimate.allFinite() || !truth.allFinite()) {
        refuse("estimate or truth holds NaN or Inf: both must be finite");
    }
}

//! Column m is (A^H A + I / snr(m))^-1 A^H y, through the smaller Gram matrix of A.
matrix ridge_by_mode(const matrix& a, const matrix& y, const vector& snr)
{
    const bool tall = a.rows() >= a.cols();
    const matrix adjoint = a.adjoint();
    const eigensystem modes = decompose(gram(tall ? adjoint : a));
    matrix turned = product(modes.vectors.adjoint(), tall ? product(adjoint, y) : y);
    const double least = 1e-14 * modes.values.maxCoeff();
    for (Eigen::Index m = 0; m < turned.cols(); m++) {
        for (Eigen::Index i = 0; i < turned.rows(); i++) {
            turned(i, m) *=
                modes.values(i) > least ? snr(m) / (1 + snr(m) * modes.values(i)) : 0;
        }
    }
    const matrix solved = product(modes.vectors, turned);
    return tall ? solved : product(adjoint, solved);
}

} // namespace

rows genie(const system_model& model, const frame& frame)
{
    const rows& received = frame.received;
    check_shape("received", received, model.length(), model.antennas());
    check_arrivals(model, frame);
    if (!received.allFinite()) {
        refuse("received holds NaN or Inf: the genie needs a finite frame");
    }
    if (model.receiver().spectrum().size() > 0) {
        jadce::frame white = frame;
        white.received = whitened(model, received);
        return genie(whitened(model), white);
    }
    check_linearisable("the genie", model.receiver());
    std::vector<int> chosen;
    for (int n = 0; n < model.devices(); n++) {
        if (frame.active(n)) {
            chosen.push_back(n);
        }
    }
    rows estimate = rows::Zero(model.devices(), model.antennas());
    if (chosen.empty()) {
        return estimate;
    }

    const prior& law = model.prior();
    const auto count = static_cast<Eigen::Index>(chosen.size());
    const grid_columns& book = model.columns();
    const int rank = book.response().modes_down_to(1e-12);
    matrix pilots(model.length(), count * rank);
    for (Eigen::Index k = 0; k < count; k++) {
        const int n = chosen[k];
        const delay_cfo at =
            book.is_flat() ? delay_cfo(0, 0) : delay_cfo(frame.delays(n), frame.offsets(n));
        pilots.middleCols(k * rank, rank) = model.book().norms()(n) *
                                            std::sqrt(law.gains()(n)) *
                                            book.signature(n, at, rank);
    }
    const linearised_receiver linear(
        model.receiver(), pilots.squaredNorm() / model.length() * law.covariance());

    // Where the channel's and the noise's covariances are both diagonal, modes are
    // independent.
    const mode_basis modes = diagonalise(antenna_matrix::of(law.covariance()),
                                         antenna_matrix::of(linear.noise()));
    const matrix seen = transform_rows(modes.to.full(), linear.observe(received));
    const matrix found =
        transform_rows(modes.from.full(), ridge_by_mode(pilots, seen, modes.snr()));
    for (Eigen::Index k = 0; k < count; k++) {
        estimate.row(chosen[k]) = (std::sqrt(law.gains()(chosen[k])) *
                                   book.response().row_of(found.middleRows(k * rank, rank)))
                                      .cast<std::complex<float>>();
    }
    return estimate;
}

rows genie(const system_model& model, const rows_view& received, const mask& active)
{
    const propagation& channel = model.propagation();
    if (channel.max_delay > channel.min_delay || channel.max_offset > 0) {
        refuse("the model has propagation: the genie needs a frame with its delays and "
               "offsets");
    }
    return genie(model,
                 frame{ {},
                        active,
                        received,
                        vector::Constant(model.devices(), channel.min_delay),
                        vector::Zero(model.devices()) });
}

double nmse(const rows_view& estimate, const rows_view& truth)
{
    check_comparable(estimate, truth);
    const matrix exact = truth.cast<std::complex<double>>();
    if (exact.isZero(0)) {
        refuse("truth is all zero: an NMSE needs a signal, so pool several frames");
    }
    return (matrix(estimate.cast<std::complex<double>>()) - exact).squaredNorm() /
           exact.squaredNorm();
}

rows align_phase(const rows_view& estimate, const rows_view& truth)
{
    check_comparable(estimate, truth);
    matrix aligned = estimate.cast<std::complex<double>>();
    const matrix exact = truth.cast<std::complex<double>>();
    for (Eigen::Index m = 0; m < aligned.cols(); m++) {
        const std::complex<double> overlap = aligned.col(m).dot(exact.col(m));
        if (std::abs(overlap) > 0) {
            aligned.col(m) *= overlap / std::abs(overlap);
        }
    }
    return aligned.cast<std::complex<float>>();
}

} // namespace gr::jadce
