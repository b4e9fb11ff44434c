// SPDX-License-Identifier: GPL-3.0-or-later
#include "base/checks.h"
#include "base/log_odds.h"
#include "estimation/ep/iterative_estimator.h"
#include "kernels/row_matrices.h"
#include "linalg/linear_algebra.h"
#include "model/pilots/pilot_book.h"
#include "reference/baselines.h"

namespace gr::jadce {
namespace {

using kernels::triangle;

antenna_matrix matrix_of_row(const planes& matrices, int row, int size)
{
    matrix full(size, size);
    for (int i = 0; i < size; i++) {
        for (int j = 0; j <= i; j++) {
            full(i, j) = matrices.get(row, triangle(i, j));
            full(j, i) = i == j ? full(i, i).real() : std::conj(full(i, j));
        }
    }
    return antenna_matrix::of(full);
}

void set_matrix_of_row(planes& matrices, int row, const antenna_matrix& value)
{
    const matrix full = value.full();
    for (int i = 0; i < value.size(); i++) {
        for (int j = 0; j <= i; j++) {
            matrices.set(row, triangle(i, j), std::complex<float>(full(i, j)));
        }
    }
}

// Algorithm 1 is the same in any basis of the antennas and at any scale of the pilots, so
// it runs in the working basis, where single precision is enough. Q^r is kept as its
// inverse.
class paper_ep final : public iterative_estimator
{
public:
    paper_ep(const system_model& given, const solver_options& options, team& threads)
        : iterative_estimator(given, options, working_basis(given)),
          d_size(given.antennas()),
          d_pilots(model().book().normalised(&threads)),
          d_powers{ d_pilots.values, d_pilots.scale, true, &threads },
          d_prior_odds(prior_log_odds(given)),
          d_deviations(given.devices(), d_size),
          d_log_det(kernels::padded_column(std::max(given.length(), given.devices())))
    {
        pack(matrix(basis().strength.cwiseSqrt() * basis().signal.cwiseSqrt().transpose()),
             d_deviations);
        pack(matrix::Ones(given.length(), d_size), d_ones);
    }

private:
    void start(const rows_view& received) override
    {
        d_received = received;
        pack_rows(received, d_samples);
        transform(basis().to, d_samples, d_y);
        d_s.resize(model().length(), d_size);
        d_s.clear();
        d_qx.resize(model().devices(), triangle(d_size));
        d_qx.clear();
        const double prior_power = basis().prior_covariance.trace();
        const double unknown = prior_power > 0 ? x().covariance.trace() / prior_power : 1;
        const vector shares =
            unknown * model().prior().activity().cwiseProduct(basis().strength);
        for (int m = 0; m < d_size; m++) {
            Eigen::VectorXf::Map(d_qx.re(triangle(m, m)), shares.size()) =
                (basis().signal(m) * shares).cast<float>();
        }
    }

    double iterate(double /*damping*/) override
    {
        find_audible();
        kernels::multiply(d_powers, d_qx, d_qz, &x().audible);    // R1
        kernels::multiply(d_pilots, x().mean, d_z, &x().audible); // R2
        blend(1, d_y, -1, d_z, d_samples);
        const double misfit = energies(d_samples).sum();
        kernels::apply_each(d_qz, d_s, d_samples);
        blend(1, d_z, -1, d_samples, d_z);

        basis().linear ? observe_linear() : observe_each(); // R3 to R6

        kernels::multiply_adjoint(d_powers, d_qs, d_qx); // R7
        kernels::apply_each(d_qx, x().mean, d_devices);  // R8
        kernels::multiply_adjoint(d_pilots, d_s, d_r, &d_devices);

        x().log_odds = d_prior_odds;
        x().activity.resize(d_prior_odds.size());
        basis().spike_slab ? denoise_spike_slab() : denoise_each(); // R9, R10
        x().error = basis().from.around(sum_of(d_qx, inverse_energies(basis()))).trace();
        return misfit;
    }

    //! Leaves out of R1 and R2 the devices that together stay 90 dB under the noise.
    void find_audible()
    {
        Eigen::ArrayXf power = Eigen::ArrayXf::Zero(model().devices());
        for (int m = 0; m < d_size; m++) {
            power += plane(d_qx.re(triangle(m, m))) + plane(x().mean.re(m)).square() +
                     plane(x().mean.im(m)).square();
        }
        list_audible(power.data(), model().devices(), 1e-9 / basis().load, x());
    }

    Eigen::Map<Eigen::ArrayXf> plane(float* values) const
    {
        return { values, model().devices() };
    }

    void observe_linear()
    {
        d_qs = d_qz;
        kernels::invert_shifted(d_qs, d_ones, d_log_det.data());
        blend(1, d_y, -1, d_z, d_samples);
        kernels::apply_each(d_qs, d_samples, d_s);
    }

    matrix predicted_signal() const
    {
        return transform_rows(basis().from.full(), unpack(d_z));
    }
    antenna_matrix predicted_covariance(int l) const
    {
        return basis().from.around(matrix_of_row(d_qz, l, d_size));
    }

    receiver_posterior
    observe_row(int l, const matrix& z, const antenna_matrix& covariance) const
    {
        return model().receiver().posterior(
            d_received.row(l).cast<std::complex<double>>(), z.row(l), covariance.full());
    }

