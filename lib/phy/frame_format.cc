// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/arguments.h"
#include "phy/ofdm/grid.h"
#include <gnuradio/jadce/frame_format.h>
#include <bitset>

namespace gr::jadce {
namespace {

void check_ofdm(const frame_format& format)
{
    check_grid(format.ofdm());
    if (format.sample_rate() == 0) {
        refuse_value("sample_rate", 0, "given for OFDM");
    }
    check_slot_fits(format, format.slot_length());
    // The search correlates with the plain sequence, which explains only the band's share
    // of the beacon. Its threshold is about 32 / B, and a beacon off the grid needs twice
    // that.
    constexpr double least_band_samples = 64;
    if (format.beacon_length() > 0 &&
        format.beacon_length() * band_share(format) < least_band_samples) {
        refuse("beacon_length is ",
               format.beacon_length(),
               ", but a beacon in the band of ",
               format.ofdm().subcarriers,
               " subcarriers needs at least ",
               std::ceil(least_band_samples / band_share(format)),
               " samples");
    }
}

void require_ofdm(const frame_format& format)
{
    if (!format.is_ofdm()) {
        refuse("the format has no resource elements, as its fft_size is 0");
    }
}

} // namespace

frame_format::frame_format(int beacon_length,
                           int guard,
                           std::int64_t period,
                           double sample_rate,
                           double start_time,
                           const ofdm_grid& ofdm)
    : d_beacon_length(beacon_length),
      d_guard(beacon_length == 0 ? 0 : guard),
      d_period(period),
      d_sample_rate(sample_rate),
      d_start_time(start_time),
      d_ofdm(ofdm)
{
    const bool in_range = beacon_length >= 64 && beacon_length <= 16384;
    if (beacon_length != 0 && !(in_range && (beacon_length & (beacon_length - 1)) == 0)) {
        refuse_value(
            "beacon_length", beacon_length, "0 or a power of two from 64 to 16384");
    }
    check_between("guard", guard, 0, 65536);
    check_between<std::int64_t>("period", period, 0, 1'000'000'000'000);
    check_between("sample_rate", sample_rate, 0.0, 1e12);
    check_between("start_time", start_time, 0.0, 1e12);
    if (period != 0 && period <= slot_offset()) {
        refuse_value("period",
                     period,
                     "more than beacon and guard, " + std::to_string(slot_offset()) +
                         " samples");
    }
    if (beacon_length == 0 && period == 0) {
        refuse_value("period", period, "given when there is no beacon");
    }
    if (beacon_length == 0 && sample_rate == 0) {
        refuse_value("sample_rate", sample_rate, "given when there is no beacon");
    }
    if (ofdm.fft_size != 0) {
        check_ofdm(*this);
    }
}

std::vector<std::complex<float>> frame_format::beacon() const
{
    // Rudin-Shapiro: the sign counts the pairs of adjacent ones in the index.
    vector shape(d_beacon_length);
    for (unsigned n = 0; n < shape.size(); ++n) {
        shape(n) = std::bitset<32>(n & (n >> 1U)).count() % 2 == 0 ? 1 : -1;
    }
    if (is_ofdm() && d_beacon_length > 0) {
        shape = band_limited(shape, band_share(*this));
    }
    const Eigen::VectorXf samples = shape.cast<float>();
    return { samples.begin(), samples.end() };
}

propagation frame_format::propagation(jadce::propagation air) const
{
    require_ofdm(*this);
    air.frequencies.clear();
    air.times.clear();
    const double duration = (d_ofdm.fft_size + d_ofdm.prefix) / d_sample_rate;
    for (int symbol = 0; symbol < d_ofdm.symbols; ++symbol) {
        for (int k = 0; k < d_ofdm.subcarriers; ++k) {
            air.frequencies.push_back(bin_of(d_ofdm, k) * d_sample_rate / d_ofdm.fft_size);
            air.times.push_back((symbol - 0.5 * (d_ofdm.symbols - 1)) * duration);
        }
    }
    air.check();
    return air;
}

matrix frame_format::modulate(const matrix& elements) const
{
    require_ofdm(*this);
    if (elements.rows() != length()) {
        refuse("there are ",
               elements.rows(),
               " rows, but the slot has ",
               length(),
               " resource elements");
    }
    const Eigen::Index width = d_ofdm.subcarriers;
    matrix all = matrix::Zero(width * all_symbols(d_ofdm), elements.cols());
    all.middleRows(width * first_pilot_symbol(d_ofdm), length()) = elements;
    return modulate_symbols(d_ofdm, all);
}

} // namespace gr::jadce
