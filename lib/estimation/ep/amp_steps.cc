// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/ep/pilot_steps.h"
#include "model/channel/column_products.h"
#include <utility>

namespace gr::jadce {
namespace {

class amp_steps final : public pilot_steps
{
public:
    amp_steps(const system_model& model,
              const working_basis& basis,
              double rounding,
              team& threads)
        : d_pilots(model.columns(), &threads), d_load(basis.load)
    {
        d_pilots.allow_error(rounding / model.length());
    }

    void restart() override
    {
        d_first = true;
        d_pilots.relist({});
    }

    const belief& predict(const device_belief& x, double damping) override
    {
        d_z.covariance = d_load * x.covariance;
        d_pilots.multiply(x.mean, d_z.mean, &x.audible);
        if (d_first) {
            d_anchor = x.mean;
            return d_z;
        }
        blend(damping, x.mean, 1 - damping, d_anchor, d_anchor);

        // The Onsager term. Its gain hovers about 1 at most, and far more comes only from a
        // few undecided devices.
        const antenna_matrix onsager = d_z.covariance * d_r.covariance.inverse();
        const vector excess = (onsager.diagonal() / 2).cwiseMax(1);
        transform(onsager * antenna_matrix::of_diagonal(excess.cwiseInverse()),
                  d_surprise,
                  d_scratch);
        blend(1, d_z.mean, -1, d_scratch, d_z.mean);
        return d_z;
    }

    const belief& gather(const belief& y, double damping) override
    {
        blend(1, y.mean, -1, d_z.mean, d_scratch);
        d_misfit = energies(d_scratch).sum();
        if (std::exchange(d_first, false)) {
            d_surprise = d_scratch;
        } else {
            blend(damping, d_scratch, 1 - damping, d_surprise, d_surprise);
        }

        // The noise in r is the surprise itself. Measuring its power, where the paper
        // predicts it, keeps the odds honest in a frame with more or less than was
        // expected.
        d_expected = d_z.covariance + y.covariance;
        const vector measured = (energies(d_surprise) / d_surprise.rows())
                                    .cwiseMax(y.covariance.diagonal() / 2);
        d_r.covariance = antenna_matrix::of_diagonal(
                             measured.cwiseQuotient(d_expected.diagonal()).cwiseSqrt())
                             .around(d_expected);
        return gather_again();
    }

    void relist(const working_set& listed, const working_set_change& change) override
    {
        d_pilots.relist(listed);
        change.apply(d_anchor, d_r.mean);
    }

    const belief& gather_again() override
    {
        d_pilots.multiply_adjoint(d_surprise, d_r.mean, &d_anchor);
        return d_r;
    }

    double misfit() const override { return d_misfit; }

    residual_rows residual() override
    {
        const antenna_matrix curvature = d_expected.inverse();
        transform(curvature, d_surprise, d_scratch);
        return { d_scratch, curvature };
    }

private:
    column_products d_pilots;
    double d_load;
    bool d_first = true;
    double d_misfit = 0;
    belief d_z;
    belief d_r;
    planes d_anchor;           //!< the damped estimate that r starts from
    planes d_surprise;         //!< the damped y - z, which is Q^r s
    antenna_matrix d_expected; //!< the covariance that the model gives it
    planes d_scratch;
};

} // namespace

std::unique_ptr<pilot_steps> make_amp_steps(const system_model& model,
                                            const working_basis& basis,
                                            double rounding,
                                            team& threads)
{
    return std::make_unique<amp_steps>(model, basis, rounding, threads);
}

} // namespace gr::jadce
