// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/support/device_correlator.h"
#include "estimation/fit/fft_correlator.h"

#include "model/channel/column_products.h"
#include <optional>

namespace gr::jadce {
namespace {

// In cycles over the rows. A CFO between two bins loses 0.9 dB, which interpolation
// restores.
constexpr double cfo_bin = 0.5;

class stored_correlator final : public device_correlator
{
public:
    stored_correlator(const device_fit& devices, team& threads)
        : d_book(devices.model.columns()),
          d_fit(devices.fit),
          d_prior(devices.model, devices.basis, d_book.grid().centres()),
          d_products(d_book, &threads, !d_book.response().has_cfo_in_time()),
          d_ones(vector::Ones(devices.model.antennas()))
    {
    }

    void sight(const planes& residual,
               const vector& snr,
               double precision,
               sightings& out) override
    {
        d_rows = residual;
        // The columns are stored without the gains, which the residual takes for them.
        if (d_fit.noise.gains.size() > 0) {
            kernels::weigh_rows(padded_floats(d_fit.noise.gains).data(),
                                1,
                                { d_rows, 0 },
                                d_rows.cols(),
                                d_rows,
                                0);
        }
        if (d_book.response().has_cfo_in_time()) {
            transform_columns(
                dft_direction::to_times, { d_rows, 0 }, d_rows.cols(), d_rows, 0);
        }
        d_products.allow_error(precision);
        d_products.multiply_adjoint(d_rows, d_heard);
        d_prior.weigh(d_heard, snr, d_ones, {}, d_posterior);

        const search_grid& grid = d_book.grid();
        const auto log_cells = static_cast<float>(std::log(grid.tiles() * grid.cells()));
        out.log_odds = d_posterior.log_odds;
        for (std::size_t n = 0; n < out.at.size(); n++) {
            out.at[n] = grid.centre(d_posterior.cell[n]);
            out.log_share[n] = -log_cells - d_posterior.log_share[n];
        }
    }

    bool is_coherent(int device) override { return d_book.is_coherent(device); }

    std::vector<coherent_pilot>
    coherent_with(const std::vector<sounding>& soundings) override
    {
        return find_coherent(d_book, soundings);
    }

private:
    const grid_columns& d_book;
    const active_set& d_fit;
    cell_prior d_prior;
    column_products d_products;
    vector d_ones;
    planes d_rows;
    planes d_heard;
    cell_posterior d_posterior;
};

class wide_correlator final : public device_correlator
{
public:
    explicit wide_correlator(device_fit& devices)
        : d_devices(devices),
          d_signatures(devices.signatures),
          d_delay(d_signatures.axis(delay_axis)),
          d_cfo(d_signatures.axis(cfo_axis)),
          d_bins(std::max(
              1, static_cast<int>(std::ceil(d_cfo.span() * d_cfo.extent() / cfo_bin)))),
          d_lags(d_signatures, d_delay.low(), d_delay.span()),
          d_peaks(devices.model.devices())
    {
    }

    void sight(const planes& residual,
               const vector& snr,
               double /*precision*/,
               sightings& out) override
    {
        find_peaks(residual, snr, out.at);
        out.log_odds.assign(kernels::round_to_line(d_signatures.pilots()), -HUGE_VALF);
        for (int n = 0; n < d_signatures.pilots(); n++) {
            atom one = d_devices.suppose(n, out.at[n]);
            out.log_share[n] = 0;
            double ratio = 0;
            if (one.strength > 0) {
                interpolate_cfo(residual, snr, one);
                ratio = log_ratio(residual, snr, one);
                out.log_share[n] = static_cast<float>(log_share(one));
            }
            out.at[n] = one.at;
            // The rest of the range holds only noise, whose likelihood ratio has a mean of
            // at most 1. That counts for a device too weak to stand out anywhere.
            const double weak = -one.strength * snr.sum();
            const double peak = ratio + out.log_share[n];
            out.log_odds[n] =
                static_cast<float>(one.prior_odds + (peak > weak ? peak : weak));
        }
    }

    //! Shifts of one sequence meet first at opposite ends of the range, so two soundings
    //! decide for everyone.
    bool is_coherent(int /*device*/) override
    {
        if (!d_coherent) {
            const int device = d_signatures.pilots() / 2;
            d_coherent = !coherent_with({ { device, { d_delay.low(), d_cfo.low() } },
                                          { 0, { d_delay.high(), d_cfo.high() } } })
                              .empty();
        }
        return *d_coherent;
    }

    std::vector<coherent_pilot>
    coherent_with(const std::vector<sounding>& soundings) override
    {
        std::vector<coherent_pilot> found;
        std::vector<delay_cfo> at(d_peaks.size());
        const int rank = d_signatures.rank();
        planes sent(d_signatures.length(), 1);
        d_signatures.set_rank(1);
        for (int i = 0; i < static_cast<int>(soundings.size()); i++) {
            d_signatures.signature(
                d_devices.suppose(soundings[i].device, soundings[i].at), sent, 0);
            const double whole = std::pow(kernels::dot({ sent, 0 }, { sent, 0 }).real(), 2);
            find_peaks(sent, {}, at);
            for (int n = 0; n < d_signatures.pilots(); n++) {
                if (n != soundings[i].device && whole > 0 &&
                    d_peaks[n] > coherent_share * whole) {
                    found.push_back({ { n, at[n] }, i });
                }
            }
        }
        d_signatures.set_rank(rank);
        return found;
    }

private:
    double mode_power(int mode) const
    {
        return d_devices.model.columns().response().mode_powers()(mode);
    }

