# Pure autoregressions. Their moments exist wherever they are stationary, but a
# lifetime exists only on part of that region, and it is not a box.

# NULL if there is no such lifetime.
ar_lifetime <- function(prob, ar) {
  if (!is_stationary(ar)) {
    return(NULL)
  }
  ratio <- arma_ratio(prob, ar, numeric())
  if (is.null(mass_fault(ratio))) lifetime_of_ratio(ratio)
}

stop_no_ar <- function() {
  abort(
    "no_lifetime", "No lifetime has the autoregressive coefficients in ",
    "`fixed`. `lifetime_arma()` says which mass would be negative.",
    argument = "fixed"
  )
}

ar_moments <- function(spec, coefficients, y) {
  prob <- coefficients[[1]]
  ar <- unname(coefficients[1 + seq_len(spec$order)])
  if (!is_stationary(ar)) {
    return(NULL)
  }
  model <- model_with(NULL, spec, coefficients)
  counted <- counted_moments(model)
  lags <- if (is_bounded(model)) spec$order else prediction_window
  covariance <- prob * (1 - prob) * counted$overlap *
    arma_correlations(ar, numeric(), min(lags, length(y) - 1))
  covariance[1] <- model$size * prob * (1 - prob) + counted$variance * prob^2
  .Call(C_levinson, covariance, model$size * prob, y)
}

# With missing counts the sample autocorrelations need not be those of any
# series, and are then drawn toward zero until they are.
ar_of_correlations <- function(rho) {
  if (length(rho) == 0) {
    return(numeric())
  }
  while (!isTRUE(all(abs(.Call(C_partial, c(1, rho))) < 1 - 1e-7))) {
    rho <- 0.95 * rho
  }
  solve(stats::toeplitz(c(1, rho)[seq_along(rho)]), rho)
}

# Scales the `free` coefficients toward zero, as little as gives a lifetime.
shrink_to_valid <- function(prob, ar, free = TRUE) {
  scaled <- function(factor) ar * ifelse(free, factor, 1)
  if (!is.null(ar_lifetime(prob, ar))) {
    return(ar)
  }
  range <- c(0, 1)
  for (i in 1:27) {
    middle <- mean(range)
    range[1 + is.null(ar_lifetime(prob, scaled(middle)))] <- middle
  }
  scaled(range[1])
}

valid_theta <- function(problem, theta) {
  space <- problem$space
  coefficients <- to_coefficients(space, into_box(theta, space$box))
  own <- 1 + seq_len(problem$spec$order)
  coefficients[own] <- shrink_to_valid(
    coefficients[[1]], unname(coefficients[own]), space$free[own]
  )
  to_theta(space, coefficients)
}

# The theta with a lifetime that maximises `value`. The simplex moves freely
# and each of its points is drawn back into the valid region.
best_valid_theta <- function(problem, theta, value) {
  loss <- function(moved) {
    inside <- valid_theta(problem, moved)
    min(sum((moved - inside)^2) - value(inside), 1e300)
  }
  best <- if (length(theta) == 1) {
    ends <- range(valid_theta(problem, theta - 2), valid_theta(problem, theta + 2))
    stats::optimize(loss, ends + c(-1e-6, 1e-6), tol = 1e-10)$minimum
  } else {
    stats::optim(valid_theta(problem, theta), loss,
      control = list(reltol = 1e-11, maxit = 150 * length(theta))
    )$par
  }
  valid_theta(problem, best)
}

no_lifetime_note <- paste(
  "No lifetime has the sample moments, so this is the nearest valid estimate."
)

# A quasi-likelihood may have been maximised outside the valid region, and an
# exact one stopped at its edge.
keep_ar_valid <- function(search, found) {
  problem <- search$problem
  is_ar <- search$box$kind == "ar"
  pushed <- found$theta * (1 + 1e-3 * is_ar * search$exact)
  if (!is.null(model_at(problem$spec, to_coefficients(problem$space, pushed)))) {
    return(found)
  }
  theta <- best_valid_theta(problem, found$theta, function(theta) {
    search$objective(theta, FALSE)$value
  })
  point <- visit(search$objective, theta)
  point$exhausted <- TRUE
  point <- finish(search, point)
  point[c("edge", "converged", "notes")] <- list(is_ar, TRUE, no_lifetime_note)
  point
}
