// SPDX-License-Identifier: GPL-3.0-or-later
// Householder's reduction in panels, and the implicit QL iteration. Eigen's solver does the
// same a column at a time on SSE2, which is several times slower on large matrices.
#include "base/interrupt.h"
#include "kernels/reflections.h"
#include "linalg/linear_algebra.h"
#include <limits>
#include <numeric>

namespace gr::jadce {
namespace {

constexpr int reflections_a_panel = 32;
constexpr int update_band = 96; // columns at a time, each from the diagonal down
constexpr std::size_t turns_a_batch = 1 << 17; // 1 MB, for each pass over the vectors
constexpr int most_sweeps_a_value = 30; // as in LAPACK; it takes under two on average

kernels::wide_columns as_columns(const matrix_view& a)
{
    return {
        a.data(), a.outerStride(), static_cast<int>(a.rows()), static_cast<int>(a.cols())
    };
}

//! A product of reflections of the last rows: I - axes * mixing * axes^H.
struct reflection_panel {
    matrix axes;
    matrix mixing;
};

struct tridiagonal_form {
    vector diagonal;
    vector beside; //!< with a last entry of zero
    std::vector<reflection_panel> panels;
};

//! Turns `x` into the axis v, with a first entry of 1, for which (I - tau v v^H)^H x is
//! `length` in its first entry and zero below. Returns tau.
std::complex<double> reflect(Eigen::Ref<Eigen::VectorXcd> x, double& length)
{
    const std::complex<double> head = x(0);
    length = -std::copysign(x.norm(), head.real());
    // The matrix has entries up to 1, so this is far under their rounding.
    if (std::abs(length) < 1e-100) {
        x.setZero();
        return 0;
    }
    x *= std::conj(head - length) / std::norm(head - length);
    x(0) = 1;
    return (length - head) / length;
}

//! Reduces the columns of one panel from `first`, and then updates the rest of `a`.
void reduce_panel(matrix& a, Eigen::Index first, tridiagonal_form& form)
{
    const Eigen::Index rows = a.rows() - first - 1;
    const Eigen::Index width = std::min<Eigen::Index>(reflections_a_panel, rows);
    // Each reflection takes v w^H + w v^H off the matrix. Their v and w alternate here.
    matrix pairs = matrix::Zero(rows, 2 * width);
    matrix mixing = matrix::Zero(width, width);
    Eigen::VectorXcd factors(2 * width);
    const auto take_off =
        [&](Eigen::Index top, Eigen::Index count, std::complex<double>* from) {
            for (Eigen::Index i = 0; i < 2 * count; i += 2) {
                factors.segment<2>(i) = -Eigen::Vector2cd(factors(i + 1), factors(i));
            }
            kernels::add_times(as_columns(pairs.bottomLeftCorner(rows - top, 2 * count)),
                               factors.data(),
                               from);
        };
    for (Eigen::Index j = 0; j < width; j++) {
        allow_interrupt_after(static_cast<double>(rows * rows));
        const Eigen::Index k = first + j;
        if (j > 0) {
            factors = pairs.row(j - 1).adjoint();
            take_off(j - 1, j, &a(k, k));
        }
        form.diagonal(k) = a(k, k).real();
        auto v = pairs.col(2 * j).tail(rows - j);
        auto w = pairs.col(2 * j + 1).tail(rows - j);
        v = a.col(k).tail(rows - j);
        const std::complex<double> tau = reflect(v, form.beside(k));

        kernels::add_hermitian_times(
            as_columns(a.bottomRightCorner(rows - j, rows - j)), v.data(), w.data());
        factors.setZero();
        kernels::add_adjoint_times(
            as_columns(pairs.bottomLeftCorner(rows - j, 2 * j)), v.data(), factors.data());
        for (Eigen::Index i = 0; i < j; i++) {
            mixing.col(j).head(i + 1) -= tau * factors(2 * i) * mixing.col(i).head(i + 1);
        }
        mixing(j, j) = tau;
        take_off(j, j, w.data());
        w *= tau;
        w -= 0.5 * tau * w.dot(v) * v;
    }

    const Eigen::Index rest = rows - width + 1;
    matrix partners = pairs.bottomRows(rest);
    for (Eigen::Index j = 0; j < width; j++) {
        partners.col(2 * j).swap(partners.col(2 * j + 1));
    }
    for (Eigen::Index left = rest; left > 0; left -= update_band) {
        const Eigen::Index count = std::min<Eigen::Index>(update_band, left);
        add_outer_product(a.bottomRightCorner(left, left).leftCols(count),
                          -1,
                          pairs.bottomRows(left),
                          partners.middleRows(rest - left, count));
    }
    form.panels.push_back(
        { pairs(Eigen::indexing::all, Eigen::seqN(0, width, 2)), std::move(mixing) });
}

tridiagonal_form reduce(matrix a)
{
    tridiagonal_form form{ vector(a.rows()), vector::Zero(a.rows()), {} };
    for (Eigen::Index first = 0; first < a.rows() - 1; first += reflections_a_panel) {
        reduce_panel(a, first, form);
    }
    form.diagonal(a.rows() - 1) = a(a.rows() - 1, a.rows() - 1).real();
    return form;
}

//! The product of many rotations, held in strips that fit the cache.
class rotation_product
{
public:
    explicit rotation_product(int size)
        : d_size(size),
          d_strips(Eigen::MatrixXd::Zero(kernels::strip_rows,
                                         (size + kernels::strip_rows - 1) /
                                             kernels::strip_rows * size))
    {
        for (int i = 0; i < size; i++) {
            entry(i, i) = 1;
        }
        // What two sweeps for each value take. Growing would cost a small matrix as much.
        d_sweeps.reserve(2 * static_cast<std::size_t>(size));
        d_turns.reserve(std::min(turns_a_batch, d_sweeps.capacity() * 2 * size));
    }

