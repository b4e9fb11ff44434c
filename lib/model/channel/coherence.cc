// SPDX-License-Identifier: GPL-3.0-or-later
#include "model/channel/coherence.h"
#include "model/channel/column_products.h"
#include <gnuradio/jadce/random_source.h>

namespace gr::jadce {
namespace {

constexpr int soundings_at_a_time = 12;
// Multiply-adds for a survey: about a tenth of a second, once for each book.
constexpr double survey_budget = 0x1p31;
constexpr int fewest_surveyed = 24;

//! Appends the pilots that are coherent with one sounding, given what each column of H
//! hears of it.
void collect_coherent(const grid_columns& book,
                      const planes& heard,
                      int col,
                      int index,
                      int own,
                      std::vector<coherent_pilot>& found)
{
    const search_grid& grid = book.grid();
    const cell_table& cells = grid.centres();
    const int devices = book.pilots().devices();
    Eigen::ArrayXf best =
        Eigen::ArrayXf::Constant(devices, static_cast<float>(coherent_share));
    Eigen::ArrayXi best_cell = Eigen::ArrayXi::Constant(devices, -1);
    Eigen::VectorXcf seen(grid.tile_columns());
    for (int tile = 0; tile < grid.tiles(); tile++) {
        const auto top = [&](int k) {
            return (tile * grid.tile_columns() + k) * book.stride();
        };
        Eigen::ArrayXf in_tile = Eigen::ArrayXf::Zero(devices);
        for (int k = 0; k < seen.size(); k++) {
            in_tile += Eigen::ArrayXf::Map(heard.re(col) + top(k), devices).square() +
                       Eigen::ArrayXf::Map(heard.im(col) + top(k), devices).square();
        }
        for (int n = 0; n < devices; n++) {
            if (n == own || in_tile(n) <= best(n)) {
                continue;
            }
            for (int k = 0; k < seen.size(); k++) {
                seen(k) = heard.get(top(k) + n, col);
            }
            for (int cell = 0; cell < grid.cells(); cell++) {
                const float share =
                    std::norm(cells.shapes.col(cell * cells.rank()).dot(seen));
                if (share > best(n)) {
                    best(n) = share;
                    best_cell(n) = tile * grid.cells() + cell;
                }
            }
        }
    }
    for (int n = 0; n < devices; n++) {
        if (best_cell(n) >= 0) {
            found.push_back({ { n, grid.centre(best_cell(n)) }, index });
        }
    }
}

} // namespace

std::vector<coherent_pilot> find_coherent(const grid_columns& book,
                                          const std::vector<sounding>& soundings)
{
    column_products products(book, nullptr);
    std::vector<coherent_pilot> found;
    planes sent;
    planes heard;
    const auto count = static_cast<int>(soundings.size());
    for (int first = 0; first < count; first += soundings_at_a_time) {
        matrix signals(book.length(), std::min(soundings_at_a_time, count - first));
        for (int i = 0; i < signals.cols(); i++) {
            const sounding& each = soundings[first + i];
            signals.col(i) = book.signature(each.device, each.at, 1).normalized();
        }
        pack(signals, sent);
        products.multiply_adjoint(sent, heard);
        for (int i = 0; i < signals.cols(); i++) {
            collect_coherent(book, heard, i, first + i, soundings[first + i].device, found);
        }
    }
    return found;
}

std::vector<bool> survey_coherence(const grid_columns& book)
{
    const int devices = book.pilots().devices();
    const double affordable = survey_budget / (book.length() * book.heard());
    const int count = static_cast<int>(
        std::min<double>(devices, std::max<double>(affordable, fewest_surveyed)));
    const search_axis& delay = book.response().axis(delay_axis);
    const search_axis& offset = book.response().axis(cfo_axis);
    std::vector<bool> is_coherent(devices);
    random_source random(6);
    // A few at a time: if all share one pilot, there are N^2 pairs.
    for (int first = 0; first < count; first += soundings_at_a_time) {
        std::vector<sounding> soundings;
        for (int i = first; i < std::min(count, first + soundings_at_a_time); i++) {
            // Shifts of one sequence meet first at opposite ends of the range.
            soundings.push_back({ count == devices ? i : random.below(devices),
                                  { i % 2 == 0 ? delay.low() : delay.high(),
                                    i % 4 < 2 ? offset.low() : offset.high() } });
        }
        for (const coherent_pilot& each : find_coherent(book, soundings)) {
            if (count < devices || !book.is_flat()) {
                is_coherent.assign(devices, true);
                return is_coherent;
            }
            is_coherent[each.device] = true;
        }
    }
    return is_coherent;
}

} // namespace gr::jadce
