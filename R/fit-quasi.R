# Estimators that need only the best linear predictor of each count and its
# error variance: the Gaussian quasi-likelihood and conditional least squares.

prediction_window <- 512

# The one-step `mean` and `variance`; NULL if the model has no stationary ones.
linear_moments <- function(model, y, shift = NULL) {
  if (is_bounded(model) && has_hazards(model$lifetime)) {
    return(.Call(C_kalman, chain_of(model, shift), y))
  }
  moments <- independent_unit_moments(
    model, min(length(y) - 1, prediction_window)
  )
  .Call(C_levinson, moments$covariance, moments$mean, y)
}

# The same as a function of theta.
moment_function <- function(problem) {
  spec <- problem$spec
  function(theta) {
    coefficients <- to_coefficients(problem$space, theta)
    if (spec$lifetime == "ar") {
      return(ar_moments(spec, coefficients, problem$y))
    }
    shift <- design_shift(problem$design, coefficients)
    if (is_within_reach(shift)) {
      linear_moments(model_at(spec, coefficients), problem$y, shift)
    }
  }
}

# A series that the model predicts perfectly would have no finite maximum.
least_variance <- 1e-14

gaussian_loglik <- function(y, moments) {
  variance <- pmax.int(moments$variance, least_variance)
  -sum(
    log(2 * pi * variance) + (y - moments$mean)^2 / variance,
    na.rm = TRUE
  ) / 2
}

# The derivatives of the means and variances at `rows`, a column for each theta.
moment_slopes <- function(moments_at, theta, centre, rows, box, central = TRUE,
                          ...) {
  stacked <- function(moments) {
    if (!is.null(moments)) c(moments$mean[rows], moments$variance[rows])
  }
  slopes <- differences(
    function(moved) stacked(moments_at(moved)), theta, stacked(centre),
    1e-5 * theta_scale(box, theta), box, central, ...
  )
  first <- seq_along(rows)
  list(
    mean = slopes[first, , drop = FALSE],
    variance = slopes[-first, , drop = FALSE]
  )
}

# Its points have Fisher's `information`, and each time's part of the gradient
# in `scores`. Least squares is a normal likelihood with one free variance.
quasi_objective <- function(problem, method, central = TRUE) {
  moments_at <- moment_function(problem)
  rows <- which(problem$observed)
  if (method == "cls") {
    rows <- rows[seq_along(rows) > min(problem$spec$order, length(rows) - 2)]
  }
  y <- problem$y[rows]
  function(theta, gradient) {
    moments <- moments_at(theta)
    if (is.null(moments)) {
      return(list(value = -Inf))
    }
    error <- y - moments$mean[rows]
    variance <- if (method == "cls") mean(error^2) else moments$variance[rows]
    variance <- pmax.int(variance, least_variance)
    point <- list(value = -sum(log(2 * pi * variance) + error^2 / variance) / 2)
    if (!gradient || !is.finite(point$value)) {
      return(point)
    }
    slopes <- moment_slopes(
      moments_at, theta, moments, rows, problem$space$box, central
    )
    level <- slopes$mean / sqrt(variance)
    spread <- slopes$variance * ((method != "cls") / (2 * variance))
    point$scores <- level * (error / sqrt(variance)) +
      spread * (error^2 / variance - 1)
    point$gradient <- colSums(point$scores)
    point$information <- crossprod(level) + 2 * crossprod(spread)
    point
  }
}
