// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "base/lazy.h"
#include "kernels/products.h"
#include "linalg/plane_algebra.h"
#include <memory>

namespace gr::jadce {

struct pilot_rotation;

/*!
 * The pilots H, packed once for the kernels, and what is derived from them on first use.
 *
 * The solver works with columns of unit norm, and moves each norm into its device's gain.
 */
class pilot_book
{
public:
    //! The book for these pilots: an existing one, if a model still holds an equal one.
    static std::shared_ptr<const pilot_book> of(const matrix& pilots);

    explicit pilot_book(const matrix& pilots);
    ~pilot_book();
    pilot_book(const pilot_book&) = delete;
    pilot_book(pilot_book&&) = delete;
    pilot_book& operator=(const pilot_book&) = delete;
    pilot_book& operator=(pilot_book&&) = delete;

    bool operator==(const pilot_book& other) const;

    int length() const { return d_values.rows(); }
    int devices() const { return d_values.cols(); }
    bool is_real() const { return d_real; }

    //! H = unit() * values(). The unit is a power of two, so no digit is lost.
    const planes& values() const { return d_values; }
    double unit() const { return d_unit; }

    //! The norm of each column of H; 0 for one too weak to matter.
    const vector& norms() const { return d_norms; }
    //! How many columns are not zero.
    int heard() const { return d_heard; }
    //! The mean squared norm of those.
    double mean_energy() const { return d_norms.squaredNorm() / d_heard; }

    //! One pilot at unit norm, or zero.
    Eigen::VectorXcd direction(int device) const;

    //! H with columns of unit norm, as a factor of a product.
    kernels::left_factor normalised(team* threads = nullptr) const
    {
        return { d_values, d_normalisers.data(), false, threads };
    }

    //! Whether the norms and the spectrum are those of a large matrix with IID entries.
    bool looks_iid() const;
    const pilot_rotation& rotation() const;

private:
    planes d_values;
    double d_unit = 1;
    bool d_real = true;
    vector d_norms;
    int d_heard = 0;
    std::vector<float> d_normalisers;

    lazy<bool> d_iid;
    lazy<pilot_rotation> d_rotation;
};

} // namespace gr::jadce
