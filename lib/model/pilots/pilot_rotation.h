// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "model/pilots/pilot_book.h"

namespace gr::jadce {

//! The pilots, with columns of unit norm, as U A: U has orthonormal columns, and A = S V^H
//! has orthogonal rows.
struct pilot_rotation {
    pilot_rotation() = default;
    explicit pilot_rotation(const pilot_book& book);
    //! Of columns that are not stored, from H H^H. A is then U^H H, and is not stored
    //! either.
    explicit pilot_rotation(const matrix& rows_gram);
    //! Likewise, from H itself if it has fewer columns than rows.
    static pilot_rotation of_tall(const matrix& columns);

    vector spectrum; //!< the squared norm of each row of A
    //! The pilots' own rows are orthogonal, as those of a partial DFT: U = I, A is the
    //! book.
    bool trivial = false;
    planes left;    //!< U
    planes rotated; //!< A
};

} // namespace gr::jadce
