// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "model/channel/column_products.h"
#include "model/pilots/pilot_rotation.h"

namespace gr::jadce {

//! The products with A = U^H H. Only flat pilots have it stored.
class rotated_products
{
public:
    rotated_products(const grid_columns& book, double rounding, team& threads)
        : d_rotation(book.rotation()), d_threads(threads), d_columns(book, &threads)
    {
        // At worst all of S lies along the weakest row of A.
        d_columns.allow_error(rounding * d_rotation.spectrum.minCoeff() / book.heard());
    }

    void relist(const working_set& listed)
    {
        d_listed = listed;
        d_columns.relist(listed);
    }

    void multiply(const planes& x, planes& out, const std::vector<int>* audible = nullptr)
    {
        if (is_stored()) {
            kernels::multiply(d_listed.pick(factor(d_rotation.rotated)), x, out, audible);
        } else if (d_rotation.trivial) {
            d_columns.multiply(x, out, audible);
        } else {
            d_columns.multiply(x, d_samples, audible);
            kernels::multiply_adjoint(left(), d_samples, out);
        }
    }

    void multiply_adjoint(const planes& s, planes& out, const planes& addend)
    {
        // The way through U and 16 bits is the shorter if U is much smaller than H.
        const bool is_wide = d_rotation.rotated.cols() > 4 * d_rotation.left.rows();
        if (is_stored() && !(is_wide && d_columns.is_short())) {
            kernels::multiply_adjoint(
                d_listed.pick(factor(d_rotation.rotated)), s, out, &addend);
        } else if (d_rotation.trivial) {
            d_columns.multiply_adjoint(s, out, &addend);
        } else {
            kernels::multiply(left(), s, d_samples);
            d_columns.multiply_adjoint(d_samples, out, &addend);
        }
    }

    bool is_stored() const { return d_rotation.rotated.rows() > 0; }
    kernels::left_factor left() const { return factor(d_rotation.left); }

private:
    kernels::left_factor factor(const planes& values) const
    {
        return { values, nullptr, false, &d_threads };
    }

    const pilot_rotation& d_rotation;
    team& d_threads;
    working_set d_listed;
    column_products d_columns;
    planes d_samples;
};

} // namespace gr::jadce
