// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/support/polish.h"
#include "estimation/support/newton.h"
#include "linalg/linear_algebra.h"

namespace gr::jadce {
namespace {

constexpr int most_newton_steps = 30;
constexpr double first_share = 0.9; // of their steps that members take at first
// The gain in nats, for each member and antenna, at which the error is within 0.02 dB of
// its least.
constexpr double worthwhile_gain = 0.005;
// The squared deviations by which members press on a limit sum to under 1 each by chance.
// These margins leave one false report in about 1e5 frames.
constexpr double pressure_for_each = 2;
constexpr double pressure_margin = 16;

struct local_shape : place_shape {
    //! The part of the curvature that comes from the residual. With paths, the rest is
    //! their prior's.
    Eigen::Vector2d in_residual = Eigen::Vector2d::Zero();
    std::array<matrix, 2> drift; //!< of the amplitudes, along each axis
};

// The blocks of derivatives(): the columns, their two slopes, and the three second ones.
constexpr int slope_block(int axis) { return 1 + axis; }
constexpr int bend_block(int a, int b) { return 3 + a + b; }

//! The inner products of a member's derivatives with its columns, and then with the
//! residual.
matrix
derivatives(const exact_frame& frame, const hypothesis& member, const matrix& residual)
{
    const channel_response& response = frame.model.columns().response();
    const int rank = frame.rank;
    // Each derivative also has a factor of 2 pi j, which waits until the matrices are
    // small.
    const auto by_delay = response.axis(delay_axis).turns().asDiagonal();
    const auto by_offset = response.axis(cfo_axis).turns().asDiagonal();
    matrix all(member.columns.rows(), 6 * rank);
    const auto block = [&](int index) { return all.middleCols(index * rank, rank); };
    auto slope = block(slope_block(delay_axis));
    auto bend = block(bend_block(delay_axis, delay_axis));
    slope = block(0) = member.columns;

    // The delay acts on the spectrum, which lies behind the turn of the offset.
    const bool turned = response.rows_are_times() && member.at(cfo_axis) != 0;
    const Eigen::VectorXcd turn =
        turned ? response.axis(cfo_axis).ramp(member.at(cfo_axis)) : Eigen::VectorXcd();
    if (turned) {
        slope = turn.conjugate().asDiagonal() * slope;
    }
    response.to_spectrum(slope);
    slope = by_delay * slope;
    bend = by_delay * slope;
    for (auto* each : { &slope, &bend }) {
        response.to_rows(*each);
        if (turned) {
            *each = turn.asDiagonal() * *each;
        }
    }
    block(slope_block(cfo_axis)) = by_offset * block(0);
    for (const int axis : { delay_axis, cfo_axis }) {
        block(bend_block(axis, cfo_axis)) = by_offset * block(slope_block(axis));
    }

    matrix products(all.cols(), rank + residual.cols());
    products << adjoint_product(all, member.columns), adjoint_product(all, residual);
    products.middleRows(rank, 2 * rank) *= std::complex<double>(0, -2 * M_PI);
    products.bottomRows(3 * rank) *= -4 * M_PI * M_PI;
    return products;
}

double real_dot(const matrix_view& a, const matrix_view& b)
{
    return a.conjugate().cwiseProduct(b).sum().real();
}

// The slope is exact, but for the log-determinant, which hardly moves. The curvature takes
// the other members for white noise, at the level that this one's posterior shows.
local_shape shape_about(const exact_frame& frame, const linear_fit& fit, std::size_t index)
{
    const hypothesis& member = fit.members[index];
    const int rank = frame.rank;
    const auto top = static_cast<Eigen::Index>(index) * rank;
    const matrix products = derivatives(frame, member, fit.residual);
    const matrix_view overlaps = products.leftCols(rank);
    const matrix_view scores = products.rightCols(fit.residual.cols());
    local_shape shape;
    shape.drift.fill(matrix::Zero(rank, frame.y.cols()));
    for (std::size_t c = 0; c < frame.classes.size(); c++) {
        const mode_class& modes = frame.classes[c];
        const double precision = 1 / frame.variance(modes, member.level, fit.noise);
        const auto root =
            fit.roots[c].middleCols(top, rank).bottomRows(fit.columns.cols() - top);
        const double told =
            inverse(adjoint_product(root, root)).trace().real() - rank * precision;
        const double reach =
            std::clamp(told / overlaps.topRows(rank).trace().real(), 0.0, 1.0);
        const matrix covariance = inverse(reach * overlaps.topRows(rank) +
                                          precision * matrix::Identity(rank, rank));

        const auto mean = fit.mean.block(top, modes.first, rank, modes.count);
        matrix heard = scores.middleCols(modes.first, modes.count);
        add_product(heard, reach, overlaps, mean);
        const auto block = [&](int which) { return heard.middleRows(which * rank, rank); };
        for (const int a : { delay_axis, cfo_axis }) {
            auto drift = shape.drift.at(a).middleCols(modes.first, modes.count);
            drift = product(covariance, block(slope_block(a)));
            const auto overlap = [&](int which) {
                return overlaps.middleRows(which * rank, rank);
            };
            const matrix followed = product(overlap(slope_block(a)), drift);
            shape.in_residual(a) +=
                reach * (real_dot(drift, product(overlap(0), drift)) +
                         2 * real_dot(mean, followed) -
                         real_dot(mean, product(overlap(bend_block(a, a)), mean)));
            shape.slope(a) += real_dot(mean, block(slope_block(a)));
            for (const int b : { delay_axis, cfo_axis }) {
                shape.curvature(a, b) -= real_dot(drift, block(slope_block(b))) +
                                         real_dot(mean, block(bend_block(a, b)));
            }
        }
    }
    shape.slope *= 2 / fit.noise;
    shape.in_residual *= 2 / fit.noise;
    shape.curvature *= 2 / fit.noise;
    return shape;
}

//! Laplace's approximation, kept from claiming more than the whole range.
void weigh_place(const exact_frame& frame,
                 const local_shape& shape,
                 const matrix& mean,
                 hypothesis& member)
{
    const channel_response& response = frame.model.columns().response();
    member.log_share = member.place_freedom = 0;
    double error = 0;
    for (const int a : { delay_axis, cfo_axis }) {
        if (response.axis(a).is_searched()) {
            const double squared_span = std::pow(response.axis(a).span(), 2);
            const double curvature = std::max(shape.curvature(a, a), 0.0);
            member.log_share -= std::log1p(curvature * squared_span / (2 * M_PI)) / 2;
            member.place_freedom += std::clamp(shape.in_residual(a), 0.0, curvature) /
                                    (curvature + 12 / squared_span) / 2;
            error += frame.user_energies(response.row_of(shape.drift.at(a)))(0) /
                     (curvature + 12 / squared_span);
        }
    }
    member.blur = error / (frame.user_energies(response.row_of(mean))(0) + 1e-300);
}

} // namespace

linear_fit polish(const exact_frame& frame, linear_fit fit)
{
    const channel_response& response = frame.model.columns().response();
    if (!response.axis(delay_axis).is_searched() &&
        !response.axis(cfo_axis).is_searched()) {
        return fit;
    }
    const auto survey = [&](linear_fit& current) {
        std::vector<place_shape> shapes;
        for (int i = 0; i < static_cast<int>(current.members.size()); i++) {
            const local_shape shape = shape_about(frame, current, i);
            weigh_place(frame,
                        shape,
                        current.mean.middleRows(i * frame.rank, frame.rank),
                        current.members[i]);
            shapes.push_back({ shape.slope, shape.curvature });
        }
        return shapes;
    };
    const double enough =
        worthwhile_gain * static_cast<double>(fit.members.size()) * frame.model.antennas();
    return climb_places(
        frame,
        std::move(fit),
        { response.axes(), survey, enough, first_share, most_newton_steps });
}

std::string binding_limit(const exact_frame& frame, const linear_fit& fit)
{
    struct limit {
        const char* name;
        double pressure = -pressure_margin;
    };
    std::array<limit, 3> limits{ { { "max_delay" }, { "min_delay" }, { "max_offset" } } };
    const channel_response& response = frame.model.columns().response();
    const double to_measured_noise = fit.noise / std::max(fit.misfit(), 1.0);
    std::size_t witnesses = 0;
    // First those that polishing has left at an end, then any for an axis that has no
    // range.
    for (const bool searched : { true, false }) {
        const auto stands_at_end = [&](const hypothesis& member, int a) {
            const search_axis& axis = response.axis(a);
            return axis.extent() > 0 && axis.is_searched() == searched &&
                   (member.at(a) <= axis.low() || member.at(a) >= axis.high());
        };
        for (std::size_t i = 0; i < fit.members.size() && witnesses < limit_witnesses;
             i++) {
            const hypothesis& member = fit.members[i];
            if (!stands_at_end(member, delay_axis) && !stands_at_end(member, cfo_axis)) {
                continue;
            }
            witnesses++;
            const local_shape shape = shape_about(frame, fit, i);
            for (const int a : { delay_axis, cfo_axis }) {
                const double slope = shape.slope(a);
                if (stands_at_end(member, a) &&
                    presses_on_limit(response.axis(a), member.at(a), slope)) {
                    limits.at(a == cfo_axis ? 2
                              : slope > 0   ? 0
                                            : 1)
                        .pressure +=
                        to_measured_noise * slope *
                            step_along(response.axis(a), slope, shape.curvature(a, a)) -
                        pressure_for_each;
                }
            }
        }
    }
    const limit& hardest =
        *std::max_element(limits.begin(), limits.end(), [](const limit& a, const limit& b) {
            return a.pressure < b.pressure;
        });
    return hardest.pressure > 0 ? hardest.name : "";
}

} // namespace gr::jadce
