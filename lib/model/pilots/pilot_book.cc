// SPDX-License-Identifier: GPL-3.0-or-later
#include "model/pilots/pilot_book.h"
#include "base/checks.h"
#include "base/shelf.h"
#include "linalg/linear_algebra.h"
#include "model/pilots/pilot_rotation.h"
#include <gnuradio/jadce/random_source.h>

namespace gr::jadce {
namespace {

bool norms_look_iid(const pilot_book& book)
{
    const Eigen::ArrayXd shares = book.norms().array().square() / book.mean_energy();
    // Real Gaussian entries give a variance of 2 / L, the most of the usual families.
    return book.heard() == book.devices() &&
           (shares - 1).square().mean() < 3.0 / book.length();
}

// The Marchenko-Pastur law fixes the spread of the spectrum and its upper edge. A few
// products measure both, where a decomposition of large pilots would take many seconds.
bool spectrum_looks_iid(const pilot_book& book)
{
    const double load = static_cast<double>(book.devices()) / book.length();
    planes probes;
    planes between;
    planes image;
    const auto apply_gram = [&] {
        kernels::multiply_adjoint(book.normalised(), probes, between);
        kernels::multiply(book.normalised(), between, image);
    };
    random_source random(3);
    const int count = std::clamp(16384 / std::min(book.length(), book.devices()), 6, 256);
    pack(random.gaussian(book.length(), count, number_field::complex), probes);
    apply_gram();
    blend(1, image, -load, probes, image);
    if (std::abs(energies(image).sum() / (energies(probes).sum() * load) - 1) > 0.2) {
        return false;
    }

    pack(random.gaussian(book.length(), 2, number_field::complex), probes);
    double largest = 0;
    for (int i = 0; i < 16; i++) {
        apply_gram();
        largest = std::sqrt(energies(image).sum() / energies(probes).sum());
        blend(1 / largest, image, 0, image, probes);
    }
    return largest < 1.1 * std::pow(1 + std::sqrt(load), 2);
}

} // namespace

std::shared_ptr<const pilot_book> pilot_book::of(const matrix& pilots)
{
    static shelf<pilot_book> books;
    return books.share(std::make_shared<const pilot_book>(pilots));
}

bool pilot_book::operator==(const pilot_book& other) const
{
    return length() == other.length() && devices() == other.devices() &&
           d_unit == other.d_unit &&
           std::equal(d_values.re(0), d_values.re(devices()), other.d_values.re(0));
}

Eigen::VectorXcd pilot_book::direction(int device) const
{
    Eigen::VectorXcd column(length());
    for (int l = 0; l < length(); l++) {
        column(l) = d_values.get(l, device);
    }
    return (d_norms(device) > 0 ? d_unit / d_norms(device) : 0) * column;
}

pilot_book::pilot_book(const matrix& pilots)
    : d_values(static_cast<int>(pilots.rows()), static_cast<int>(pilots.cols())),
      d_norms(pilots.cols()),
      d_normalisers(kernels::padded_column(d_values.cols()))
{
    const double largest = largest_entry(pilots);
    if (!std::isfinite(largest)) {
        refuse("pilots holds NaN or Inf: it must be finite");
    }
    if (!(largest > 1e-30 && largest < 1e30)) {
        refuse(
            "pilots has a largest entry of ", largest, ": it must be from 1e-30 to 1e30");
    }
    d_unit = std::ldexp(1.0, std::ilogb(static_cast<float>(largest)));
    for (int n = 0; n < devices(); n++) {
        allow_interrupt_after(30.0 * length());
        double energy = 0;
        for (int l = 0; l < length(); l++) {
            const std::complex<float> value(pilots(l, n) / d_unit);
            d_values.set(l, n, value);
            d_real = d_real && value.imag() == 0;
            energy += std::norm(std::complex<double>(value));
        }
        const bool audible = energy > 1e-24;
        d_norms(n) = audible ? d_unit * std::sqrt(energy) : 0;
        d_normalisers[n] = audible ? static_cast<float>(1 / std::sqrt(energy)) : 0;
        d_heard += audible ? 1 : 0;
    }
}

pilot_book::~pilot_book() = default;

bool pilot_book::looks_iid() const
{
    // The paper's steps rest on averages over many rows. On fewer, the exact linear step is
    // measurably better, and its decomposition costs next to nothing.
    constexpr int fewest_rows = 96;
    return d_iid.get([this] {
        return std::min(length(), devices()) >= fewest_rows && norms_look_iid(*this) &&
               spectrum_looks_iid(*this);
    });
}

const pilot_rotation& pilot_book::rotation() const
{
    return d_rotation.get([this] { return pilot_rotation(*this); });
}

} // namespace gr::jadce
