// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/policy.h"
#include <array>
#include <cmath>

namespace gr::jadce {
namespace {

//! Every threshold that chooses a route. "The sweep" is that of random models in
//! tests/python/estimation/test_robustness.py.
constexpr struct {
    // Pursuit starts while the devices fill under this share of the directions, times the
    // root of the antenna modes. It then ends where EP does in the frozen scenes.
    double light_share = 0.14;
    double most_light_share = 0.5;
    // It needs so many rows for its scan to take the other devices for noise.
    int pursuit_rows = 64;
    // Its answer stands up to this multiple of that load, if it has explained the frame. If
    // not, EP tries too, unless the load is too light for devices to hide each other.
    double pursuit_overrun = 1.4;
    double harmless_load = 0.4;

    // When the active devices fill this share of the directions, EP's one variance for all
    // of them holds only if the directions far outnumber the antenna modes. Both are rules
    // of thumb, checked by the overload table and the sweep.
    double full_share = 0.7;
    double directions_for_each_mode = 4;
    double dense_activity = 0.9; // with next to nobody silent, there is no set to find
    // The covariance of a frame tells apart about L sqrt(M) devices. At twice that they
    // blur into Gaussian noise, for which EP is exact. Unknown delays and CFOs take their
    // share, as the sweep shows.
    double blurred_load = 2;
    double blurred_load_with_propagation = 0.5;
    double most_over_expected = 4; // more devices than that are likelier EP's mistake

    // In a crowd with delays, the right set leaves up to 1.2, and wrong ones 1.4 or more.
    double crowd_residual = 1.3;

    // The search takes an ADC as EP last saw it. In the sweep, that view only confirms EP's
    // own mistakes on fewer rows than this, or in a few directions that are full.
    int rows_for_an_adc = 8;
    // On so few rows the error of an ADC this coarse is no noise, and passes for a delay.
    int coarse_bits = 3;
    // An ADC's cells flatly contradict the estimate. Mere extra noise cannot look like
    // that, as the VAMP steps allow for it.
    double contradicting_residual = 100;
} thresholds;

bool is_hopeless(const model_facts& model)
{
    return !model.flat && model.length < thresholds.rows_for_an_adc && model.bits > 0 &&
           model.bits <= thresholds.coarse_bits;
}

//! How so many active devices compare with the directions that the pilots have.
struct crowding {
    crowding(const model_facts& model, double active)
    {
        const double room = model.rank;
        const bool has_sets =
            room < model.columns && model.mean_activity < thresholds.dense_activity;
        full = has_sets && active > thresholds.full_share * room;
        many_modes = has_sets &&
                     active * model.fading_modes > thresholds.full_share * room &&
                     room <= thresholds.directions_for_each_mode * model.antenna_modes;
        few_directions = full && room <= thresholds.directions_for_each_mode;

        const double told_apart = room * std::sqrt(model.antenna_modes);
        const double believable =
            std::min(active, thresholds.most_over_expected * model.expected_active);
        blurred = believable > thresholds.full_share * room &&
                  believable >
                      (model.flat ? thresholds.blurred_load * (room + told_apart)
                                  : thresholds.blurred_load_with_propagation * told_apart);
        overloaded = many_modes && !is_hopeless(model) && !few_directions &&
                     model.gaussian && model.allows_covariance && (model.flat || !blurred);
        over_light = active * model.fading_modes / model.length /
                     std::min(thresholds.light_share * std::sqrt(model.antenna_modes),
                              thresholds.most_light_share);
    }

