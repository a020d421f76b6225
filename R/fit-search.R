# The search for a maximum, shared by the exact and quasi-likelihoods.

estimate_by_search <- function(problem, method, effort = "search") {
  search <- new_search(problem, method, effort)
  found <- drop_idle_shock(search, global_maximum(search))
  if (effort == "search" && is_understated(search, found)) {
    return(estimate_by_search(problem, method, "verified"))
  }
  # A constant series has its supremum in a corner, and its note says enough.
  if (length(unique(problem$y[problem$observed])) == 1) found$converged <- TRUE
  if (problem$spec$lifetime == "ar") found <- keep_ar_valid(search, found)
  if (found$value == -Inf) stop_impossible()
  if (search$exact) with_final_loglik(problem, found) else found
}

global_maximum <- function(search) {
  first <- first_start(search)
  found <- finish(search, first_climb(search, first))
  if (isTRUE(search$control$starts == 0)) {
    return(found)
  }
  if (length(search$problem$spec$start) > 0) {
    # The user's start is tried as well as the usual ones, not instead.
    search$problem$spec$start <- NULL
    usual <- global_maximum(search)
    return(if (usual$value > found$value + 1e-7) usual else found)
  }
  if (is_clear_cut(search, found, first)) {
    return(found)
  }
  for (point in rival_maxima(search, found)) {
    if (point$value > found$value + 1e-7) {
      found <- finish(search, climb_from(search, point$theta))
    }
  }
  found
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
new_search <- function(problem, method, effort) {
  exact <- method == "exact"
  n <- length(problem$y)
  k <- sum(problem$space$free)
  quasi_cost <- (2 * k + 1) * (5e4 + n * (40 + 300 * problem$spec$shock))
  list(
    problem = problem, exact = exact,
    box = c(problem$space$box, along = ridge_follower(problem)),
    control = problem$spec$control,
    objective = if (exact) {
      exact_objective(problem, effort)
    } else {
      quasi_objective(problem, method)
    },
    guide = if (exact) quasi_objective(problem, "gaussian", central = FALSE),
    cost = if (exact) visit_cost(problem$spec, problem$y) else quasi_cost,
    guide_cost = quasi_cost
  )
}

# A pass forward and back, and R's part.
visit_cost <- function(spec, y) {
  5e4 + 2.5 * exact_cost(spec, y)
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
  climb(
    objective, visit(objective, theta), information, search$box, search$control
  )
}

first_climb <- function(search, theta) {
  if (!search$exact) {
    return(climb_from(search, theta))
  }
  guide <- visit(search$guide, theta)
  if (search$cost > 20 * search$guide_cost &&
    is.null(search$problem$spec$start)) {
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

# The information over the coordinates that are off their bounds, its inverse,
# and the Newton step with the gain that it promises.
curvature_at <- function(search, point) {
  inside <- !on_boundary(search$box, point$theta) & point$value > -Inf
  information <- point$information %||%
    observed_information(search$problem, search$objective, point, inside)
  parts <- invert_information(information, inside)
  # Any curvature will do for a coordinate that is held at its bound.
  diag(information)[!inside] <- pmax(diag(information)[!inside], 1)
  step <- drop(parts$inverse %*% point$gradient)
  c(parts, list(
    information = information, step = step,
    gain = sum(step * point$gradient) / 2
  ))
}

# Climbs on until the true curvature promises no gain, and adds `converged` and
# the `covariance`.
finish <- function(search, point) {
  enough <- 10 * search$control$tol
  local <- curvature_at(search, point)
  for (round in 1:3) {
    if (local$gain < enough || isTRUE(point$exhausted)) break
    point <- climb(
      search$objective, point, local$information, search$box, search$control
    )
    local <- curvature_at(search, point)
  }
  point$converged <- local$gain < enough || has_stalled_at_top(point, local)
  point$covariance <- covariance_at(point, local)
  # The last small step needs no evaluation to be trusted.
  if (local$gain < enough && all(abs(local$step) < 1e-3)) {
    point$theta <- into_box(point$theta + local$step, search$box)
    point$value <- point$value + local$gain
  }
  point
}

# Rounding error can stop a climb within a hundredth of a standard error. A
# quasi-likelihood that fits badly is on too large a scale for that to be judged
# by its gain, and the spread of its scores says by how much.
has_stalled_at_top <- function(point, local) {
  spread <- if (!is.null(point$scores)) {
    sum((point$scores %*% local$step)^2) / (2 * local$gain)
  }
  !isTRUE(point$exhausted) && local$gain < 1e-4 * max(spread, 1)
}

# The inverse information, or with scores, the sandwich.
covariance_at <- function(point, local) {
  covariance <- local$inverse
  if (!is.null(point$scores) && any(local$known)) {
    covariance <- long_run_covariance(point$scores %*% covariance)
  }
  only_known(covariance, local$known)
}

verified_loglik <- function(problem, coefficients) {
  model <- model_at(problem$spec, coefficients)
  shift <- design_shift(problem$design, coefficients)
  tryCatch(loglik_of(model, problem$y, shift, "exact"),
    renewalts_error_numerical = function(e) -Inf
  )
}

# The filter that a search uses can understate a very improbable path.
is_understated <- function(search, found) {
  problem <- search$problem
  if (!search$exact || !is_core(problem$spec) || isTRUE(found$verified)) {
    return(FALSE)
  }
  coefficients <- to_coefficients(problem$space, found$theta)
  verified_loglik(problem, coefficients) > found$value + 1e-3
}

# An estimate at a bound is reported as the limit itself, unless the data need
# the little room that the bound leaves.
with_final_loglik <- function(problem, found) {
  space <- problem$space
  if (isTRUE(found$verified) && !any(on_boundary(space$box, found$theta))) {
    return(c(found, loglik = found$value))
  }
  found$loglik <- verified_loglik(problem, snap_to_limits(space, found$theta))
  if (found$loglik < found$value - 1e-4) {
    found$coefficients <- snap_to_limits(space, found$theta, "shock")
    found$loglik <- verified_loglik(problem, found$coefficients)
  }
  found
}
