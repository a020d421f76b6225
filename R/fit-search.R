# The search for a maximum, shared by the exact and quasi-likelihoods.

estimate_by_search <- function(problem, method) {
  search <- new_search(problem, method)
  first <- first_start(search)
  found <- finish(search, first_climb(search, first))
  if (!is_clear_cut(search, found, first)) {
    for (point in rival_maxima(search, found)) {
      if (point$value > found$value + 1e-7) {
        found <- finish(search, climb_from(search, point$theta))
      }
    }
  }
  found <- drop_idle_shock(search, found)
  # A constant series has its supremum in a corner, and its note says enough.
  if (length(unique(problem$y[problem$observed])) == 1) found$converged <- TRUE
  if (problem$spec$lifetime == "ar") found <- keep_ar_valid(search, found)
  if (found$value == -Inf) stop_impossible()
  if (method == "exact") verify_maximum(search, found) else found
}

# A shock that the data cannot see is taken to be none.
drop_idle_shock <- function(search, found) {
  j <- which(search$box$kind == "shock")
  if (length(j) == 1 && !isTRUE(found$covariance[j, j] < 1e3)) {
    theta <- replace(found$theta, j, search$box$lower[j])
    value <- search$objective(theta, FALSE)$value
    if (isTRUE(value > found$value - 1e-6)) {
      found[c("theta", "value")] <- list(theta, value)
    }
  }
  found
}

stop_impossible <- function() {
  abort(
    "data", "The series is impossible for every value of the free ",
    "coefficients. Check `fixed`.",
    argument = "fixed"
  )
}

# `guide` is a cheap objective with an information matrix, used to approach a
# maximum of an exact likelihood and to scale the steps on it.
new_search <- function(problem, method) {
  exact <- method == "exact"
  n <- length(problem$y)
  k <- sum(problem$space$free)
  quasi_cost <- (2 * k + 1) * (5e4 + n * (40 + 300 * problem$spec$shock))
  list(
    problem = problem, exact = exact,
    box = c(problem$space$box, along = ridge_follower(problem)),
    control = problem$spec$control,
    objective = if (exact) {
      exact_objective(problem)
    } else {
      quasi_objective(problem, method)
    },
    guide = if (exact) quasi_objective(problem, "gaussian", central = FALSE),
    cost = if (exact) 5e4 + 2.5 * exact_cost(problem$spec, problem$y) else quasi_cost,
    guide_cost = quasi_cost
  )
}

# At a large size the mean count confines the lifetime to a thin curved ridge,
# which any straight step leaves. The function returned resets the lifetime's
# last coefficient, so that the mean lifetime changes only to first order.
ridge_follower <- function(problem) {
  spec <- problem$spec
  space <- problem$space
  last <- length(lifetime_kinds(spec))
  if (!isTRUE(spec$size > 30) || !space$free[last] || last == 1 ||
    spec$lifetime %in% c("ar", "nbinom")) {
    return(NULL)
  }
  j <- sum(space$free[seq_len(last)])
  level <- function(theta) {
    coefficients <- to_coefficients(space, into_box(theta, space$box))
    renewal_rates(model_at(spec, coefficients)$lifetime)
  }
  function(from, to) {
    start <- level(from)
    target <- start + 1e4 * (level(from + 1e-4 * (to - from)) - start)
    nudge <- 1e-6 * theta_scale(space$box, to, 1e-9)[j] * sign(0.5 - to[j] + 1e-9)
    for (i in 1:3) {
      now <- level(to)
      change <- (target - now) * nudge / (level(replace(to, j, to[j] + nudge)) - now)
      if (!is.finite(change) || abs(change) > 1e6 * abs(nudge)) break
      to <- into_box(replace(to, j, to[j] + change), space$box)
    }
    to
  }
}

values_at <- function(objective, thetas) {
  values <- vapply(thetas, function(theta) objective(theta, FALSE)$value, 0)
  replace(values, is.na(values), -Inf)
}