    bool full;
    bool many_modes;     //!< it is full of their modes, and the antenna modes are not few
    bool few_directions; //!< so few that even one mode is many
    bool blurred;        //!< too many for any search to tell apart
    bool overloaded;     //!< the covariance across the antennas tells more than EP can
    double over_light;   //!< the load, over the most that pursuit starts on
};

//! On a flat channel EP is the quicker. Otherwise each device is many columns.
route iterative_route(const model_facts& model)
{
    const bool light = !model.flat && model.ideal_adc && !model.wants_ep &&
                       !model.coherent && model.length >= thresholds.pursuit_rows &&
                       crowding(model, model.expected_active).over_light <= 1;
    return light || !model.allows_ep ? route::pursuit : route::ep;
}

decision after_pursuit(const model_facts& model, const frame_facts& frame)
{
    const crowding load(model, frame.active + frame.unexplained);
    if (!model.allows_ep) {
        return { load.overloaded && !frame.ran_covariance ? route::covariance
                                                          : route::none };
    }
    const bool explained =
        frame.unexplained == 0 && frame.status == solver_status::converged;
    return { load.over_light >
                     (explained ? thresholds.pursuit_overrun : thresholds.harmless_load)
                 ? route::ep
                 : route::none };
}

decision after_covariance(const model_facts& model, const frame_facts& frame)
{
    // The descent hears nothing far below the frame's power, so a frame that proves far
    // from full starts again.
    const crowding load(model, frame.active);
    if (!frame.ran_ep && model.allows_ep && model.flat && !load.full) {
        return { route::ep };
    }
    // It leaves devices on the grid, and of those that sound alike it picks one.
    return { frame.can_search && (!model.flat || frame.coherent) ? route::support_search
                                                                 : route::none,
             model.flat || load.full };
}

//! Whether EP may be wrong, and the support search can do better.
bool is_in_doubt(const model_facts& model,
                 const frame_facts& frame,
                 const crowding& load,
                 bool lost)
{
    if (!model.gaussian || !frame.can_search ||
        (model.flat && !model.allows_covariance && load.full && !load.few_directions)) {
        return false;
    }
    if (lost || load.blurred) {
        return lost;
    }
    // On full pilots with few modes, and on large random ones, EP is slow near its limit
    // but not wrong. A search there ends on one of countless sets that fit.
    if (load.full) {
        return load.many_modes || (model.flat && frame.coherent);
    }
    const bool restless = frame.had_time && !frame.at_rest && !model.iid;
    return !model.flat || restless || frame.status == solver_status::diverged ||
           frame.coherent;
}

decision after_ep(const model_facts& model, const frame_facts& frame)
{
    const crowding load(model, frame.active);
    if (load.overloaded && !frame.ran_covariance) {
        return { route::covariance };
    }
    const bool contradicted = !model.ideal_adc && !model.iid && !model.learning &&
                              frame.residual > thresholds.contradicting_residual;
    const bool lost =
        contradicted || (frame.status == solver_status::diverged && frame.astray);
    if (is_hopeless(model)) {
        // EP's own ending says nothing of this answer.
        return { route::linear, true, true, solver_status::max_iterations };
    }
    if (is_in_doubt(model, frame, load, lost)) {
        return { route::support_search,
                 !lost && frame.at_rest,
                 lost || load.few_directions || model.length < thresholds.rows_for_an_adc };
    }
    decision made;
    if (lost || load.few_directions) {
        // In a handful of directions, EP settles on one of many sets that fit, which on
        // average is worse than none.
        made.next = route::linear;
        made.status = lost || !load.blurred ? solver_status::diverged : frame.status;
    } else if (load.full && frame.status == solver_status::diverged &&
               frame.used_all_iterations) {
        // On full pilots a few undecided devices keep EP restless, though not wrong.
        made.status = solver_status::max_iterations;
    }
    return made;
}

} // namespace

const char* route_name(route taken)
{
    constexpr std::array names{ "",           "pursuit",        "ep",
                                "covariance", "support_search", "linear" };
    return names.at(static_cast<std::size_t>(taken));
}

decision choose_route(const model_facts& model, const frame_facts& frame)
{
    switch (frame.last) {
    case route::none:
        return { crowding(model, model.expected_active).overloaded
                     ? route::covariance
                     : iterative_route(model) };
    case route::pursuit:
        return after_pursuit(model, frame);
    case route::covariance:
        return after_covariance(model, frame);
    case route::ep:
        return after_ep(model, frame);
    case route::support_search:
        // A search that cannot explain a crowd is sure of a wrong set.
        if (!model.flat && frame.ran_covariance &&
            frame.residual > thresholds.crowd_residual) {
            return { route::none, true, true, solver_status::max_iterations, true };
        }
        return {};
    default:
        return {};
    }
}

} // namespace gr::jadce
