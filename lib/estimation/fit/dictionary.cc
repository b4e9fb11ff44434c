// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/fit/dictionary.h"

namespace gr::jadce {
namespace {

constexpr int moment_entries = 1 << 18; // 2 MB
// Moments vary slowly with the delay, so its range has at most so many steps.
constexpr double most_delay_steps = 96;

} // namespace

dictionary::dictionary(layout given)
    : d_layout(std::move(given)), d_ones(kernels::padded_column(length(), 1))
{
    if (d_layout.modes.size() == 0) {
        d_layout.mode_sums.setOnes(1, 1);
    }
    pack(d_layout.modes, d_modes);
    d_layout.modes = {};
    for (const int name : { delay_axis, cfo_axis }) {
        const vector turns = axis(name).turns() / std::max(axis(name).extent(), 1e-300);
        d_centres.at(name) = axis(name).extent() > 0 ? turns.mean() : 0;
        d_weights.at(name) =
            padded_floats(axis(name).extent() > 0 ? vector(turns.array() - turns.mean())
                                                  : vector::Zero(turns.size()));
    }
    const Eigen::ArrayXd times =
        Eigen::ArrayXf::Map(d_weights[cfo_axis].data(), axis(cfo_axis).turns().size())
            .cast<double>();
    d_legendre = { padded_floats(std::sqrt(12.0) * times),
                   padded_floats(std::sqrt(180.0) * (times.square() - 1.0 / 12)) };

    const int size = 3 * static_cast<int>(mode_sums().size());
    // A delay moves a pilot of time samples through the times that a CFO weighs.
    if (d_layout.dual_axis == cfo_axis && axis(cfo_axis).is_searched()) {
        d_delay_steps = static_cast<int>(
            std::clamp(std::ceil(axis(delay_axis).span() * axis(delay_axis).extent()),
                       1.0,
                       most_delay_steps));
    }
    d_moment_keys.resize(
        std::clamp(moment_entries / (size * size), 1, pilots() * d_delay_steps));
    d_moments.resize(d_moment_keys.size() * size * size);
    d_gains = d_ones; // so that the next line changes them
    set_gains({});
}

void dictionary::set_rank(int rank)
{
    d_version += static_cast<int>(rank != d_rank);
    d_rank = rank;
}

void dictionary::set_gains(const vector& gains)
{
    if (gains.size() == 0 && d_gains.empty()) {
        return;
    }
    const vector& own = d_layout.pilot_gains;
    const vector all = own.size() == 0     ? gains
                       : gains.size() == 0 ? own
                                           : vector(own.cwiseProduct(gains));
    d_gains = padded_floats(gains);
    d_whitening = padded_floats(all);
    d_unwhitening = padded_floats(all.cwiseInverse());
    std::fill(d_moment_keys.begin(), d_moment_keys.end(), -1);
    d_version++;
}

template <typename Change>
void dictionary::in_dual_domain(planes& values, int first, int count, Change change)
{
    const bool to_times = d_layout.dual_axis == cfo_axis;
    d_dual.resize(static_cast<int>(axis(d_layout.dual_axis).turns().size()), count);
    transform_columns(to_times ? dft_direction::to_times : dft_direction::to_frequencies,
                      { values, first },
                      count,
                      d_dual,
                      0);
    change(d_dual, 0);
    transform_columns(to_times ? dft_direction::to_frequencies : dft_direction::to_times,
                      { d_dual, 0 },
                      count,
                      values,
                      first);
}

//! Calls change(columns, first) where the axis's turns are the rows. A CFO in time acts
//! ahead of the whitening, so that is undone around it.
template <typename Change>
void dictionary::along_axis(
    int name, bool adjoint, planes& values, int first, int count, Change change)
{
    if (name != d_layout.dual_axis) {
        change(values, first);
        return;
    }
    const auto whiten = [&](bool forward) {
        if (!d_whitening.empty()) {
            kernels::weigh_rows((forward ? d_whitening : d_unwhitening).data(),
                                1,
                                { values, first },
                                count,
                                values,
                                first);
        }
    };
    whiten(adjoint);
    in_dual_domain(values, first, count, change);
    whiten(!adjoint);
}

void dictionary::signature(const atom& one, planes& out, int first)
{
    write_signature(one, d_rank, no_axis, out, first);
}

void dictionary::write_signature(
    const atom& one, int rank, int along, planes& out, int first)
{
    const kernels::left_factor& all = d_layout.pilots;
    kernels::weigh_rows((d_gains.empty() ? d_ones : d_gains).data(),
                        all.scale != nullptr ? all.scale[one.pilot] : 1,
                        { all.values, one.pilot },
                        1,
                        out,
                        first);
    if (d_modes.cols() > 0) {
        kernels::modulate(kernels::modulation::set,
                          { out, first },
                          { d_modes, 1 },
                          rank - 1,
                          out,
                          first + 1);
        kernels::modulate(
            kernels::modulation::set, { d_modes, 0 }, { out, first }, 1, out, first);
    }
    for (const int name : { delay_axis, cfo_axis }) {
        const bool fades = name == cfo_axis && one.order > 0;
        if (one.at(name) == 0 && along != name && !fades) {
            continue;
        }
        along_axis(name, false, out, first, rank, [&](planes& values, int from) {
            axis(name).turn(one.at(name), { values, from }, rank, values, from);
            if (along == name) {
                kernels::weigh_rows(
                    d_weights.at(name).data(), 1, { values, from }, rank, values, from);
            }
            if (fades) {
                kernels::weigh_rows(d_legendre.at(one.order - 1).data(),
                                    1,
                                    { values, from },
                                    rank,
                                    values,
                                    from);
            }
        });
    }
}

void dictionary::moments(const atom& one, Eigen::Ref<matrix> out)
{
    const search_axis& delay = axis(delay_axis);
    const double width = delay.span() / d_delay_steps;
    const std::int64_t steps =
        d_delay_steps > 1
            ? std::clamp<std::int64_t>(
                  std::llround((one.at(delay_axis) - delay.low()) / width - 0.5),
                  0,
                  d_delay_steps - 1)
            : 0;
    const std::int64_t key = steps * pilots() + one.pilot;
    const auto slot = static_cast<std::size_t>(key) % d_moment_keys.size();
    const auto most = static_cast<int>(mode_sums().size());
    Eigen::Map<Eigen::MatrixXcf> kept(
        &d_moments[slot * 9 * most * most], 3 * most, 3 * most);
    if (d_moment_keys[slot] != key) {
        atom typical;
        typical.pilot = one.pilot;
        typical.at(delay_axis) = delay.low() + (static_cast<double>(steps) + 0.5) * width;
        d_weighted.resize(length(), 3 * most);
        for (const int along : { no_axis, int{ delay_axis }, int{ cfo_axis } }) {
            write_signature(typical, most, along, d_weighted, (along + 1) * most);
        }
        for (int j = 0; j < kept.cols(); j++) {
            for (int i = j; i < kept.rows(); i++) {
                kept(i, j) = kernels::dot({ d_weighted, i }, { d_weighted, j });
                kept(j, i) = std::conj(kept(i, j));
            }
        }
        d_moment_keys[slot] = key;
    }
    for (int block = 0; block < 9; block++) {
        out.block(block % 3 * d_rank, block / 3 * d_rank, d_rank, d_rank) =
            kept.block(block % 3 * most, block / 3 * most, d_rank, d_rank)
                .cast<std::complex<double>>();
    }
}

void dictionary::weigh(int along, bool adjoint, const planes& in, planes& out)
{
    const int count = out.cols();
    copy_columns(in, 0, count, out, 0);
    along_axis(along, adjoint, out, 0, count, [&](planes& values, int from) {
        kernels::weigh_rows(
            d_weights.at(along).data(), 1, { values, from }, count, values, from);
    });
}

void dictionary::derotate(const delay_cfo& at, const planes& in, planes& out)
{
    out = in;
    for (const int name : { cfo_axis, delay_axis }) {
        if (at(name) != 0) {
            along_axis(name, true, out, 0, in.cols(), [&](planes& values, int from) {
                axis(name).turn(-at(name), { values, from }, in.cols(), values, from);
            });
        }
    }
}

} // namespace gr::jadce
