// SPDX-License-Identifier: GPL-3.0-or-later
#include "base/interrupt.h"
#include "linalg/linear_algebra.h"
#include "model/pilots/pilot_book.h"
#include "reference/baselines.h"
#include "reference/linearised.h"

namespace gr::jadce {
namespace {

//! A chosen pilot, by Gram-Schmidt: what is new in it, as a mix of the pilots so far.
struct pursuit_atom {
    int device = 0;
    Eigen::VectorXcd direction;
    Eigen::VectorXcd mix;
};

// It works where the noise is white, and stops once the best device explains no more of the
// frame than noise would for the luckiest of the silent ones. So it needs no count of
// devices.
class joint_omp final : public estimator
{
public:
    explicit joint_omp(system_model model)
        : d_model(std::move(model)),
          d_receiver(d_model.receiver(), d_model.signal_covariance()),
          d_noise(cholesky(d_receiver.noise()))
    {
        // The tail bound on a chi-squared variable of Laurent and Massart, at 1 / (2 N).
        const double rarity = std::log(2 * d_model.devices()) / dof(d_model.field());
        d_chance = d_model.antennas() + std::sqrt(2 * d_model.antennas() * rarity) + rarity;
    }

    void estimate(const rows_view& received,
                  estimate_result& result,
                  frame_evidence& /*evidence*/) override
    {
        const prior& law = d_model.prior();
        matrix residual =
            transform_rows(d_noise.inverse_root, d_receiver.observe(received));
        const double least = std::max(d_chance, 1e-13 * residual.squaredNorm());
        mask open =
            law.activity().array() * law.gains().array() * d_model.book().norms().array() >
            0;
        matrix channels = matrix::Zero(d_model.devices(), d_model.antennas());
        std::vector<pursuit_atom> atoms;
        result.activity.setZero(d_model.devices());
        result.error = 0;
        while (open.any() && static_cast<int>(atoms.size()) < d_model.length()) {
            allow_interrupt();
            const int device = best_match(residual, open);
            open(device) = false;
            pursuit_atom atom = orthogonalise(device, atoms);
            const matrix share = product(atom.direction.adjoint(), residual);
            if (!(share.squaredNorm() > least)) {
                break;
            }
            residual -= product(atom.direction, share);
            result.error += atom.mix.squaredNorm() * d_receiver.noise().trace().real();
            result.activity(device) = 1;
            atoms.push_back(std::move(atom));
            for (std::size_t k = 0; k < atoms.size(); k++) {
                channels.row(atoms[k].device) += atoms.back().mix(k) * share;
            }
        }
        result.channels =
            transform_rows(d_noise.root, channels).cast<std::complex<float>>();
        result.iterations = static_cast<int>(atoms.size());
        const int spare = d_model.length() - result.iterations;
        result.residual =
            spare > 0 ? residual.squaredNorm() / spare / d_model.antennas() : 1;
        result.error *= result.residual;
        result.status = solver_status::converged;
    }

private:
    int best_match(const matrix& residual, const mask& open)
    {
        pack(residual / std::max(1.0, residual.norm()), d_residual);
        kernels::multiply_adjoint(d_model.book().normalised(), d_residual, d_matched);
        Eigen::ArrayXf fit = Eigen::ArrayXf::Zero(open.size());
        for (int m = 0; m < d_model.antennas(); m++) {
            fit += Eigen::ArrayXf::Map(d_matched.re(m), fit.size()).square() +
                   Eigen::ArrayXf::Map(d_matched.im(m), fit.size()).square();
        }
        int best = 0;
        open.select(fit, -1).maxCoeff(&best);
        return best;
    }

    //! The direction is zero if the pilot holds nothing new.
    pursuit_atom orthogonalise(int device, const std::vector<pursuit_atom>& earlier) const
    {
        const auto count = static_cast<Eigen::Index>(earlier.size());
        pursuit_atom atom{ device,
                           Eigen::VectorXcd(d_model.length()),
                           Eigen::VectorXcd::Unit(count + 1, count) };
        for (int l = 0; l < d_model.length(); l++) {
            atom.direction(l) =
                d_model.book().unit() *
                std::complex<double>(d_model.book().values().get(l, device));
        }
        for (const pursuit_atom& each : earlier) {
            const std::complex<double> overlap = each.direction.dot(atom.direction);
            atom.direction -= overlap * each.direction;
            atom.mix.head(each.mix.size()) -= overlap * each.mix;
        }
        const double norm = atom.direction.norm();
        const double scale = norm > 1e-6 * d_model.book().norms()(device) ? 1 / norm : 0;
        atom.direction *= scale;
        atom.mix *= scale;
        return atom;
    }

    system_model d_model;
    linearised_receiver d_receiver;
    cholesky_factor d_noise;
    double d_chance = 0;
    planes d_residual;
    planes d_matched;
};

} // namespace

std::unique_ptr<estimator> make_omp(const system_model& model)
{
    return std::make_unique<joint_omp>(model);
}

} // namespace gr::jadce
