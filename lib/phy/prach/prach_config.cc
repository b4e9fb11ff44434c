// SPDX-License-Identifier: GPL-3.0-or-later
#include "base/bounds.h"
#include "dsp/chirp_z.h"
#include "phy/prach/roots.h"
#include "phy/prach/waveform.h"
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

// TS 38.211, tables 6.3.3.1-1 and -2.
constexpr std::array<preamble_format, 13> preamble_formats{ { { "0", 1250, 1, 3168 },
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
                                                              { "C2", 0, 4, 2048 } } };

// N_CS of the unrestricted sets: tables 6.3.3.1-5, -6 and -7.
using shift_table = std::array<int, 16>;
constexpr shift_table shifts_at_1250{ 0,  13, 15, 18, 22,  26,  32,  38,
                                      46, 59, 76, 93, 119, 167, 279, 419 };
constexpr shift_table shifts_at_5000{ 0,  13, 26, 33,  38,  41,  49,  55,
                                      64, 76, 93, 119, 139, 209, 279, 419 };
constexpr shift_table shifts_of_short{ 0,  2,  4,  6,  8,  10, 12, 13,
                                       15, 17, 19, 23, 27, 34, 46, 69 };

const preamble_format& find_preamble_format(const std::string& name)
{
    for (const preamble_format& each : preamble_formats) {
        if (name == each.name) {
            return each;
        }
    }
    refuse("format is \"",
           name,
           "\": it must be 0, 1, 2, 3, A1, A2, A3, B1, B2, B3, B4, C0 or C2");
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
    const std::array<double, 5> allowed{ 0, 15e3, 30e3, 60e3, 120e3 };
    if (std::find(allowed.begin(), allowed.end(), spacing) == allowed.end()) {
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
                           const std::string& restricted_set)
    : d_format(format), d_root_index(root_index), d_zone(zone)
{
    if (restricted_set != "unrestricted") {
        refuse("restricted_set is \"",
               restricted_set,
               "\": it must be \"unrestricted\", as the restricted sets of type A and B, "
               "for high speeds, are not supported");
    }
    const preamble_format& known = find_preamble_format(format);
    const bool is_long = known.spacing > 0;
    d_spacing = checked_subcarrier_spacing(known, spacing);
    d_length = is_long ? 839 : 139;
    check_between("root_index", root_index, 0, d_length - 2);
    check_between("zone", zone, 0, 15);
    d_repeats = known.repeats;
    d_cyclic_shift = (!is_long            ? shifts_of_short
                      : d_spacing == 1250 ? shifts_at_1250
                                          : shifts_at_5000)
                         .at(zone);
    d_prefix = known.prefix / 30.72e6 * (is_long ? 1 : 15e3 / d_spacing);
}

double prach_config::max_delay() const
{
    return prach::zone_width(*this) / (d_length * d_spacing);
}

Eigen::VectorXcd prach_config::sequence(int preamble) const
{
    check_between("preamble", preamble, 0, preambles - 1);
    const double position = prach::zone_start(*this, preamble);
    return prach::root_spectrum(*this, preamble / prach::preambles_per_root(*this))
        .cwiseProduct(phase_ramp(d_length, 0, -position / d_length));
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
