// SPDX-License-Identifier: GPL-3.0-or-later
#include "base/checks.h"
#include "reference/baselines.h"

namespace gr::jadce {
namespace {

std::unique_ptr<receiver> receiver_at_antenna(const receiver& law, int m)
{
    auto alone = law.at_antenna(m);
    if (!alone) {
        refuse("method is \"gamp\": it needs a receiver that offers at_antenna()");
    }
    return alone;
}

// With one antenna, Algorithm 1 is GAMP.
class antenna_gamp final : public estimator
{
public:
    antenna_gamp(const system_model& model, solver_options options)
        : d_devices(model.devices())
    {
        options.method = "paper";
        options.threads = 1;
        const matrix pilots = model.pilots();
        const vector powers = model.prior().covariance().diagonal().real();
        for (int m = 0; m < model.antennas(); m++) {
            // A singular covariance may leave an antenna without a signal.
            if (powers(m) > 1e-14 * powers.maxCoeff()) {
                const system_model single(pilots,
                                          *model.prior().at_antenna(m),
                                          *receiver_at_antenna(model.receiver(), m),
                                          { 1, model.field() });
                d_runs.push_back({ m, ep_solver(single, options), {} });
            }
        }
    }

    void estimate(const rows_view& received,
                  estimate_result& result,
                  frame_evidence& /*evidence*/) override
    {
        const auto share = 1 / static_cast<double>(d_runs.size());
        result.channels.setZero(d_devices, received.cols());
        result.activity.setZero(d_devices);
        result.error = 0;
        result.residual = 0;
        result.status = solver_status::converged;
        std::size_t steps = 0;
        for (antenna_run& run : d_runs) {
            run.solver.estimate(received.middleCols(run.antenna, 1), run.result);
            result.channels.col(run.antenna) = run.result.channels;
            result.activity += run.result.activity;
            result.error += run.result.error;
            result.residual += share * run.result.residual;
            result.iterations = std::max(result.iterations, run.result.iterations);
            result.status = std::max(result.status, run.result.status);
            steps = std::max(steps, run.result.history.size());
        }
        result.activity /= static_cast<float>(d_runs.size());

        // An antenna that stopped early keeps its last estimate.
        result.history.resize(steps, result.channels);
        for (const antenna_run& run : d_runs) {
            for (std::size_t i = 0; i < run.result.history.size(); i++) {
                result.history[i].col(run.antenna) = run.result.history[i];
            }
        }
    }

private:
    struct antenna_run {
        int antenna;
        ep_solver solver;
        estimate_result result;
    };

    int d_devices;
    std::vector<antenna_run> d_runs;
};

} // namespace

std::unique_ptr<estimator> make_gamp(const system_model& model,
                                     const solver_options& options)
{
    return std::make_unique<antenna_gamp>(model, options);
}

} // namespace gr::jadce
