// SPDX-License-Identifier: GPL-3.0-or-later
#include "base/bounds.h"
#include "dsp/fourier.h"
#include "phy/front_end/front_end.h"
#include "phy/prach/demodulator.h"
#include "phy/prach/edges/band_edges.h"
#include "phy/prach/edges/burst_edges.h"
#include "phy/prach/occasion_advice.h"
#include "phy/prach/occasion_search.h"
#include "phy/prach/search/preambles.h"
#include "phy/prach/standard/roots.h"
#include "phy/prach/standard/waveform.h"

namespace gr::jadce {

namespace {

constexpr double lacking_gain = 1e-3; // on a subcarrier that the samples do not hold
constexpr double worse_noise = 2;     // a ratio beyond the scatter of two measurements
// The occasions with a plain preamble whose mirror image is weighed. A fade may hide a few.
constexpr int first_looks = 6;

} // namespace

std::string to_string(prach_status status)
{
    constexpr std::array names{
        "converged", "crowded", "silent", "invalid_input", "incomplete"
    };
    return names.at(static_cast<std::size_t>(status));
}

struct prach_solver::parts {
    parts(const prach_config& cell,
          double sample_rate,
          int width,
          double center,
          double false_alarm_rate,
          const prach_limits& limits)
        : config(cell),
          antennas(width),
          averaged(prach::repeats_in_phase(cell)),
          cell_rows(sample_rate / (cell.length() * cell.spacing())),
          rate(sample_rate),
          middle(center),
          is_only_band(limits.frequency_occasions == 1),
          search(cell, center, false_alarm_rate, limits)
    {
        if (sample_rate > 0) {
            demodulator.emplace(cell, sample_rate, width, center);
            edges.emplace(
                cell, search.zones, sample_rate, center, cell.repeats() / averaged);
        }
    }

    //! Checks the arguments, and returns the last row before the occasion's start.
    int origin_of(const rows_view& received, double lead) const
    {
        if (!demodulator) {
            refuse("this solver has no sample_rate, so it takes only subcarriers");
        }
        check_between("lead", lead, 0, 1e9);
        // A lead of exactly 1 counts as the longest fraction, and needs no row more.
        const int origin = lead > 1 ? static_cast<int>(lead) : 0;
        if (received.cols() != antennas ||
            received.rows() < origin + demodulator->length()) {
            refuse("received is ",
                   received.rows(),
                   " x ",
                   received.cols(),
                   " and lead is ",
                   lead,
                   ": it must have at least ",
                   origin + demodulator->length(),
                   " rows, each with a sample for each of the ",
                   antennas,
                   " antennas");
        }
        return origin;
    }

    prach::wide_band demodulate(const rows_view& received, int origin, double lead)
    {
        return { demodulator->run(received, origin, lead), demodulator->margin() };
    }

    //! The branches of subcarriers that a user has given, and the symbols in each.
    std::pair<prach::wide_band, int> combine(const prach_subcarriers& given)
    {
        const int length = config.length();
        const auto symbols = static_cast<int>(given.rows() / length);
        if (given.cols() != antennas || given.rows() % length != 0 || symbols < 1 ||
            symbols > config.repeats()) {
            refuse("subcarriers is ",
                   given.rows(),
                   " x ",
                   given.cols(),
                   ": it must have a column for each of the ",
                   antennas,
                   " antennas, and ",
                   length,
                   " rows for each of up to ",
                   config.repeats(),
                   " symbol(s)");
        }
        if (symbols == 1) {
            return { { given, 0 }, 1 };
        }
        const int each = std::min(averaged, symbols);
        combined.setZero(length, symbols / each * antennas);
        for (int symbol = 0; symbol < symbols; symbol++) {
            combined.middleCols(symbol / each * antennas, antennas) +=
                given.middleRows(symbol * length, length) / static_cast<float>(each);
        }
        return { { combined, 0 }, each };
    }

