// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/jadce/system_model.h>
#include <functional>
#include <memory>
#include <string>
#include <vector>

namespace gr::jadce {

struct solver_options {
    /*!
     * "auto" is the fastest method that is safe for the model, and "paper" is Algorithm 1
     * to the letter. The baselines are "gamp", "omp", "least_squares" and "covariance_ml".
     * "ep" is "auto" that always starts with EP, and never takes the covariance route.
     */
    std::string method = "auto";
    //! Of EP or the descent. It also bounds the work of the support search.
    int max_iterations = 50;
    //! A bound on the relative squared change of the estimate. 0 runs every iteration.
    double tolerance = 1e-5;
    //! Take activity, covariance, noise and (unless given) gains as first guesses.
    bool learn = false;
    //! Threads that share one frame. The result does not depend on them.
    int threads = 1;
    //! The weight that learning gives to the past at each frame.
    double forgetting = 0.95;
    //! A device counts as active above this probability.
    double threshold = 0.5;
    //! If above 0, the threshold is set to give this rate among silent devices.
    double false_alarm_rate = 0;
    //! Also return each row's covariance and the posterior of Z. Needs "paper".
    bool posteriors = false;
    //! Also return the estimate after each iteration.
    bool history = false;
};

enum class solver_status {
    converged,
    max_iterations,
    diverged, //!< the best iterate is returned, or the linear estimate if none is of use
    invalid_input //!< NaN or Inf in the frame; the prior's values are returned
};

//! "converged", "max_iterations", "diverged" or "invalid_input".
JADCE_API std::string to_string(solver_status status);

//! What the solver makes of a frame. No value is ever NaN.
struct estimate_result {
    rows channels;            //!< the estimate of X, N x M
    Eigen::VectorXf activity; //!< N probabilities
    mask active;              //!< N decisions
    //! The solver's own expected squared error, over the expected power of this frame's X.
    double nmse = 1;
    //! The solver's own expected squared error, summed over X.
    double error = 0;
    //! The power of the frame's residual, over what the model expects. Near 1.
    double residual = 1;
    int iterations = 0;
    solver_status status = solver_status::converged;

    std::vector<matrix> covariances;        //!< with `posteriors`: Q^x of each device
    rows signal;                            //!< with `posteriors`: E[Z | Y], L x M
    std::vector<matrix> signal_covariances; //!< with `posteriors`: of each row of Z
    std::vector<rows> history;              //!< with `history`

    vector delays;  //!< N, and 0 for a device that is not `active`
    vector offsets; //!< likewise
    //! With propagation: for each active device in order, the row of each path (P x M).
    std::vector<rows> paths;
    //! "max_delay", "min_delay" or "max_offset" if devices lie beyond that setting of the
    //! model's propagation, or of one that it lacks. Otherwise empty.
    std::string out_of_range;
    //! With a directional_prior: N, in degrees, and 0 for a device that is not `active`.
    vector directions;
    //! What gave the answer: "ep", "support_search" after EP, "pursuit", "covariance" or
    //! "linear". A baseline gives its method's name, and a frame that was refused none.
    std::string route;
    //! What is wrong with the model as far as this frame shows, and the setting that mends
    //! it. Otherwise empty.
    std::string advice;
};

/*!
 * \brief Joint activity detection and channel estimation by expectation propagation.
 *
 * After Q. Zou and H. Yang, "Replica Analysis for Generalized Linear Regression with IID
 * Row Prior". One solver serves one thread at a time; solvers share a model's pilots.
 */
class JADCE_API ep_solver
{
public:
    explicit ep_solver(const system_model& model, const solver_options& options = {});
    ep_solver(const ep_solver&) = delete;
    ep_solver(ep_solver&& other) noexcept;
    ep_solver& operator=(const ep_solver&) = delete;
    ep_solver& operator=(ep_solver&& other) noexcept;
    ~ep_solver();

    //! Estimates one frame of L x M samples.
    estimate_result estimate(const rows_view& received);

    /*!
     * \brief The same, into a result whose storage is used again.
     *
     * \param checkpoint runs between iterations and within long ones, and may throw to
     *                   abandon the frame
     */
    void estimate(const rows_view& received,
                  estimate_result& result,
                  const std::function<void()>& checkpoint = {});

    //! The results of estimate() on each in turn. Unless the solver learns, its threads
    //! take frames side by side.
    std::vector<estimate_result> estimate_all(const std::vector<rows>& frames);

    //! The model in use: the learned one, when learning.
    const system_model& model() const;
    const solver_options& options() const;

    //! Cheap if the pilots are the same. Learning starts again from this model.
    void set_model(const system_model& model);
    //! Detects by probability from now on.
    void set_threshold(double threshold);
    //! Detects by false-alarm rate from now on; 0 returns to the threshold.
    void set_false_alarm_rate(double rate);

private:
    class impl;
    std::unique_ptr<impl> d_impl;
};

} // namespace gr::jadce
