# Estimators that need only the best linear predictor of each count and its
# error variance: the Gaussian quasi-likelihood and conditional least squares.

estimate_by_quasi <- function(problem, squares) {
  estimate <- search_maximum(new_search(
    problem, quasi_objective(problem, squares), problem_quasi_cost(problem)
  ))
  if (estimate$value == -Inf) stop_impossible()
  estimate
}

problem_quasi_cost <- function(problem) {
  free <- sum(problem$space$free)
  if (is.null(problem$spec$period)) {
    quasi_cost(length(problem$y), free, problem$spec$shock)
  } else {
    periodic_quasi_cost(
      length(problem$y), free, problem$spec$period, problem$spec$order
    )
  }
}

# The one-step means and variances as a function of theta; NULL where there are
# none.
moment_function <- function(problem) {
  spec <- problem$spec
  lifetime <- lifetime_of(spec)
  if (!is.null(lifetime$constrained)) {
    return(unconstrained_moments(problem))
  }
  function(theta) {
    datasets <- problem_model_data(
      problem, to_coefficients(problem$space, theta)
    )
    stack_moments(lapply(datasets, linear_moments))
  }
}

# From the autocorrelations alone, which exist where a lifetime may not.
unconstrained_moments <- function(problem) {
  spec <- problem$spec
  own <- names(lifetime_parameters(spec))
  model_at <- model_builder(spec, lifetime = FALSE)
  function(theta) {
    coefficients <- to_coefficients(problem$space, theta)
    stack_moments(lapply(problem$series, function(series) {
      model_data <- series_model_data(
        series, model_at(coefficients), coefficients
      )
      lags <- if (is_bounded(model_data$model)) {
        spec$order
      } else {
        prediction_window
      }
      unit <- lifetime_of(spec)$moments(
        coefficients[own], min(lags, length(model_data$y) - 1)
      )
      if (!is.null(unit)) {
        prob <- unit[1]
        moments <- count_moments(
          model_data$model, prob, (1 - prob) * c(1, unit[-1])
        )
        .Call(C_levinson, moments$covariance, moments$mean, model_data$y)
      }
    }))
  }
}

stack_moments <- function(parts) {
  if (length(parts) == 1) {
    parts[[1]]
  } else if (length(parts) > 0 && all(lengths(parts) > 0)) {
    do.call(Map, c(c, parts))
  }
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
quasi_objective <- function(problem, squares = FALSE, central = TRUE) {
  moments_at <- moment_function(problem)
  rows <- which(problem$observed)
  if (squares) {
    series <- series_of(problem$series)[rows]
    nth <- sequence(tabulate(series))
    rows <- rows[nth > min(problem$spec$order, max(nth) - 2)]
  }
  y <- problem$y[rows]
  function(theta, gradient) {
    moments <- moments_at(theta)
    if (is.null(moments)) {
      return(list(value = -Inf))
    }
    error <- y - moments$mean[rows]
    variance <- if (squares) mean(error^2) else moments$variance[rows]
    variance <- pmax.int(variance, least_variance)
    point <- list(value = -sum(log(2 * pi * variance) + error^2 / variance) / 2)
    if (!gradient || !is.finite(point$value)) {
      return(point)
    }
    slopes <- moment_slopes(
      moments_at, theta, moments, rows, problem$space$box, central
    )
    location <- slopes$mean / sqrt(variance)
    spread <- slopes$variance * ((!squares) / (2 * variance))
    point$scores <- location * (error / sqrt(variance)) +
      spread * (error^2 / variance - 1)
    point$gradient <- colSums(point$scores)
    point$information <- crossprod(location) + 2 * crossprod(spread)
    point
  }
}
