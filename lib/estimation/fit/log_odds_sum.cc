// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/fit/log_odds_sum.h"

namespace gr::jadce {

void log_odds_sum::start(const atom& one)
{
    d_atom = &one;
    d_energy.setZero(d_fit.prior.levels.size());
    d_volume.setZero(d_energy.size());
    reserve(d_root, d_fit.rank(), d_fit.rank() + 1);
}

// With B = overlap + precision, the ratio is score^H B^-1 score / noise, less log det(B /
// precision) for each column. B is small, so its Cholesky factor is taken by hand.
void log_odds_sum::add(const mode_class& modes,
                       const matrix_view& overlap,
                       const matrix_view& score)
{
    const int rank = d_fit.rank();
    auto solved = d_root.col(rank);
    for (int level = 0; level < d_energy.size(); level++) {
        const double precision = d_fit.precision(modes, *d_atom, level);
        double volume = 0;
        for (int j = 0; j < rank; j++) {
            const double pivot =
                precision +
                std::max(0.0, overlap(j, j).real() - d_root.row(j).head(j).squaredNorm());
            volume += std::log(pivot / precision);
            d_root(j, j) = 1 / std::sqrt(pivot);
            for (int i = j + 1; i < rank; i++) {
                d_root(i, j) =
                    (overlap(i, j) - d_root.row(j).head(j).dot(d_root.row(i).head(j))) *
                    d_root(j, j).real();
            }
        }
        double energy = 0;
        for (int m = 0; m < modes.count; m++) {
            for (int i = 0; i < rank; i++) {
                std::complex<double> rest = score(i, m);
                for (int j = 0; j < i; j++) {
                    rest -= d_root(i, j) * solved(j);
                }
                solved(i) = rest * d_root(i, i).real();
                energy += std::norm(solved(i));
            }
        }
        d_energy(level) += d_fit.prior.dof * energy / d_fit.noise.level;
        d_volume(level) += d_fit.prior.dof * modes.count * volume;
    }
}

verdict log_odds_sum::conclude()
{
    const bool spread = d_energy.size() > 1;
    Eigen::ArrayXd& odds = d_energy;
    odds += d_atom->prior_odds + d_atom->log_share - (spread ? std::log(odds.size()) : 0) -
            d_volume;
    verdict found;
    found.best = odds.maxCoeff(&found.level);
    found.present = odds(d_atom->level);
    found.total = found.best + (spread ? std::log((odds - found.best).exp().sum()) : 0);
    found.volume = d_volume(found.level);
    return found;
}

} // namespace gr::jadce
