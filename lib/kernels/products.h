// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/planes.h"

namespace gr::jadce {
class team;
} // namespace gr::jadce

namespace gr::jadce::kernels {

//! The left side of a product. One layout serves both A B and A^H B.
struct left_factor {
    const planes& values;
    const float* scale = nullptr; //!< a padded factor on each column
    bool squared = false;         //!< use |a|^2 for each scaled entry a
    team* threads = nullptr;
    const std::vector<int>* chosen = nullptr; //!< if set, A is only these columns

    int cols() const
    {
        return chosen != nullptr ? static_cast<int>(chosen->size()) : values.cols();
    }
    //! Where column n of A is in `values` and `scale`.
    int source(int n) const { return chosen != nullptr ? (*chosen)[n] : n; }
};

//! out = A B. With `rows`, only those rows of B count.
void multiply(const left_factor& a,
              const planes& b,
              planes& out,
              const std::vector<int>* rows = nullptr);

//! out = A B + addend
void multiply_add(const left_factor& a, const planes& b, const planes& addend, planes& out);

//! out = A^H B, plus `addend` if there is one.
void multiply_adjoint(const left_factor& a,
                      const planes& b,
                      planes& out,
                      const planes* addend = nullptr);

//! The Highway target that the kernels run on, such as "AVX3".
const char* target_name();

} // namespace gr::jadce::kernels
