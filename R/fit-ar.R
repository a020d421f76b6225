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
  list(prob = coefficients[1], ar = coefficients[1 + seq_len(problem$spec$order)])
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

# How far theta falls short of being valid with a margin, as a continuous sum of
# squares: over the first masses, each relative to the rate at which they fall,
# and over the lead that a positive root must have on the others.
shortfall <- function(problem, theta, margin) {
  own <- ar_part(problem, theta)
  ratio <- arma_ratio(own$prob, own$ar, numeric())
  poles <- roots(ratio$denominator)
  positive <- Im(poles) == 0 & Re(poles) > 0
  nearest <- function(chosen) min(Mod(poles[chosen]), 100)
  scaled <- lapply(ratio, function(x) c(x * nearest(TRUE)^(seq_along(x) - 1), 0))
  masses <- c(1, stats::ARMAtoMA(-scaled$denominator[-1], numeric(), 60))
  masses <- multiply(masses, scaled$numerator, 61)[-1]
  lead <- if (any(!positive)) log(nearest(!positive) / nearest(positive))
  sum(pmin(c(masses, lead) - margin, 0)^2)
}

# The theta with a lifetime that maximises `value`, which must be defined
# wherever the autoregression is stationary. A rising penalty leads first to
# just inside the valid region, and then to its edge. The region is not convex,
# so this is tried from each lower order too.
best_valid_theta <- function(problem, theta, value) {
  box <- problem$space$box
  top <- value(valid_theta(problem, theta))
  penalised <- function(start, weight, margin) {
    stats::nlminb(start, function(x) {
      loss <- if (all(is.finite(x))) top - value(x) else Inf
      if (is.finite(loss)) loss + weight * shortfall(problem, x, margin) else Inf
    }, lower = box$lower, upper = box$upper, control = list(iter.max = 40))$par
  }
  n <- length(problem$y)
  lag <- cumsum(box$kind == "ar") * (box$kind == "ar")
  tried <- lapply(unique(pmax(max(lag) - 0:2, 1)), function(order) {
    start <- valid_theta(problem, theta * (lag <= order))
    inside <- penalised(penalised(start, 10 * n, 0.002), 1e4 * n, 0.002)
    list(start, valid_theta(problem, inside))
  })
  tried <- unlist(tried, recursive = FALSE)
  best <- tried[[which.max(vapply(tried, value, 0))]]
  edge <- best
  for (weight in n * 10^c(0, 2, 4, 6)) edge <- penalised(edge, weight, 0)
  last_valid(best, edge, function(x) is_valid_theta(problem, x))
}

# An exact likelihood does not exist outside the valid region, so a simplex
# moves freely and each of its points is drawn back inside.
best_valid_exact <- function(problem, starts, value) {
  loss <- function(moved) {
    inside <- valid_theta(problem, moved)
    min(sum((moved - inside)^2) - value(inside), 1e300)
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

# A quasi-likelihood may have been maximised outside the valid region, and an
# exact one stopped at its edge.
keep_ar_valid <- function(search, found) {
  problem <- search$problem
  is_ar <- search$box$kind == "ar"
  pushed <- found$theta * (1 + 1e-3 * is_ar * search$exact)
  if (is_valid_theta(problem, pushed)) {
    return(found)
  }
  value_of <- function(objective) function(x) objective(x, FALSE)$value
  theta <- best_valid_theta(
    problem, found$theta, value_of(search$guide %||% search$objective)
  )
  if (search$exact) {
    theta <- best_valid_exact(
      problem, list(theta, found$theta), value_of(search$objective)
    )
  }
  point <- visit(search$objective, theta)
  point$exhausted <- TRUE
  point <- finish(search, point)
  point[c("edge", "converged", "notes")] <- list(is_ar, TRUE, no_lifetime_note)
  point
}