    //! The factor on a squared inner product in the log-likelihood ratio.
    double weight(int mode, double snr) const { return snr / (1 + snr * mode_power(mode)); }

    //! With no `snr`, the plain correlation.
    void find_peaks(const planes& residual, const vector& snr, std::vector<delay_cfo>& at)
    {
        std::fill(d_peaks.begin(), d_peaks.end(), -1);
        d_weights.resize(static_cast<std::size_t>(d_signatures.rank()) * snr.size());
        for (int bin = 0; bin < d_bins; bin++) {
            const double cfo = d_cfo.low() + (bin + 0.5) * d_cfo.span() / d_bins;
            d_lags.load(residual, cfo);
            for (int n = 0; n < d_signatures.pilots(); n++) {
                for (int i = 0; i < static_cast<int>(d_weights.size()); i++) {
                    d_weights[i] = static_cast<float>(
                        weight(i / residual.cols(),
                               d_devices.basis.strength(n) * snr(i % residual.cols())));
                }
                d_lags.correlate(n, d_weights.empty() ? nullptr : d_weights.data());
                if (const delay_peak peak = d_lags.highest_peak();
                    peak.energy > d_peaks[n] || bin == 0) {
                    d_peaks[n] = peak.energy;
                    at[n] = { std::clamp(peak.delay, d_delay.low(), d_delay.high()), cfo };
                }
            }
        }
    }

    //! At the atom's position, over all levels of power. Also sets d_energy.
    double log_ratio(const planes& residual, const vector& snr, const atom& one)
    {
        const vector& levels = d_devices.fit.prior.levels;
        d_signature.resize(d_signatures.length(), d_signatures.rank());
        d_signatures.signature(one, d_signature, 0);
        d_ratios.setZero(levels.size());
        d_energy = 0;
        for (int mode = 0; mode < d_signature.cols(); mode++) {
            for (int m = 0; m < residual.cols(); m++) {
                const double heard = std::norm(std::complex<double>(
                    kernels::dot({ d_signature, mode }, { residual, m })));
                const auto own = one.strength * snr(m) * levels.array();
                d_ratios += heard * own / (1 + own * mode_power(mode)) -
                            (own * mode_power(mode)).log1p();
                d_energy += heard * weight(mode, one.strength * snr(m));
            }
        }
        return d_ratios.maxCoeff() +
               std::log((d_ratios - d_ratios.maxCoeff()).exp().mean());
    }

    void interpolate_cfo(const planes& residual, const vector& snr, atom& one)
    {
        if (!d_cfo.is_searched()) {
            return;
        }
        const double width = d_cfo.span() / d_bins / 2;
        const double middle = one.at(cfo_axis);
        std::array<double, 3> ratios{};
        for (int i = 0; i < 3; i++) {
            one.at(cfo_axis) = middle + (i - 1) * width;
            ratios.at(i) = log_ratio(residual, snr, one);
        }
        const double bend = std::max(2 * ratios[1] - ratios[0] - ratios[2], 1e-30);
        one.at(cfo_axis) =
            middle + width * std::clamp((ratios[2] - ratios[0]) / (2 * bend), -1.0, 1.0);
    }

    //! Laplace's approximation, for the peak that log_ratio() last weighed.
    double log_share(const atom& one)
    {
        const int rank = d_signatures.rank();
        workspace room;
        matrix_map moments = room.take(3 * rank, 3 * rank);
        d_signatures.moments(one, moments);
        double total = 0;
        for (const int a : { delay_axis, cfo_axis }) {
            const int own = (a + 1) * rank;
            const double spread = std::max(0.0,
                                           (moments(own, own) / moments(0, 0)).real() -
                                               std::norm(moments(own, 0) / moments(0, 0)));
            const search_axis& axis = d_signatures.axis(a);
            total -= std::log1p(4 * M_PI * spread * d_energy *
                                std::pow(axis.span() * axis.extent(), 2)) /
                     2;
        }
        return total;
    }

    const device_fit& d_devices;
    dictionary& d_signatures;
    const search_axis& d_delay;
    const search_axis& d_cfo;
    int d_bins;
    fft_correlator d_lags;
    std::vector<double> d_peaks;
    std::vector<float> d_weights;
    planes d_signature;
    Eigen::ArrayXd d_ratios;
    double d_energy = 0;
    std::optional<bool> d_coherent;
};

} // namespace

std::unique_ptr<device_correlator> make_correlator(device_fit& devices, team& threads)
{
    const grid_columns& book = devices.model.columns();
    if (book.is_wide() || !book.can_store(devices.model.antennas())) {
        return std::make_unique<wide_correlator>(devices);
    }
    return std::make_unique<stored_correlator>(devices, threads);
}

} // namespace gr::jadce
