# The best autoregression that has a lifetime.

stop_no_ar <- function() {
  abort(
    "no_lifetime", "No lifetime has the autoregressive coefficients in ",
    "`fixed`. `lifetime_arma()` says which mass would be negative.",
    argument = "fixed"
  )
}

is_valid_theta <- function(problem, theta) {
  own <- own_at(problem, theta)
  has_lifetime(own[["prob"]], ar_part(own))
}

# Which of theta are constrained.
is_constrained <- function(problem) {
  spec <- problem$spec
  problem$space$box$names %in% lifetime_of(spec)$constrained(spec$order)
}

# Draws the free autoregressive coefficients toward zero.
valid_theta <- function(problem, theta) {
  box <- problem$space$box
  theta <- into_box(theta, box)
  last_valid(theta * !is_constrained(problem), theta, function(x) {
    is_valid_theta(problem, x)
  })
}

# Continuous quantities that are positive where theta is valid: the first
# masses, each relative to the rate at which they fall, and the lead that a
# positive root must have on the others.
validity <- function(problem, theta) {
  own <- own_at(problem, theta)
  ratio <- arma_ratio(own[["prob"]], ar_part(own), numeric())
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
  is_ar <- is_constrained(problem)
  lag <- cumsum(is_ar) * is_ar
  tried <- lapply(unique(pmax(max(lag) - 0:2, 1)), function(order) {
    start <- valid_theta(problem, theta * (lag <= order))
    list(start, edge_from(problem, start, objective))
  })
  tried <- unlist(tried, recursive = FALSE)
  tried[[which.max(values_at(objective, tried))]]
}

edge_from <- function(problem, start, objective) {
  control <- list(maxit = min(problem$spec$control$maxit, 30), tol = 1e-9)
  penalised <- function(theta, powers, margin) {
    for (weight in length(problem$y) * 10^powers) {
      f <- with_penalty(objective, problem, weight, margin)
      theta <- local_maximum(
        f, evaluate_at(f, theta), NULL, problem$space$box, control
      )$theta
    }
    theta
  }
  inside <- valid_theta(problem, penalised(start, c(1, 4), 0.002))
  edge <- penalised(penalised(inside, c(4, 7), 1e-5), 10, 1e-9)
  last_valid(inside, edge, function(x) is_valid_theta(problem, x))
}

ignored_edge_note <- function() {
  paste(no_lifetime_note, "The standard errors ignore that limit.")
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
      control = list(
        reltol = 1e-10, maxit = problem$spec$control$maxit * length(theta) / 2
      )
    )$par
  }
  valid_theta(problem, best)
}

# A quasi-likelihood may have been maximised outside the valid region, and an
# exact one stopped at its edge.
keep_ar_valid <- function(search, estimate) {
  problem <- search$problem
  exact <- !is.null(search$surrogate)
  is_ar <- is_constrained(problem)
  if (is_valid_theta(problem, estimate$theta * (1 + 1e-3 * is_ar * exact))) {
    return(estimate)
  }
  smooth <- search$surrogate$objective %||% search$objective
  improve <- function(starts) {
    if (exact) {
      best_valid_exact(problem, starts, search$objective)
    } else {
      edge_from(problem, starts[[1]], smooth)
    }
  }
  theta <- best_valid_theta(problem, estimate$theta, smooth)
  if (exact) theta <- improve(list(theta, estimate$theta))
  point <- evaluate_at(search$objective, theta)
  point$exhausted <- TRUE
  point <- finish(search, point)
  # A sandwich that ignores the edge is cautious there. An exact likelihood has
  # no curvature across it.
  point$edge <- is_ar & exact
  # The gradient does not vanish at the edge, so the test is whether searching
  # again from there gains anything.
  gain <- search$objective(improve(list(theta)), FALSE)$value - point$value
  point$converged <- gain < edge_tolerance && (exact || estimate$converged)
  point$notes <- if (exact) no_lifetime_note else ignored_edge_note()
  point
}

# A gain of this much moves an estimate by a seventh of a standard error.
edge_tolerance <- 0.01

own_at <- function(problem, theta) {
  space <- problem$space
  to_coefficients(space, theta)[space$part == "lifetime"]
}