first_start <- function(search) {
  starts <- moment_starts(search$problem)
  if (length(starts) == 1) {
    return(starts[[1]])
  }
  starts[[which.max(values_at(search$objective, starts))]]
}

climb_from <- function(search, theta, objective = search$objective,
                       information = NULL) {
  climb(objective, visit(objective, theta), information, search$box, search$control)
}

first_climb <- function(search, theta) {
  if (!search$exact) {
    return(climb_from(search, theta))
  }
  guide <- visit(search$guide, theta)
  if (search$cost > 20 * search$guide_cost && is.null(search$problem$spec$start)) {
    control <- list(maxit = 30, tol = 1e-3)
    guide <- climb(search$guide, guide, NULL, search$box, control)
    theta <- away_from_bounds(guide$theta, theta, search$box)
  }
  climb_from(search, theta, information = guide$information)
}

# A quasi-likelihood can favour a bound at which the data are impossible.
away_from_bounds <- function(theta, toward, box) {
  theta + 0.05 * on_boundary(box, theta) * (toward - theta)
}

# Adds the `covariance`, and `converged`: whether a Newton step on the final
# information would gain next to nothing. If it would gain more, it is taken.
finish <- function(search, point) {
  box <- search$box
  for (round in 1:4) {
    inside <- !on_boundary(box, point$theta) & point$value > -Inf
    information <- point$information %||%
      observed_information(search$problem, search$objective, point, inside)
    parts <- invert_information(information, inside)
    gain <- sum(point$gradient * (parts$inverse %*% point$gradient)) / 2
    if (gain < 10 * search$control$tol || isTRUE(point$exhausted) || round == 4) {
      break
    }
    # Any curvature will do for a coordinate that is held at its bound.
    diag(information)[!inside] <- pmax(diag(information)[!inside], 1)
    point <- climb(search$objective, point, information, box, search$control)
  }
  # A quasi-likelihood that fits badly is on too large a scale, which the spread
  # of its scores measures.
  spread <- if (!search$exact && gain > 0) {
    sum((point$scores %*% (parts$inverse %*% point$gradient))^2) / (2 * gain)
  }
  point$converged <- gain < max(1e-4, 10 * search$control$tol) * max(spread, 1) &&
    !(isTRUE(point$exhausted) && gain > 10 * search$control$tol)
  # The last small step needs no evaluation to be trusted.
  step <- drop(parts$inverse %*% point$gradient)
  if (gain < 10 * search$control$tol && all(abs(step) < 1e-3)) {
    point$theta <- into_box(point$theta + step, box)
    point$value <- point$value + gain
  }
  covariance <- if (search$exact || !any(parts$known)) {
    parts$inverse
  } else {
    long_run_covariance(point$scores %*% parts$inverse)
  }
  point$covariance <- only_known(covariance, parts$known)
  point
}

# The search uses a filter that can understate a very improbable path, and
# stops short of the bounds. If either may matter, the result is evaluated again.
verify_maximum <- function(search, found, again = TRUE) {
  problem <- search$problem
  if (isTRUE(found$verified) && !any(on_boundary(search$box, found$theta))) {
    return(c(found, loglik = found$value))
  }
  loglik_at <- function(coefficients) {
    model <- model_at(problem$spec, coefficients)
    shift <- design_shift(problem$design, coefficients)
    tryCatch(loglik_of(model, problem$y, shift, "exact"),
      renewalts_error_numerical = function(e) -Inf
    )
  }
  found$loglik <- loglik_at(snap_to_limits(problem$space, found$theta))
  if (found$loglik < found$value - 1e-4) {
    found$coefficients <- snap_to_limits(problem$space, found$theta, "shock")
    found$loglik <- loglik_at(found$coefficients)
  }
  if (again && found$loglik > found$value + 0.01 && is_core(problem$spec) &&
    !any(on_boundary(search$box, found$theta))) {
    search$objective <- exact_objective(problem, "verified")
    found <- finish(search, climb_from(search, found$theta))
    found <- verify_maximum(search, found, FALSE)
  }
  found
}
