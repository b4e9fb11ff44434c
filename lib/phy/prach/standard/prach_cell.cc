// SPDX-License-Identifier: GPL-3.0-or-later
#include "base/bounds.h"
#include "phy/prach/standard/configurations.h"
#include "phy/prach/standard/numerology.h"
#include "phy/prach/standard/spelling.h"
#include <gnuradio/jadce/prach_cell.h>
#include <array>

namespace gr::jadce {
namespace {

constexpr int block_subcarriers = 12;
constexpr int most_resource_blocks = 275;
constexpr int system_frames = 1024;
constexpr double frame_time = prach::frame_subframes * prach::subframe_time;

struct allocation {
    double spacing;
    double carrier_spacing;
    int blocks; //!< N_RB^RA
    int guard;  //!< k-bar: the preamble's subcarriers that are left out below it
};

// TS 38.211, table 6.3.3.2-1, in FR1.
constexpr std::array<allocation, 12> nr_allocations{ { { 1250, 15e3, 6, 7 },
                                                       { 1250, 30e3, 3, 1 },
                                                       { 1250, 60e3, 2, 133 },
                                                       { 5000, 15e3, 24, 12 },
                                                       { 5000, 30e3, 12, 10 },
                                                       { 5000, 60e3, 6, 7 },
                                                       { 15e3, 15e3, 12, 2 },
                                                       { 15e3, 30e3, 6, 2 },
                                                       { 15e3, 60e3, 3, 2 },
                                                       { 30e3, 15e3, 24, 2 },
                                                       { 30e3, 30e3, 12, 2 },
                                                       { 30e3, 60e3, 6, 2 } } };
// TS 36.211, 5.7.3. LTE's uplink lies half a subcarrier higher, which is 6 of these.
constexpr allocation lte_allocation{ 1250, 15e3, 6, 7 + 6 };

allocation find_allocation(const prach_config& config, bool is_lte)
{
    if (is_lte && config.carrier_spacing() != lte_allocation.carrier_spacing) {
        refuse("carrier_spacing is ", config.carrier_spacing(), ": LTE has 15000 Hz");
    }
    for (const allocation& each : nr_allocations) {
        if (each.spacing == config.spacing() &&
            each.carrier_spacing == config.carrier_spacing()) {
            return is_lte ? lte_allocation : each;
        }
    }
    refuse("spacing is ",
           config.spacing(),
           " and carrier_spacing is ",
           config.carrier_spacing(),
           ": in FR1 a short format has 15000 or 30000 Hz, and a carrier up to 60000");
}

std::string duplex_name(const std::string& given)
{
    const std::string name = prach::plain_spelling(given, { "SPECTRUM" });
    if (name != "FDD" && name != "PAIRED" && name != "TDD" && name != "UNPAIRED") {
        refuse("duplex is \"", given, "\": it must be fdd or tdd");
    }
    return name == "FDD" || name == "PAIRED" ? "fdd" : "tdd";
}

std::string standard_name(const std::string& given)
{
    const std::string name = prach::plain_spelling(given);
    if (name != "NR" && name != "5G" && name != "LTE" && name != "EUTRA") {
        refuse("standard is \"", given, "\": it must be nr or lte");
    }
    return name == "NR" || name == "5G" ? "nr" : "lte";
}

//! The symbols of a subframe at which occasions start (TS 38.211, 5.3.2).
std::vector<int> starting_symbols(const prach::occasion_pattern& pattern,
                                  const prach_config& config)
{
    const int duration = std::max(config.repeats(), 2) + (config.format() == "C2" ? 2 : 0);
    const int slots = config.spacing() == 30e3 ? 2 : 1;
    std::vector<int> symbols;
    for (int slot = std::max(slots - pattern.slots, 0); slot < slots; slot++) {
        for (int n = 0; n < pattern.occasions; n++) {
            symbols.push_back(slot * prach::slot_symbols + pattern.first_symbol +
                              n * duration);
        }
    }
    return symbols;
}

//! With its time, at frequency index 0.
prach_occasion occasion_at(const prach_config& cell, int frame, int subframe, int symbol)
{
    const double numerology = std::max(15e3, cell.spacing());
    const int in_frame = subframe * prach::symbols_in_subframe(numerology) + symbol;
    prach_occasion made;
    made.frame = frame;
    made.subframe = subframe;
    made.slot = in_frame / prach::slot_symbols;
    made.symbol = in_frame % prach::slot_symbols;
    made.start = frame * frame_time + subframe * prach::subframe_time +
                 prach::symbol_start(symbol, numerology);
    made.config = prach_config(cell.format(),
                               cell.root_index(),
                               cell.zone(),
                               cell.spacing(),
                               cell.restricted_set(),
                               cell.carrier_spacing(),
                               symbol);
    return made;
}

//! TS 38.321, 5.1.3, and TS 36.321, 5.1.4.
int ra_rnti_of(const prach_occasion& occasion, bool is_lte)
{
    constexpr int most_slots = 80;
    return is_lte ? 1 + occasion.subframe
                  : 1 + occasion.symbol +
                        prach::slot_symbols *
                            (occasion.slot + most_slots * occasion.frequency_index);
}

} // namespace

prach_cell::prach_cell(int configuration_index,
                       int root_index,
                       int zone,
                       int resource_blocks,
                       int frequency_start,
                       int frequency_occasions,
                       const std::string& duplex,
                       double carrier_spacing,
                       double spacing,
                       const std::string& restricted_set,
                       const std::string& standard)
    : d_configuration_index(configuration_index),
      d_resource_blocks(resource_blocks),
      d_frequency_start(frequency_start),
      d_frequency_occasions(frequency_occasions),
      d_duplex(duplex_name(duplex)),
      d_standard(standard_name(standard))
{
    const bool is_lte = d_standard == "lte";
    if (is_lte && d_duplex == "tdd") {
        refuse(
            "duplex is \"", duplex, "\": LTE's configuration index is known only for fdd");
    }
    const auto [format, pattern] =
        is_lte ? prach::lte_configuration(configuration_index)
               : prach::nr_configuration(configuration_index, d_duplex == "fdd");
    const bool follows_carrier = spacing == 0 && prach_config(format).length() == 139 &&
                                 (carrier_spacing == 30e3 || carrier_spacing == 60e3);
    d_config = prach_config(format,
                            root_index,
                            zone,
                            follows_carrier ? 30e3 : spacing,
                            restricted_set,
                            carrier_spacing);
    d_frames = pattern.x;

    const allocation band = find_allocation(d_config, is_lte);
    check_between("resource_blocks", resource_blocks, 1, most_resource_blocks);
    check_between("frequency_start", frequency_start, 0, most_resource_blocks - 1);
    const int across = frequency_occasions;
    if (across != 1 && (is_lte || (across != 2 && across != 4 && across != 8))) {
        refuse("frequency_occasions is ", across, ": NR has 1, 2, 4 or 8, and LTE has 1");
    }
    if (frequency_start + across * band.blocks > resource_blocks) {
        refuse("resource_blocks is ",
               resource_blocks,
               ": from a frequency_start of ",
               frequency_start,
               ", the occasions need ",
               frequency_start + across * band.blocks);
    }

    for (const char digit : std::string(pattern.subframes)) {
        for (const int symbol : starting_symbols(pattern, d_config)) {
            prach_occasion made = occasion_at(d_config, pattern.y, digit - '0', symbol);
            for (made.frequency_index = 0; made.frequency_index < across;
                 made.frequency_index++) {
                const int block = frequency_start + made.frequency_index * band.blocks;
                made.center = (block - resource_blocks / 2.0) * block_subcarriers *
                                  band.carrier_spacing +
                              (band.guard + (d_config.length() - 1) / 2.0) * band.spacing;
                made.ra_rnti = ra_rnti_of(made, is_lte);
                d_occasions.push_back(made);
            }
        }
    }
}

double prach_cell::period() const { return d_frames * frame_time; }

prach_occasion prach_cell::occasion(std::int64_t number) const
{
    const std::int64_t within = (number % occasions() + occasions()) % occasions();
    const std::int64_t periods = number / occasions() - (number < 0 && within > 0 ? 1 : 0);
    prach_occasion found = d_occasions[within];
    found.start += static_cast<double>(periods) * period();
    found.frame = static_cast<int>(
        (found.frame + (periods % system_frames + system_frames) * d_frames) %
        system_frames);
    return found;
}

} // namespace gr::jadce