    void add_turn(double cosine, double sine)
    {
        d_turns.push_back(cosine);
        d_turns.push_back(sine);
    }

    void end_sweep(const kernels::rotation_sweep& sweep)
    {
        d_sweeps.push_back(sweep);
        if (d_turns.size() >= turns_a_batch) {
            flush();
        }
    }

    matrix columns(const std::vector<int>& order)
    {
        flush();
        matrix all(d_size, d_size);
        for (int col = 0; col < d_size; col++) {
            for (int row = 0; row < d_size; row++) {
                all(row, col) = entry(row, order[col]);
            }
        }
        return all;
    }

private:
    double& entry(int row, int col)
    {
        return d_strips(row % kernels::strip_rows,
                        Eigen::Index{ row } / kernels::strip_rows * d_size + col);
    }

    void flush()
    {
        for (int top = 0; top < d_size; top += kernels::strip_rows) {
            kernels::rotate_strip(d_sweeps, d_turns.data(), &entry(top, 0));
            allow_interrupt_after(
                static_cast<double>(kernels::strip_rows * d_turns.size()));
        }
        d_sweeps.clear();
        d_turns.clear();
    }

    int d_size;
    Eigen::MatrixXd d_strips;
    std::vector<kernels::rotation_sweep> d_sweeps;
    std::vector<double> d_turns;
};

//! One QL step with Wilkinson's shift: it chases a bulge up from row `last` to `first`.
void sweep(vector& d, vector& e, int first, int last, rotation_product& turns)
{
    const double half_gap = (d(first + 1) - d(first)) / 2;
    const double root = std::sqrt(half_gap * half_gap + e(first) * e(first));
    double along = d(last) - d(first) +
                   e(first) * e(first) / (half_gap + std::copysign(root, half_gap));
    double cosine = 1;
    double sine = 1;
    double moved = 0; // of the diagonal, from this row to the one below
    for (int i = last - 1; i >= first; i--) {
        const double bulge = sine * e(i);
        const double kept = cosine * e(i);
        const double length = std::sqrt(bulge * bulge + along * along);
        e(i + 1) = length;
        cosine = length > 0 ? along / length : 1;
        sine = length > 0 ? bulge / length : 0;
        const double below = d(i + 1) - moved;
        const double mixed = (d(i) - below) * sine + 2 * cosine * kept;
        moved = sine * mixed;
        d(i + 1) = below + moved;
        along = cosine * mixed - kept;
        turns.add_turn(cosine, sine);
    }
    d(first) -= moved;
    e(first) = along;
    e(last) = 0;
    turns.end_sweep({ first, last });
}

void diagonalise_form(tridiagonal_form& form, rotation_product& turns)
{
    constexpr double precision = std::numeric_limits<double>::epsilon();
    vector& d = form.diagonal;
    const auto is_coupled = [&](int i) {
        // The floor keeps squares clear of underflow.
        return i + 1 < d.size() &&
               std::abs(form.beside(i)) >
                   precision * (std::abs(d(i)) + std::abs(d(i + 1)) + precision);
    };
    Eigen::Index sweeps_left = most_sweeps_a_value * d.size();
    for (int first = 0; first < d.size(); first++) {
        while (is_coupled(first) && sweeps_left-- > 0) {
            int last = first + 1;
            while (is_coupled(last)) {
                last++;
            }
            sweep(d, form.beside, first, last, turns);
        }
    }
}

} // namespace

eigensystem decompose(const matrix& hermitian)
{
    const auto size = static_cast<int>(hermitian.rows());
    const bool diagonal = is_real_diagonal(hermitian);
    const double scale =
        diagonal ? 1 : std::max(std::sqrt(hermitian.cwiseAbs2().maxCoeff()), 1e-150);
    tridiagonal_form form =
        diagonal ? tridiagonal_form{ hermitian.diagonal().real(), vector::Zero(size), {} }
                 : reduce(hermitian / scale);
    rotation_product turns(size);
    diagonalise_form(form, turns);

    std::vector<int> order(size);
    std::iota(order.begin(), order.end(), 0);
    std::stable_sort(order.begin(), order.end(), [&](int a, int b) {
        return form.diagonal(a) < form.diagonal(b);
    });
    eigensystem modes{ scale * form.diagonal(order), turns.columns(order) };
    for (auto panel = form.panels.rbegin(); panel != form.panels.rend(); ++panel) {
        const matrix mixed = product(panel->axes, panel->mixing);
        // A band of columns stays in the cache from the first product to the second.
        for (int left = 0; left < size; left += reflections_a_panel) {
            auto band = modes.vectors.bottomRows(mixed.rows())
                            .middleCols(left, std::min(reflections_a_panel, size - left));
            add_product(band, -1, mixed, adjoint_product(panel->axes, band));
        }
    }
    return modes;
}

} // namespace gr::jadce
