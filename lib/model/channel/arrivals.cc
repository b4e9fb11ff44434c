// SPDX-License-Identifier: GPL-3.0-or-later
#include "model/channel/arrivals.h"
#include "base/checks.h"
#include "linalg/linear_algebra.h"
#include "model/entrywise.h"
#include "model/priors/power_spread.h"

namespace gr::jadce {
namespace {

// Far finer than the solver's levels, so that the simulator does not share its error.
constexpr double level_step_db = 0.1;

//! A device's power in this frame, drawn given its row. The row is all that passes from the
//! block that draws devices to the one that draws paths.
class level_sampler
{
public:
    explicit level_sampler(const prior& law)
        : d_levels(spread_levels(law.spread_db(), level_step_db))
    {
        if (d_levels.size() > 1) {
            const eigensystem modes = decompose(law.covariance());
            const auto rank =
                (modes.values.array() > 1e-9 * modes.values.maxCoeff()).count();
            d_whiten = modes.values.tail(rank).cwiseSqrt().cwiseInverse().asDiagonal() *
                       modes.vectors.rightCols(rank).adjoint();
        }
    }

    double draw(random_source& random, const matrix& row, double gain) const
    {
        if (d_whiten.size() == 0 || gain == 0) {
            return 1;
        }
        const double energy = transform_rows(d_whiten, row).squaredNorm() / gain;
        Eigen::ArrayXd chances = -energy / d_levels - d_whiten.rows() * d_levels.log();
        normalise_log_weights(chances);
        Eigen::Index level = 0;
        double left = random.uniform() - chances(0);
        while (left > 0 && level + 1 < chances.size()) {
            left -= chances(++level);
        }
        return d_levels(level);
    }

private:
    Eigen::ArrayXd d_levels;
    matrix d_whiten;
};

void draw_paths(const system_model& model, random_source& random, frame& drawn)
{
    const prior& law = model.prior();
    const vector& powers = model.columns().response().path_powers();
    const level_sampler levels(law);
    const matrix root = covariance_root(law.covariance());
    for (int n = 0; n < model.devices(); n++) {
        if (!drawn.active(n)) {
            continue;
        }
        // Independent paths, conditioned on their sum.
        const matrix row = drawn.channels.row(n).cast<std::complex<double>>();
        const double power = law.gains()(n) * levels.draw(random, row, law.gains()(n));
        matrix paths = (power * powers).cwiseSqrt().asDiagonal() *
                       transform_rows(root,
                                      random.gaussian(static_cast<int>(powers.size()),
                                                      model.antennas(),
                                                      model.field()));
        paths += product(powers.cast<std::complex<double>>(), row - paths.colwise().sum());
        drawn.paths.emplace_back(paths.cast<std::complex<float>>());
    }
}

} // namespace

void draw_arrivals(const system_model& model, random_source& random, frame& drawn)
{
    drawn.delays = drawn.offsets = vector::Zero(model.devices());
    if (model.columns().is_flat()) {
        return;
    }
    const channel_response& response = model.columns().response();
    const auto draw = [&](int name) {
        return response.axis(name).low() + response.axis(name).span() * random.uniform();
    };
    // Silent devices draw too, so that who is active moves nobody's delay.
    for (int n = 0; n < model.devices(); n++) {
        const double delay = draw(delay_axis);
        const double offset = draw(cfo_axis);
        drawn.delays(n) = drawn.active(n) ? delay : 0;
        drawn.offsets(n) = drawn.active(n) ? offset : 0;
    }
    draw_paths(model, random, drawn);
}

void check_arrivals(const system_model& model, const frame& drawn)
{
    const auto check_count = [&](const char* name, Eigen::Index count) {
        if (count != model.devices()) {
            refuse(name,
                   " has ",
                   count,
                   " values: it must have one for each of the ",
                   model.devices(),
                   " devices");
        }
    };
    check_count("active", drawn.active.size());
    if (model.columns().is_flat()) {
        return;
    }
    check_count("delays", drawn.delays.size());
    check_count("offsets", drawn.offsets.size());
    if (!drawn.delays.allFinite() || !drawn.offsets.allFinite()) {
        refuse("delays or offsets holds NaN or Inf: both must be finite");
    }
}

void for_each_part(const system_model& model,
                   const frame& drawn,
                   const std::function<void(const matrix&)>& take)
{
    const channel_response& response = model.columns().response();
    for (int n = 0, next = 0; n < model.devices(); n++) {
        if (!drawn.active(n)) {
            continue;
        }
        const Eigen::VectorXcd pilot = model.book().norms()(n) * model.book().direction(n);
        const matrix gains =
            (!drawn.paths.empty() ? drawn.paths.at(next++) : rows(drawn.channels.row(n)))
                .cast<std::complex<double>>();
        take(model.columns().is_flat()
                 ? product(pilot, gains)
                 : response.send(pilot,
                                 { drawn.delays(n), drawn.offsets(n) },
                                 product(response.path_responses(), gains)));
    }
}

} // namespace gr::jadce
