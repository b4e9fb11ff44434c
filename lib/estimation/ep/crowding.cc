// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/ep/crowding.h"
#include "model/channel/grid_columns.h"
#include "model/pilots/pilot_rotation.h"

namespace gr::jadce {
namespace {

// When the active devices fill this share of the pilots' directions, EP's one variance for
// all of them holds only if the directions far outnumber the antenna modes. Both figures
// are rules of thumb, checked by the overload table and the sweep of random models.
constexpr double full_share = 0.7;
constexpr double directions_for_each_mode = 4;
// The covariance of a frame tells apart about L sqrt(M) devices. At twice that they blur
// into Gaussian noise, for which EP is exact.
constexpr double blurred_load = 2;
// Unknown delays and CFOs take their share of it. From the sweep of random models.
constexpr double blurred_load_with_air = 0.5;
constexpr double most_over_expected = 4; // more devices than that are likelier EP's mistake

double rank_of_pilots(const system_model& model)
{
    if (model.columns().looks_iid()) {
        return std::min(model.length(), model.devices());
    }
    const vector& spectrum = model.columns().rotation().spectrum;
    return static_cast<double>((spectrum.array() > 1e-8 * spectrum.maxCoeff()).count());
}

} // namespace

crowding::crowding(const system_model& model, const working_basis& basis, double active)
{
    const double modes = std::max<double>(
        1, (basis.load * basis.prior_covariance.diagonal().array() > 1).count());
    const double room = rank_of_pilots(model);
    // With a direction for each column, or next to nobody silent, there is no set to find.
    full = active > full_share * room && room < basis.columns &&
           model.prior().activity().mean() < 0.9;
    many_modes = full && room <= directions_for_each_mode * modes;
    few_directions = full && room <= directions_for_each_mode;
    const double told_apart = room * std::sqrt(modes);
    const double believable =
        std::min(active, most_over_expected * model.prior().activity().sum());
    blurred = believable > full_share * room &&
              believable > (model.columns().is_flat() ? blurred_load * (room + told_apart)
                                                      : blurred_load_with_air * told_apart);
}

} // namespace gr::jadce