    //! Searches the band where it would lie after a carrier error of so many subcarriers.
    void search_at(const prach::wide_band& band, int error, prach_result& result)
    {
        const int length = config.length();
        result.carrier_error = error * config.spacing();
        ceiling = error == 0 ? prach::noise_ceiling(band) : HUGE_VAL;
        if (error == 0) {
            result.status =
                search.run(band.values.middleRows(band.margin, length), ceiling);
            return;
        }
        const int lacking = std::max(std::abs(error) - band.margin, 0);
        moved.setZero(length, band.values.cols());
        moved.middleRows(error < 0 ? lacking : 0, length - lacking) =
            band.values.middleRows(std::max(band.margin + error, 0), length - lacking);
        if (lacking > 0) {
            vector gains = vector::Ones(length);
            gains.segment(error < 0 ? 0 : length - lacking, lacking)
                .setConstant(lacking_gain);
            result.status =
                search.run(moved, HUGE_VAL, gains * std::sqrt(length) / gains.norm());
            return;
        }
        result.status = search.run(moved, HUGE_VAL);
        if (search.found.bursts.empty() || prach::doppler_reach(config) > 0) {
            return;
        }
        const int margin = band.margin - std::abs(error);
        const int rest = prach::find_carrier_error(
            search.frame(),
            { band.values.middleRows(band.margin + error - margin, length + 2 * margin),
              margin });
        if (std::abs(rest) == 1) {
            prach::resolve_aliases(search.frame(), search.zones, rest, search.found);
            result.carrier_error += rest * config.spacing();
        }
    }

    //! Starts on an occasion, and returns the subcarriers by which it has moved the band.
    int first_search(const prach::wide_band& band, prach_result& result)
    {
        search.begin();
        search.zones.advance = search.mask.early = 0;
        search_at(band, 0, result);
        if (!has_samples(result) || search.frame().fit.members.empty()) {
            return 0;
        }
        const int error = prach::find_carrier_error(search.frame(), band);
        // A restricted set has zones for so much.
        if (std::abs(error) <= prach::doppler_reach(config)) {
            return 0;
        }
        search_at(band, error, result);
        return error;
    }

    static bool has_samples(const prach_result& result)
    {
        return result.status == prach_status::converged ||
               result.status == prach_status::crowded;
    }

    void conclude(int symbols_in_branch, prach_result& result)
    {
        if (has_samples(result)) {
            prach::list_preambles(config, search.zones, search.found.bursts, result);
            result.noise = search.frame().noise_power() * symbols_in_branch;
        }
    }

    //! What a search leaves unexplained.
    struct remainder {
        energy_account account;
        double band_power = 0; //!< less any tone
        std::optional<bool> is_misplaced = {};
    };

    //! Searches the samples of an occasion that starts `lead` samples after the first.
    prach_result
    detect(const rows_view& received, int origin, double lead, remainder& left);

    //! Of the last search. It names what is in the band but no preamble.
    remainder remainder_of(const prach::wide_band& band, prach_result& result) const
    {
        // Preambles of the roots that are left out are as good as noise.
        if (!has_samples(result) || !search.zones.has_all_roots()) {
            return {};
        }
        const prach::path_frame& frame = search.frame();
        if (result.carrier_error == 0) {
            const double step = rate > 0 ? 1 / rate : 0;
            prach::name_colour(
                frame, band, middle * step, config.spacing() * step, result.findings);
        }
        return { prach::account_of(frame, result, ceiling),
                 frame.gains().size() > 0 ? prach::broad_power(band)
                                          : frame.total_power() };
    }

    //! \param mirrored gives the band of the mirror image, and the symbols in a branch
    template <typename Mirrored>
    void advise(const remainder& left, const Mirrored& mirrored, prach_result& result)
    {
        if (!has_samples(result)) {
            return;
        }
        prach::name_rise(left.account, floor, result.findings);
        const bool is_plain = prach::has_plain_preamble(result, config.length() * averaged);
        const auto mirror_fits = [&] {
            const auto [band, symbols] = mirrored();
            if (is_plain && !prach::is_louder(band, left.band_power)) {
                return false;
            }
            prach_result image;
            search.begin();
            search.zones.advance = search.mask.early = 0;
            search_at(band, 0, image);
            conclude(symbols, image);
            const bool is_open = remainder_of(band, image).account.is_open();
            return image.status == prach_status::converged && !is_open &&
                   !has_cause(image.findings, "interference") &&
                   prach::has_plain_preamble(image, config.length() * symbols);
        };
        // Other bands and roots that are left out may fill the mirror image by right.
        const bool may_mirror = is_only_band && search.zones.has_all_roots();
        // Where the band overlaps its mirror image, a part of a mirrored preamble fits as
        // another of the cell.
        const bool looks = is_plain && may_mirror && mirror_looks > 0;
        mirror_looks -= looks ? 1 : 0;
        const bool is_open = left.account.is_open();
        const bool is_doubtful =
            result.status == prach_status::crowded ||
            has_cause(result.findings, "interference") ||
            (looks && prach::is_louder(mirrored().first, left.band_power));
        if (const auto advice = adviser.advise(
                { is_plain && !is_open && !is_doubtful, is_doubtful, is_open },
                result.findings,
                [&] { return may_mirror && mirror_fits(); })) {
            mirror_looks = advice->cause == "swapped_iq" ? first_looks : mirror_looks;
            result.advice = advice->text;
            result.findings.push_back(*advice);
        } else {
            result.advice = prach::clipping_advice(result);
        }
    }

