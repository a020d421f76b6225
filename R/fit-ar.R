# Pure autoregressions. Their moments exist wherever they are stationary, but a
# lifetime exists only on part of that region, and it is not a box.

# NULL if there is no such lifetime.
ar_lifetime <- function(prob, ar) {
  if (has_lifetime(prob, ar)) lifetime_of_ratio(arma_ratio(prob, ar, numeric()))
}

has_lifetime <- function(prob, ar) {
  is_stationary(ar) && is.null(mass_fault(arma_ratio(prob, ar, numeric())))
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
  lags <- if (is_bounded(model)) spec$order else prediction_window
  rho <- arma_correlations(ar, numeric(), min(lags, length(y) - 1))
  moments <- count_moments(model, prob, (1 - prob) * rho)
  .Call(C_levinson, moments$covariance, moments$mean, y)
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

# The point nearest to `to` on the way from `from`, which is `valid`.
last_valid <- function(from, to, valid) {
  if (valid(to)) {
    return(to)
  }
  while (max(abs(to - from)) > 1e-8) {
    middle <- (from + to) / 2
    if (valid(middle)) from <- middle else to <- middle
  }
  from
}

shrink_to_valid <- function(prob, ar) {
  last_valid(0 * ar, ar, function(ar) has_lifetime(prob, ar))
}

ar_part <- function(problem, theta) {
  coefficients <- unname(to_coefficients(problem$space, theta))
  list(
    prob = coefficients[1], ar = coefficients[1 + seq_len(problem$spec$order)]
  )
}

is_valid_theta <- function(problem, theta) {
  do.call(has_lifetime, ar_part(problem, theta))
}

# Draws the free autoregressive coefficients toward zero.
valid_theta <- function(problem, theta) {
  box <- problem$space$box
  theta <- into_box(theta, box)
  last_valid(theta * (box$kind != "ar"), theta, function(x) {
    is_valid_theta(problem, x)
  })
}

# Continuous quantities that are positive where theta is valid: the first
# masses, each relative to the rate at which they fall, and the lead that a
# positive root must have on the others.
validity <- function(problem, theta) {
  own <- ar_part(problem, theta)
  ratio <- arma_ratio(own$prob, own$ar, numeric())
  poles <- roots(ratio$denominator)
  positive <- Im(poles) == 0 & Re(poles) > 0
  nearest <- function(chosen) min(Mod(poles[chosen]), 100)
  scaled <- lapply(
    ratio, function(x) c(x * nearest(TRUE)^(seq_along(x) - 1), 0)
  )
  masses <- c(1, stats::ARMAtoMA(-scaled$denominator[-1], numeric(), 60))
  masses <- multiply(masses, scaled$numerator, 61)[-1]
  c(
    masses,
    if (any(!positive)) log(nearest(!positive) / nearest(positive)) else 1
  )
}

with_penalty <- function(objective, problem, weight, margin) {
  penalty <- squares_objective(
    function(theta) validity(problem, theta) - margin, weight,
    problem$space$box,
    negative_only = TRUE
  )
  function(theta, gradient) {
    point <- objective(theta, gradient)
    if (point$value == -Inf) {
      return(point)
    }
    added <- penalty(theta, gradient)
    Map(`+`, point[names(added)], added)
  }
}

# The theta with a lifetime that maximises an objective which is defined
# wherever the autoregression is stationary. A rising penalty leads first to
# just inside the valid region, and then to its edge. The region is not convex,
# so this is tried from lower orders too.
best_valid_theta <- function(problem, theta, objective) {
  box <- problem$space$box
  penalised <- function(theta, powers, margin) {
    for (weight in length(problem$y) * 10^powers) {
      f <- with_penalty(objective, problem, weight, margin)
      control <- list(maxit = 30, tol = 1e-9)
      theta <- climb(f, visit(f, theta), NULL, box, control)$theta
    }
    theta
  }
  lag <- cumsum(box$kind == "ar") * (box$kind == "ar")
  tried <- lapply(unique(pmax(max(lag) - 0:2, 1)), function(order) {
    start <- valid_theta(problem, theta * (lag <= order))
    inside <- valid_theta(problem, penalised(start, c(1, 4), 0.002))
    edge <- penalised(penalised(inside, c(4, 7), 1e-5), 10, 1e-9)
    list(
      start, last_valid(inside, edge, function(x) is_valid_theta(problem, x))
    )
  })
  tried <- unlist(tried, recursive = FALSE)
  tried[[which.max(values_at(objective, tried))]]
}

# An exact likelihood does not exist outside the valid region, so a simplex
# moves freely and each of its points is drawn back inside.
best_valid_exact <- function(problem, starts, objective) {
  loss <- function(moved) {
    inside <- valid_theta(problem, moved)
    min(sum((moved - inside)^2) - objective(inside, FALSE)$value, 1e300)
  }
  theta <- starts[[which.min(vapply(starts, loss, 0))]]
  best <- if (length(theta) == 1) {
    stats::optimize(loss, theta + c(-0.5, 0.5), tol = 1e-10)$minimum
  } else {
    stats::optim(theta, loss,
      control = list(reltol = 1e-10, maxit = 100 * length(theta))
    )$par
  }
  valid_theta(problem, best)
}

no_lifetime_note <- paste(
  "No lifetime has the sample moments, so this is the nearest valid estimate."
)

no_ar_note <- paste(no_lifetime_note, "The standard errors ignore that limit.")

# A quasi-likelihood may have been maximised outside the valid region, and an
# exact one stopped at its edge.
keep_ar_valid <- function(search, found) {
  problem <- search$problem
  is_ar <- search$box$kind == "ar"
  pushed <- found$theta * (1 + 1e-3 * is_ar * search$exact)
  if (is_valid_theta(problem, pushed)) {
    return(found)
  }
  theta <- best_valid_theta(
    problem, found$theta, search$guide %||% search$objective
  )
  if (search$exact) {
    starts <- list(theta, found$theta)
    theta <- best_valid_exact(problem, starts, search$objective)
  }
  point <- visit(search$objective, theta)
  point$exhausted <- TRUE
  point <- finish(search, point)
  # A sandwich that ignores the edge is cautious there. An exact likelihood has
  # no curvature across it.
  point$edge <- is_ar & search$exact
  point$converged <- TRUE
  point$notes <- if (search$exact) no_lifetime_note else no_ar_note
  point
}
