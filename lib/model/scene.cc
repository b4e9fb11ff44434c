// SPDX-License-Identifier: GPL-3.0-or-later
#include "base/bounds.h"
#include "linalg/covariance_checks.h"
#include "model/linear_array.h"
#include <gnuradio/jadce/scene.h>
#include <gnuradio/jadce/system_model.h>

namespace gr::jadce {
namespace {

//! Far from the streams of simulate() and of the pilots, so that one seed may serve all.
constexpr std::uint64_t cell_stream = 0x7CE1'1000'0000'0000;

double power_from_db(double db) { return std::pow(10.0, db / 10); }

//! One value for all devices, or one for each.
double value_of_device(const char* name,
                       const vector& values,
                       Eigen::Index device,
                       Eigen::Index devices)
{
    check_per_device(name, values, devices);
    return values(values.size() == 1 ? 0 : device);
}

} // namespace

matrix exponential_covariance(int antennas, double correlation, double phase)
{
    check_between("antennas", antennas, 1, most_antennas);
    check_between("correlation", correlation, -1.0, 1.0);
    check_between("phase", phase, -1e6, 1e6);
    Eigen::VectorXcd lags(antennas);
    for (int lag = 0; lag < antennas; lag++) {
        lags(lag) = std::pow(correlation, lag) * std::polar(1.0, phase * lag);
    }
    return from_lags(lags);
}

matrix ula_covariance(int antennas, double angle_deg, double spread_deg, double spacing)
{
    check_between("antennas", antennas, 1, most_antennas);
    check_between("angle_deg", angle_deg, -360.0, 360.0);
    check_between("spread_deg", spread_deg, 0.0, 180.0);
    check_between("spacing", spacing, 0.0, 100.0);

    const ray_fan rays(antennas, angle_deg, spread_deg, spacing);
    const Eigen::VectorXcd lags = rays.sum(rays.powers);
    return from_lags(lags / lags(0).real());
}

covariance_arg noise_for_snr(const matrix& pilots,
                             const prior& prior,
                             double snr_db,
                             const covariance_arg& shape)
{
    system_model::check_size(pilots.rows(), pilots.cols());
    check_between("snr_db", snr_db, -300.0, 300.0);
    covariance_arg noise = checked_covariance("shape", shape, true);
    if (!noise.is_scalar && prior.antennas() > 0 &&
        noise.value.rows() != prior.antennas()) {
        refuse("shape is for ",
               noise.value.rows(),
               " antennas: it must match the prior's ",
               prior.antennas());
    }
    double energy = 0;
    for (Eigen::Index n = 0; n < pilots.cols(); n++) {
        energy += value_of_device("activity", prior.activity(), n, pilots.cols()) *
                  value_of_device("gains", prior.gains(), n, pilots.cols()) *
                  pilots.col(n).squaredNorm();
    }
    if (!(energy > 0 && std::isfinite(energy))) {
        refuse("pilots, activity and gains give a signal energy of ",
               energy,
               ": an SNR needs one that is positive and finite");
    }
    const double signal = energy / static_cast<double>(pilots.rows()) *
                          prior.covariance().diagonal().real().mean();
    noise.value *= signal / power_from_db(snr_db) / noise.value.diagonal().real().mean();
    return noise;
}

double thermal_noise(double bandwidth, double noise_figure_db, double temperature)
{
    constexpr double boltzmann = 1.380649e-23;
    check_between("bandwidth", bandwidth, 1e-6, 1e15);
    check_between("noise_figure_db", noise_figure_db, 0.0, 200.0);
    check_between("temperature", temperature, 1e-6, 1e12);
    return boltzmann * temperature * bandwidth * power_from_db(noise_figure_db);
}

cell_layout
drop_devices(std::int64_t devices, std::uint64_t seed, const cell_options& options)
{
    check_between("devices", devices, 1, 65536);
    check_between("radius", options.radius, 1e-3, 1e9);
    check_between("min_distance", options.min_distance, 1e-3, options.radius);
    check_between("power_dbm", options.power_dbm, -300.0, 300.0);
    check_between("loss_at_1km_db", options.loss_at_1km_db, 0.0, 300.0);
    check_between("loss_exponent", options.loss_exponent, 0.0, 10.0);
    check_between("shadowing_db", options.shadowing_db, 0.0, 50.0);

    random_source random(seed, cell_stream);
    cell_layout cell{ vector(devices), vector(devices), vector(devices) };
    const double inner = std::pow(options.min_distance, 2);
    const double outer = std::pow(options.radius, 2);
    for (std::int64_t n = 0; n < devices; n++) {
        cell.distances(n) = std::sqrt(inner + random.uniform() * (outer - inner));
        cell.angles_deg(n) = 360 * random.uniform() - 180;
        const double loss_db =
            options.loss_at_1km_db +
            10 * options.loss_exponent * std::log10(cell.distances(n) / 1000) +
            options.shadowing_db * random.gaussian(number_field::real).real();
        cell.gains(n) = power_from_db(options.power_dbm - 30 - loss_db);
    }
    return cell;
}

} // namespace gr::jadce
