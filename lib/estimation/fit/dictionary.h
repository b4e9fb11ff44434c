// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/float_fourier.h"
#include "kernels/products.h"
#include "linalg/linear_algebra.h"
#include "linalg/plane_algebra.h"
#include "model/channel/channel_response.h"

namespace gr::jadce {

//! One device, supposed active at one delay and CFO.
struct atom {
    int device = 0; //!< a set holds at most one atom of each
    int pilot = 0;
    delay_cfo at = delay_cfo::Zero();
    int order = 0; //!< above 0, a Legendre polynomial in time weighs it, for fast fading

    double strength = 1;   //!< on the variance of its amplitudes
    int level = 0;         //!< of power, among those of the frame
    double prior_odds = 0; //!< the log-odds of the device, over all levels and positions

    // What refinement finds.
    //! The log of the share of the range over which it fits about as well: Occam's factor.
    double log_share = 0;
    double phase_variance = 0; //!< of its channel at frequency 0 and time 0
    double freedom = 0;        //!< the degrees of it that its delay and CFO take

    bool has_signature_of(const atom& other) const
    {
        return pilot == other.pilot && order == other.order && (at == other.at).all();
    }
};

using atoms = std::vector<atom>;

/*!
 * The signatures of pilots at any delay and CFO, and their derivatives.
 *
 * A signature has a column for each mode of the channel's fading. The rows are the bins of
 * the spectrum, or time samples for a flat channel. A correlator finds the atoms that match
 * a residual.
 *
 * A derivative is given as a weighted signature: that along an axis, in cycles over the
 * axis's extent, is 2 pi j times it. Weights are centred, as a common phase is the
 * amplitudes' affair.
 */
class dictionary
{
public:
    static constexpr int no_axis = -1;
    static constexpr int highest_order = 2;

    struct layout {
        kernels::left_factor pilots; //!< they outlive the dictionary
        search_axes axes;
        //! The axis whose turns are those of the rows' DFT, which they may outnumber.
        int dual_axis = no_axis;
        matrix modes = {};       //!< each one's response; none for a single path
        matrix mode_sums = {};   //!< each one's response at frequency 0, as a row
        vector pilot_gains = {}; //!< by which the pilots have been whitened, or none
    };

    explicit dictionary(layout given);

    int length() const { return d_layout.pilots.values.rows(); }
    int pilots() const { return d_layout.pilots.cols(); }
    const search_axes& axes() const { return d_layout.axes; }
    const search_axis& axis(int name) const { return d_layout.axes.at(name); }
    //! The middle of an axis's turns, in cycles over its extent.
    double centre(int name) const { return d_centres.at(name); }
    const matrix& mode_sums() const { return d_layout.mode_sums; }

    //! The modes in use, which are the strongest.
    int rank() const { return d_rank; }
    void set_rank(int rank);
    //! Further whitens all signatures, by a gain on each row. None for no more.
    void set_gains(const vector& gains);
    //! Changes whenever the signatures do.
    int version() const { return d_version; }

    //! Writes rank() columns from `first`.
    void signature(const atom& one, planes& out, int first);
    //! The Gram matrix of a signature and its two weighted ones, in blocks of rank(). It
    //! hardly depends on the position, and is kept.
    void moments(const atom& one, Eigen::Ref<matrix> out);

    //! Fills `out` with the first columns of `in`, weighted for the derivative along an
    //! axis. The adjoint, on a residual, gives the same scores. A CFO in time commutes with
    //! a delay but for the window's wrap, which moves an estimate by 1 / sqrt(L) of its
    //! scatter.
    void weigh(int along, bool adjoint, const planes& in, planes& out);
    //! Turns a residual so that signatures at (0, 0) score on it as those at `at` would on
    //! `in`.
    void derotate(const delay_cfo& at, const planes& in, planes& out);

private:
    void write_signature(const atom& one, int rank, int along, planes& out, int first);
    template <typename Change>
    void in_dual_domain(planes& values, int first, int count, Change change);
    template <typename Change>
    void
    along_axis(int name, bool adjoint, planes& values, int first, int count, Change change);

    layout d_layout;
    planes d_modes;
    int d_rank = 1;
    int d_version = 0;
    std::array<double, 2> d_centres{};
    std::array<std::vector<float>, 2> d_weights;
    std::array<std::vector<float>, highest_order> d_legendre;
    std::vector<float> d_gains;       //!< or none, as are the next two
    std::vector<float> d_whitening;   //!< those times the pilots' own
    std::vector<float> d_unwhitening; //!< its inverse
    std::vector<float> d_ones;
    planes d_dual;

    // A direct-mapped cache.
    int d_delay_steps = 1;
    std::vector<std::int64_t> d_moment_keys;
    std::vector<std::complex<float>> d_moments;
    planes d_weighted;
};

} // namespace gr::jadce