    Eigen::MatrixXd profiles(const prach_subcarriers& branches, const char* name) const
    {
        if (!branches.allFinite()) {
            refuse(name, " has a sample that is NaN, infinite or too large");
        }
        constexpr int steps =
            2; // in a sample of the sequence, which resolves the power fully
        const int length = config.length();
        const Eigen::Index width = steps * prach::zone_width(config);
        Eigen::MatrixXd all(prach_config::preambles, width);
        vector powers;
        int preamble = 0;
        int last = 0;
        for (const auto [u, shift] : prach::shifted_roots(config)) {
            if (std::exchange(last, u) != u) {
                matrix padded = matrix::Zero(steps * length, branches.cols());
                padded.topRows(length) =
                    prach::root_spectrum(length, u).conjugate().asDiagonal() *
                    branches.cast<std::complex<double>>();
                to_times(padded);
                powers =
                    (padded.cwiseAbs2().rowwise().mean() * steps / length).replicate(2, 1);
            }
            all.row(preamble++) = powers.segment(steps * (length - shift), width);
        }
        return all;
    }

    prach_config config;
    int antennas;
    int averaged;
    double cell_rows; //!< in a sample of the sequence
    double rate;
    double middle; //!< the center
    bool is_only_band;
    jadce::front_end front_end{ of_a_stream };
    jadce::adviser adviser = prach::make_adviser();
    double ceiling = HUGE_VAL; //!< on the noise of the last search
    int mirror_looks = first_looks;
    noise_floor floor;
    prach::edge_watch edge_watch;
    prach::occasion_search search;
    std::optional<prach::demodulator> demodulator; //!< with a sample rate, as is the next
    std::optional<prach::burst_edges> edges;
    Eigen::MatrixXcf combined;
    Eigen::MatrixXcf moved;
};

prach_solver::prach_solver(const prach_config& config,
                           double sample_rate,
                           int antennas,
                           double center,
                           double false_alarm_rate,
                           const prach_limits& limits)
{
    if (sample_rate != 0 || !std::isfinite(center)) {
        prach::check_band(config, sample_rate, center);
    }
    check_between("antennas", antennas, 1, most_antennas);
    check_between("false_alarm_rate", false_alarm_rate, 1e-12, 0.1);
    constexpr int last = prach_config::preambles - 1;
    check_between("first_preamble", limits.first_preamble, 0, last);
    check_between("last_preamble", limits.last_preamble, limits.first_preamble, last);
    check_between("max_work", limits.max_work, 1e-6, 1e3);
    check_between("frequency_occasions", limits.frequency_occasions, 1, 8);

    d_parts = std::make_unique<parts>(
        config, sample_rate, antennas, center, false_alarm_rate, limits);
}

prach_solver::prach_solver(prach_solver&& other) noexcept = default;
prach_solver& prach_solver::operator=(prach_solver&& other) noexcept = default;
prach_solver::~prach_solver() = default;

int prach_solver::antennas() const { return d_parts->antennas; }

int prach_solver::length() const
{
    return d_parts->demodulator ? d_parts->demodulator->length() : d_parts->config.length();
}

prach_result prach_solver::parts::detect(const rows_view& received,
                                         int origin,
                                         double lead,
                                         remainder& left)
{
    prach_result result;
    const prach::wide_band band = demodulate(received, origin, lead - origin);
    const int error = first_search(band, result);
    const auto settle_edges = [&] {
        edges->settle(received,
                      lead,
                      search.frame().live_branches(),
                      error,
                      edge_watch.is_due(),
                      search.found);
        return edges->is_misplaced();
    };
    const std::optional<bool> was_misplaced = settle_edges();

    // An early burst leaves the end of the window empty, which shows as other preambles. So
    // does one of the next occasion that reaches into it. The window then moves earlier, as
    // far as there are rows.
    double early = 0;
    for (const prach::arrival& each : search.found.bursts) {
        early = std::max(early, -each.read.delay);
    }
    conclude(averaged, result);
    left = remainder_of(band, result);
    left.is_misplaced = was_misplaced;
    const int intrusion = edges->intrusion();
    if (early <= 1 && intrusion == 0) {
        return result;
    }
    const double wanted = std::max<double>(early, intrusion) * cell_rows;
    const int advance =
        std::min(static_cast<int>(std::ceil(wanted)), origin + demodulator->unread());
    search.zones.advance = advance / cell_rows;
    search.mask.early = early;
    prach_result again;
    const prach::wide_band earlier = demodulate(received, origin - advance, lead - origin);
    search_at(earlier, error, again);
    const std::optional<bool> is_misplaced = settle_edges();
    conclude(averaged, again);
    // That may cut into late bursts, or read rows that are not finite.
    const bool is_better = has_samples(again) && again.noise < worse_noise * result.noise;
    if (!is_better || (intrusion == 0 && again.preambles.empty())) {
        return result;
    }
    left = remainder_of(earlier, again);
    left.is_misplaced = is_misplaced;
    return again;
}

prach_result prach_solver::detect(const rows_view& received, double lead)
{
    parts& own = *d_parts;
    const int origin = own.origin_of(received, lead);
    // Only so many rows before the occasion are ever read.
    const int skipped = std::max(origin - length(), 0);
    finding_list seen;
    const sample_map samples = own.front_end.clean(
        received.middleRows(skipped, origin - skipped + length()), seen);
    parts::remainder left;
    prach_result result = own.detect(samples, origin - skipped, lead - skipped, left);
    if (!result.preambles.empty()) {
        own.edge_watch.add(left.is_misplaced, result.findings);
    }
    result.findings.insert(result.findings.begin(), seen.begin(), seen.end());
    const auto mirrored = [&] {
        return std::pair(
            own.demodulate(samples.conjugate(), origin - skipped, lead - origin),
            own.averaged);
    };
    own.advise(left, mirrored, result);
    return result;
}

prach_result prach_solver::detect_subcarriers(const prach_subcarriers& subcarriers,
                                              double noise)
{
    check_between("noise", noise, 0, 1e80);
    const auto combine = [&](const prach_subcarriers& given) {
        std::pair<prach::wide_band, int> combined = d_parts->combine(given);
        combined.first.usual_noise = noise / combined.second;
        return combined;
    };
    const auto [band, symbols] = combine(subcarriers);
    prach_result result;
    d_parts->first_search(band, result);
    d_parts->conclude(symbols, result);
    Eigen::MatrixXcf image;
    const auto mirrored = [&] {
        image = subcarriers.colwise().reverse().conjugate();
        return combine(image);
    };
    d_parts->advise(d_parts->remainder_of(band, result), mirrored, result);
    return result;
}

Eigen::MatrixXcf prach_solver::subcarriers(const rows_view& received, double lead)
{
    const int origin = d_parts->origin_of(received, lead);
    const prach::wide_band band = d_parts->demodulate(received, origin, lead - origin);
    const int length = d_parts->config.length();
    const auto runs = static_cast<int>(band.values.cols()) / antennas();
    Eigen::MatrixXcf symbols(runs * length, antennas());
    for (int run = 0; run < runs; run++) {
        symbols.middleRows(run * length, length) =
            band.values.block(band.margin, run * antennas(), length, antennas());
    }
    return symbols;
}

Eigen::MatrixXd prach_solver::delay_profiles(const rows_view& received, double lead)
{
    return d_parts->profiles(d_parts->combine(subcarriers(received, lead)).first.values,
                             "received");
}

Eigen::MatrixXd prach_solver::subcarrier_profiles(const prach_subcarriers& subcarriers)
{
    return d_parts->profiles(d_parts->combine(subcarriers).first.values, "subcarriers");
}

} // namespace gr::jadce