    void observe_each()
    {
        const antenna_matrix back = basis().from.adjoint();
        matrix rows_so_far = predicted_signal();
        d_qs.resize(model().length(), triangle(d_size));
        for (int l = 0; l < model().length(); l++) {
            const receiver_posterior seen =
                observe_row(l, rows_so_far, predicted_covariance(l));
            rows_so_far.row(l) = seen.score;
            set_matrix_of_row(d_qs, l, back.around(antenna_matrix::of(seen.curvature)));
        }
        pack(transform_rows(back.full(), rows_so_far), d_s);
    }

    void denoise_spike_slab()
    {
        planes& mean = x().mean;
        kernels::invert_shifted(d_qx, d_deviations, d_log_det.data());
        kernels::apply_each(d_qx, d_r, mean);

        Eigen::ArrayXf fit = -plane(d_log_det.data());
        for (int m = 0; m < d_size; m++) {
            fit +=
                plane(d_r.re(m)) * plane(mean.re(m)) + plane(d_r.im(m)) * plane(mean.im(m));
        }
        plane(x().log_odds.data()) += static_cast<float>(dof(model().field())) * fit;
        auto active = plane(x().activity.data());
        active = 1 / (1 + (-plane(x().log_odds.data())).min(80).exp());
        std::vector<float> undecided = kernels::padded_column(model().devices());
        plane(undecided.data()) = active * (1 - active);
        kernels::add_outer(d_qx, x().activity.data(), mean, undecided.data());
        for (int m = 0; m < d_size; m++) {
            plane(mean.re(m)) *= active;
            plane(mean.im(m)) *= active;
        }
    }

    void denoise_each()
    {
        matrix mean = unpack(d_r);
        for (int n = 0; n < model().devices(); n++) {
            antenna_matrix spread = 0 * antenna_matrix::identity(d_size);
            matrix row = matrix::Zero(1, d_size);
            if (basis().strength(n) > 0) {
                const antenna_matrix noise = matrix_of_row(d_qx, n, d_size).inverse();
                const active_posterior seen = model().prior().posterior(
                    transform_rows((basis().from * noise).full(), mean.row(n)),
                    basis().from.around(noise).full(),
                    vector::Constant(1, basis().mean_strength * basis().strength(n)));
                x().log_odds[n] += static_cast<float>(seen.log_ratio(0));
                const vector active = vector::Constant(1, logistic(x().log_odds[n]));
                spread = antenna_matrix::of(seen.covariance(active) +
                                            scatter(seen.mean, active * (1 - active(0))));
                row = active(0) * seen.mean;
            }
            x().activity[n] = static_cast<float>(logistic(x().log_odds[n]));
            mean.row(n) = row;
            set_matrix_of_row(d_qx, n, basis().to.around(spread));
        }
        pack(transform_rows(basis().to.full(), mean), x().mean);
    }

    antenna_matrix sum_of(const planes& matrices, const vector& weights) const
    {
        const double largest = weights.maxCoeff();
        planes column;
        planes sums;
        pack(matrix(weights / largest), column);
        kernels::multiply_adjoint({ column }, matrices, sums);
        return largest * matrix_of_row(sums, 0, d_size);
    }

    void finish(const rows_view& /*received*/,
                estimate_result& result,
                frame_evidence& evidence) override
    {
        const antenna_matrix curvature =
            sum_of(d_qs, vector::Constant(model().length(), 1.0 / model().length()));
        result.residual = energies(d_s).sum() / (model().length() * curvature.trace());
        evidence.noise = curvature.inverse();
        if (result.status == solver_status::diverged && is_astray()) {
            x().mean.clear();
            x().error = basis().power - basis().unheard_power;
            x().log_odds.clear();
            plane(x().activity.data()) = model().prior().activity().cast<float>();
        } else if (options().posteriors) {
            add_posteriors(result);
        }
    }

    void add_posteriors(estimate_result& result) const
    {
        const prior& law = model().prior();
        for (int n = 0; n < model().devices(); n++) {
            const double energy = basis().energies(n);
            result.covariances.push_back(
                energy > 0
                    ? (1 / energy * basis().from.around(matrix_of_row(d_qx, n, d_size)))
                          .full()
                    : matrix(law.activity()(n) * law.gains()(n) * law.covariance()));
        }
        matrix z = predicted_signal();
        for (int l = 0; l < model().length(); l++) {
            const antenna_matrix before = predicted_covariance(l);
            const receiver_posterior seen = observe_row(l, z, before);
            z.row(l) += transform_rows(before.full(), seen.score);
            result.signal_covariances.push_back(
                (before - before.around(antenna_matrix::of(seen.curvature))).full());
        }
        result.signal = z.cast<std::complex<float>>();
    }

    int d_size;
    kernels::left_factor d_pilots;
    kernels::left_factor d_powers; //!< |H|^2
    std::vector<float> d_prior_odds;
    planes d_deviations; //!< of each mode of each active device
    planes d_ones;
    std::vector<float> d_log_det;

    rows d_received;
    planes d_y;
    planes d_z;
    planes d_s;
    planes d_r; //!< (Q^r)^-1 r
    planes d_qz;
    planes d_qs;
    planes d_qx; //!< Q^x, and from R7 to R9 the inverse of Q^r
    planes d_samples;
    planes d_devices;
};

} // namespace

std::unique_ptr<estimator>
make_paper_ep(const system_model& model, const solver_options& options, team& threads)
{
    const double entries =
        (2.0 * model.length() + model.devices()) * model.antennas() * model.antennas();
    if (entries > 1 << 29) {
        refuse("method is \"paper\", whose covariances would take ",
               entries * 4 / (1 << 30),
               " GiB for this model: the limit is 2 GiB, so use \"auto\"");
    }
    return std::make_unique<paper_ep>(model, options, threads);
}

} // namespace gr::jadce
