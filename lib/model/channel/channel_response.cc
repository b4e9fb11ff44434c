// SPDX-License-Identifier: GPL-3.0-or-later
#include "model/channel/channel_response.h"
#include "base/checks.h"
#include "dsp/fourier.h"
#include "kernels/phase_ramp.h"
#include "linalg/linear_algebra.h"

namespace gr::jadce {
namespace {

// Past this many cycles over the rows, a double no longer holds a phase to 1e-6.
constexpr double most_cycles = 1e9;

vector as_vector(const std::vector<double>& values)
{
    return vector::Map(values.data(), static_cast<Eigen::Index>(values.size()));
}

double last_path(const propagation& given)
{
    return given.paths.delays.empty() ? 0 : as_vector(given.paths.delays).maxCoeff();
}

void check_time_samples(const propagation& given, int length)
{
    const double reach =
        std::max({ given.max_delay, -given.min_delay, given.max_delay - given.min_delay });
    if (reach > length) {
        refuse("min_delay is ",
               given.min_delay,
               " and max_delay is ",
               given.max_delay,
               ": they are in samples, and must stay within the slot of ",
               length,
               ", after which a delay repeats");
    }
    if (last_path(given) > length) {
        refuse("paths has a delay of ",
               last_path(given),
               ": it is in samples, and must stay within the slot of ",
               length);
    }
    if (given.max_offset > 0.5) {
        refuse("max_offset is ",
               given.max_offset,
               ": it is in cycles a sample, not Hz, and must be at most 0.5");
    }
}

search_axes make_axes(const propagation& given, int length)
{
    given.check();
    vector frequencies(length);
    vector times = vector::Zero(length);
    if (given.frequencies.empty()) {
        check_time_samples(given, length);
        for (int l = 0; l < length; l++) {
            frequencies(l) = static_cast<double>(2 * l < length ? l : l - length) / length;
            times(l) = l - (length - 1) / 2.0;
        }
    } else if (given.frequencies.size() != static_cast<std::size_t>(length)) {
        refuse("frequencies has ",
               given.frequencies.size(),
               " values: it must have one for each of the ",
               length,
               " rows of pilots");
    } else {
        frequencies = as_vector(given.frequencies);
        times = given.times.empty() ? times : as_vector(given.times);
    }
    const double delay = std::max(given.max_delay, -given.min_delay) + last_path(given);
    const double cycles = delay * frequencies.cwiseAbs().maxCoeff() +
                          given.max_offset * times.cwiseAbs().maxCoeff();
    if (cycles > most_cycles) {
        refuse("max_delay, paths and max_offset turn a row by ",
               cycles,
               " cycles: with frequencies, they are in seconds and Hz");
    }
    return { search_axis(-frequencies, given.min_delay, given.max_delay),
             search_axis(times, -given.max_offset, given.max_offset) };
}

//! To the rounding of a double, and over enough rows for the quicker ramp to pay.
bool rises_evenly(const vector& turns)
{
    const Eigen::Index count = turns.size();
    return count >= 4 * kernels::line_floats &&
           (turns - vector::LinSpaced(count, turns(0), turns(count - 1)))
                   .cwiseAbs()
                   .maxCoeff() <= 1e-14 * turns.cwiseAbs().maxCoeff();
}

} // namespace

search_axis::search_axis(vector turns, double low, double high)
    : d_turns(std::move(turns)),
      d_low(low),
      d_high(high),
      d_extent(d_turns.maxCoeff() - d_turns.minCoeff()),
      d_is_even(rises_evenly(d_turns)),
      d_padded_turns(d_turns.begin(), d_turns.end())
{
    d_padded_turns.resize(kernels::round_to_line(static_cast<int>(d_turns.size())));
}

Eigen::VectorXcd search_axis::ramp(double value) const
{
    return d_turns.unaryExpr(
        [value](double turns) { return std::polar(1.0, 2 * M_PI * turns * value); });
}

void search_axis::turn(double value,
                       const kernels::columns_from& in,
                       int count,
                       kernels::planes& out,
                       int first) const
{
    (d_is_even ? kernels::apply_even_ramp
               : kernels::apply_ramp)(d_padded_turns.data(), value, in, count, out, first);
}

channel_response::channel_response(const propagation& given, int length)
    : d_given(given), d_axes(make_axes(given, length))
{
    const path_profile paths =
        given.paths.delays.empty() ? path_profile{ { 0 }, { 1 } } : given.paths;
    d_path_powers = as_vector(paths.powers) / as_vector(paths.powers).sum();
    d_path_responses.resize(length, d_path_powers.size());
    for (int p = 0; p < d_path_powers.size(); p++) {
        d_path_responses.col(p) = axis(delay_axis).ramp(paths.delays[p]);
    }
    const vector amplitudes = d_path_powers.cwiseSqrt();
    const eigensystem fading =
        decompose(gram((d_path_responses * amplitudes.asDiagonal()).adjoint()) / length);
    d_mode_powers = fading.values.reverse().cwiseMax(0);
    d_mode_paths = amplitudes.asDiagonal() * fading.vectors.rowwise().reverse();
    d_modes = product(d_path_responses, d_mode_paths);
}

matrix channel_response::row_of(const Eigen::Ref<const matrix>& amplitudes) const
{
    return product(d_mode_paths.leftCols(amplitudes.rows()).colwise().sum(), amplitudes);
}

int channel_response::modes_down_to(double share) const
{
    return count_leading(d_mode_powers, share);
}

void channel_response::to_spectrum(Eigen::Ref<matrix> columns) const
{
    if (rows_are_times()) {
        to_frequencies(columns);
    }
}

void channel_response::to_rows(Eigen::Ref<matrix> columns) const
{
    if (rows_are_times()) {
        to_times(columns);
    }
}

matrix channel_response::send(Eigen::VectorXcd pilot,
                              const delay_cfo& at,
                              const matrix& filters) const
{
    to_spectrum(pilot);
    return send_spectrum(std::move(pilot), at, filters);
}

matrix channel_response::send_spectrum(Eigen::VectorXcd spectrum,
                                       const delay_cfo& at,
                                       const Eigen::Ref<const matrix>& filters) const
{
    spectrum.array() *= axis(delay_axis).ramp(at(delay_axis)).array();
    matrix sent = spectrum.asDiagonal() * filters;
    to_rows(sent);
    if (at(cfo_axis) != 0) {
        sent = axis(cfo_axis).ramp(at(cfo_axis)).asDiagonal() * sent;
    }
    return sent;
}

} // namespace gr::jadce
