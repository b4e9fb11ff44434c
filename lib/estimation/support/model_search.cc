// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/support/model_search.h"
#include "estimation/support/polish.h"

namespace gr::jadce {
namespace {

linear_fit refitted(const exact_frame& frame, hypotheses members, double noise)
{
    return with_measured_noise(frame, polish(frame, { frame, std::move(members), noise }));
}

//! The move table holds all places fixed, so it cannot see that one of two alike members
//! could go if the other moved. This tries that for each such pair.
linear_fit without_doubles(const exact_frame& frame, linear_fit fit)
{
    if (frame.model.columns().is_flat() || fit.members.empty() ||
        !frame.model.columns().is_coherent(fit.members.front().device)) {
        return fit;
    }
    for (auto i = static_cast<Eigen::Index>(fit.members.size()) - 1; i > 0; i--) {
        const matrix leads =
            fit.columns(Eigen::indexing::all, Eigen::seqN(0, i + 1, frame.rank))
                .colwise()
                .normalized();
        Eigen::Index other = 0;
        if (adjoint_product(leads.leftCols(i), leads.col(i))
                .col(0)
                .cwiseAbs2()
                .maxCoeff(&other) < twin_share) {
            continue;
        }
        for (const Eigen::Index dropped : { i, other }) {
            hypotheses fewer = fit.members;
            fewer.erase(fewer.begin() + dropped);
            linear_fit next = refitted(frame, std::move(fewer), fit.noise);
            if (next.log_posterior(frame) > fit.log_posterior(frame)) {
                fit = std::move(next);
                break;
            }
        }
    }
    return fit;
}

class model_guide final : public search_guide
{
public:
    model_guide(const exact_frame& frame, residual_scan& scan)
        : d_frame(frame), d_scan(scan)
    {
    }

    linear_fit refit(hypotheses members, double noise) override
    {
        return without_doubles(d_frame, refitted(d_frame, std::move(members), noise));
    }

    hypotheses nominees(const linear_fit& fit) override
    {
        d_scan.run(d_frame, fit);
        return d_scan.nominees(d_frame, fit);
    }

private:
    const exact_frame& d_frame;
    residual_scan& d_scan;
};

} // namespace

searched_set search_from(const exact_frame& frame, hypotheses guess, residual_scan& scan)
{
    model_guide guide(frame, scan);
    return search_from(frame, std::move(guess), guide);
}

} // namespace gr::jadce
