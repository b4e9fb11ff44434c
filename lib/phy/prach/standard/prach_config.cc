// SPDX-License-Identifier: GPL-3.0-or-later
#include "base/bounds.h"
#include "dsp/chirp_z.h"
#include "phy/prach/standard/numerology.h"
#include "phy/prach/standard/roots.h"
#include "phy/prach/standard/spelling.h"
#include "phy/prach/standard/waveform.h"
#include <algorithm>
#include <array>

namespace gr::jadce {
namespace {

struct preamble_format {
    const char* name;
    double spacing; //!< 0 for the short formats, which have a choice
    int repeats;
    int prefix; //!< in samples at 30.72 MS/s; for the short formats, at 15 kHz
};

// TS 38.211, tables 6.3.3.1-1 and -2, and TS 36.211, table 5.7.1-1.
constexpr std::array<preamble_format, 17> preamble_formats{
    { { "0", 1250, 1, 3168 },
      { "1", 1250, 2, 21024 },
      { "2", 1250, 4, 4688 },
      { "3", 5000, 4, 3168 },
      { "A1", 0, 2, 288 },
      { "A2", 0, 4, 576 },
      { "A3", 0, 6, 864 },
      { "B1", 0, 2, 216 },
      { "B2", 0, 4, 360 },
      { "B3", 0, 6, 504 },
      { "B4", 0, 12, 936 },
      { "C0", 0, 1, 1240 },
      { "C2", 0, 4, 2048 },
      { "LTE0", 1250, 1, 3168 },
      { "LTE1", 1250, 1, 21024 },
      { "LTE2", 1250, 2, 6240 },
      { "LTE3", 1250, 2, 21024 } }
};

//! N_CS by zone: TS 38.211, tables 6.3.3.1-5, -6 and -7.
std::vector<int> shifts_by_zone(double spacing, const std::string& set)
{
    if (spacing == 1250 && set == "A") {
        return { 15, 18, 22, 26, 32, 38, 46, 55, 68, 82, 100, 128, 158, 202, 237 };
    }
    if (spacing == 1250 && set == "B") {
        return { 15, 18, 22, 26, 32, 38, 46, 55, 68, 82, 100, 118, 137 };
    }
    if (spacing == 1250) {
        return { 0, 13, 15, 18, 22, 26, 32, 38, 46, 59, 76, 93, 119, 167, 279, 419 };
    }
    if (spacing == 5000 && set == "A") {
        return { 36, 57, 72, 81, 89, 94, 103, 112, 121, 132, 137, 152, 173, 195, 216, 237 };
    }
    if (spacing == 5000 && set == "B") {
        return { 36, 57, 60, 63, 65, 68, 71, 77, 81, 85, 97, 109, 122, 137 };
    }
    if (spacing == 5000) {
        return { 0, 13, 26, 33, 38, 41, 49, 55, 64, 76, 93, 119, 139, 209, 279, 419 };
    }
    return { 0, 2, 4, 6, 8, 10, 12, 13, 15, 17, 19, 23, 27, 34, 46, 69 };
}

const preamble_format* find_preamble_format(const std::string& name)
{
    for (const preamble_format& each : preamble_formats) {
        if (name == each.name) {
            return &each;
        }
    }
    return nullptr;
}

//! As the table has it, or for a mixed format as in "A1/B1".
std::string format_name(const std::string& given)
{
    std::string name = prach::plain_spelling(given, { "PREAMBLE", "FORMAT", "NR" });
    if (name == "A1B1" || name == "A2B2" || name == "A3B3") {
        return name.insert(2, "/");
    }
    if (find_preamble_format(name) == nullptr) {
        refuse("format is \"",
               given,
               "\": it must be 0, 1, 2, 3, A1, A2, A3, B1, B2, B3, B4, C0, C2, A1/B1, "
               "A2/B2, A3/B3, LTE0, LTE1, LTE2 or LTE3");
    }
    return name;
}

std::string restricted_set_name(const std::string& given)
{
    const std::string name = prach::plain_spelling(given, { "RESTRICTED", "SET", "TYPE" });
    if (name != "A" && name != "B" && name != "UNRESTRICTED") {
        refuse("restricted_set is \"", given, "\": it must be unrestricted, A or B");
    }
    return name.size() == 1 ? name : "unrestricted";
}

bool is_numerology(double spacing)
{
    return spacing == 15e3 || spacing == 30e3 || spacing == 60e3 || spacing == 120e3;
}

double checked_subcarrier_spacing(const preamble_format& format, double spacing)
{
    if (format.spacing > 0) {
        if (spacing != 0 && spacing != format.spacing) {
            refuse("spacing is ",
                   spacing,
                   ": format ",
                   format.name,
                   " has ",
                   format.spacing,
                   " Hz");
        }
        return format.spacing;
    }
    if (spacing != 0 && !is_numerology(spacing)) {
        refuse("spacing is ",
               spacing,
               ": format ",
               format.name,
               " has 15000, 30000, 60000 or 120000 Hz");
    }
    return spacing == 0 ? 15e3 : spacing;
}

} // namespace

prach_config::prach_config(const std::string& format,
                           int root_index,
                           int zone,
                           double spacing,
                           const std::string& restricted_set,
                           double carrier_spacing,
                           std::optional<int> symbol)
    : d_format(format_name(format)),
      d_root_index(root_index),
      d_zone(zone),
      d_restricted_set(restricted_set_name(restricted_set)),
      d_symbol(symbol)
{
    const bool is_mixed = d_format.size() == 5;
    const preamble_format* known =
        find_preamble_format(is_mixed ? d_format.substr(0, 2) : d_format);
    const bool is_long = known->spacing > 0;
    d_spacing = checked_subcarrier_spacing(*known, spacing);
    d_length = is_long ? 839 : 139;
    d_repeats = known->repeats;
    check_between("root_index", root_index, 0, d_length - 2);

    if (!is_long && d_restricted_set != "unrestricted") {
        refuse("restricted_set is \"",
               restricted_set,
               "\": format ",
               d_format,
               " is short, and only the long formats have restricted sets");
    }
    const std::vector<int> shifts = shifts_by_zone(d_spacing, d_restricted_set);
    check_between("zone", zone, 0, static_cast<int>(shifts.size()) - 1);
    d_cyclic_shift = shifts.at(zone);

    if (carrier_spacing != 0 && !is_numerology(carrier_spacing)) {
        refuse("carrier_spacing is ",
               carrier_spacing,
               ": it must be 15000, 30000, 60000 or 120000 Hz");
    }
    const double numerology = std::max(15e3, d_spacing);
    d_carrier_spacing = carrier_spacing == 0 ? numerology : carrier_spacing;

    if (symbol) {
        check_between("symbol", *symbol, 0, prach::symbols_in_subframe(numerology) - 1);
        // The B is a slot's last occasion, after which no other fits.
        if (is_mixed &&
            *symbol % prach::slot_symbols + 2 * d_repeats > prach::slot_symbols) {
            known = find_preamble_format(d_format.substr(3));
        }
        d_format = known->name;
    }
    d_prefix = known->prefix / prach::basic_rate * 15e3 / numerology;
    if (symbol && !is_long) {
        d_prefix += prach::extra_prefix(*symbol, d_spacing, duration());
    }
}

double prach_config::max_delay() const
{
    return prach::zone_width(*this) / (d_length * d_spacing);
}

std::vector<int> prach_config::roots() const
{
    std::vector<int> all;
    for (const prach::shifted_root& each : prach::shifted_roots(*this)) {
        all.push_back(each.u);
    }
    return all;
}

Eigen::VectorXcd prach_config::sequence(int preamble) const
{
    check_between("preamble", preamble, 0, preambles - 1);
    const prach::shifted_root own = prach::shifted_roots(*this).at(preamble);
    return prach::root_spectrum(d_length, own.u)
        .cwiseProduct(phase_ramp(d_length, 0, static_cast<double>(own.shift) / d_length));
}

std::vector<std::complex<float>>
prach_config::waveform(int preamble, double sample_rate, double center, double delay) const
{
    prach::check_band(*this, sample_rate, center);
    check_between("delay", delay, 0, 0.01); // a radio frame
    const double silent = std::ceil(delay * sample_rate - prach::sample_slack);
    std::vector<std::complex<float>> samples = prach::synthesize(
        *this, preamble, sample_rate, center, silent - delay * sample_rate);
    samples.insert(samples.begin(), static_cast<std::size_t>(silent), 0);
    return samples;
}

} // namespace gr::jadce
