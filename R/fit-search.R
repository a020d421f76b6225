# The search for a global maximum, shared by the exact and quasi-likelihoods.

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
  if (problem$spec$lifetime == "ar") found <- keep_ar_valid(search, found)
  if (found$value == -Inf) stop_impossible()
  if (method == "exact") verify_maximum(search, found) else found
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
  point$converged <- gain < max(1e-4, 10 * search$control$tol) &&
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

# The hazards are a one-to-one function of the mean and the first `order`
# autocorrelations. If they are sharply estimated and agree with those, there is
# no room for a second maximum.
is_clear_cut <- function(search, found, first) {
  spec <- search$problem$spec
  if (!is.null(search$control$starts)) {
    return(search$control$starts == 0)
  }
  se <- sqrt(diag(found$covariance))
  hazards <- is_probability(search$box)
  sharp <- if (is_core(spec)) {
    near <- abs(found$theta - first) < 4 * se + 0.1
    spec$order == 0 || all((se < 0.075 & near)[hazards])
  } else {
    # These have started from the best of a grid already.
    all(se < ifelse(hazards, 0.075, 0.4))
  }
  found$converged && isTRUE(sharp)
}

# Local maxima from a spread of other starts. They are explored on the cheapest
# objective that will rank them, and only the promising ones are finished.
rival_maxima <- function(search, found) {
  problem <- search$problem
  explorer <- search$objective
  cost <- search$cost
  if (search$exact && is_core(problem$spec)) {
    explorer <- exact_objective(problem, "rough")
    cost <- 5e4 + 2.5 * exact_cost(replace(problem$spec, "shock", FALSE), problem$y) *
      if (problem$spec$shock) 4 else 1
  }
  indirect <- search$exact && problem$spec$shock
  if (search$exact && cost > max(5e6, search$guide_cost)) {
    explorer <- search$guide
    cost <- search$guide_cost
    indirect <- TRUE
  }
  count <- search$control$starts %||%
    max(1, min(wanted_starts(problem$spec), floor(1.5e8 / cost)))
  starts <- spread_starts(problem, found$theta, 6 * count)
  roughly <- search
  roughly$control$tol <- max(search$control$tol, 1e-4)
  roughly$control$maxit <- min(search$control$maxit, 60)
  points <- lapply(
    choose_starts(starts, values_at(explorer, starts), count),
    climb_from,
    search = roughly, objective = explorer
  )
  points <- points[order(-vapply(points, `[[`, 0, "value"))]
  if (indirect) confirm_rivals(search, points, found) else utils::head(points, 1)
}

wanted_starts <- function(spec) {
  if (is_core(spec)) c(1, 3, 8, 24, 32, 40)[min(spec$order, 5) + 1] else 3
}

# Half are the best, and the rest keep the spread of the sequence.
choose_starts <- function(starts, values, count) {
  best <- utils::head(order(-values), ceiling(count / 2))
  chosen <- utils::head(union(best, seq_along(starts)), count)
  starts[chosen[values[chosen] > -Inf]]
}

confirm_rivals <- function(search, points, found) {
  seen <- list(found$theta)
  confirmed <- list()
  for (point in points) {
    if (length(confirmed) == 3 || point$value < points[[1]]$value - 3) break
    distances <- vapply(seen, function(x) max(abs(x - point$theta)), 0)
    if (min(distances) > 0.05) {
      seen <- c(seen, list(point$theta))
      theta <- away_from_bounds(point$theta, found$theta, search$box)
      confirmed <- c(confirmed, list(climb_from(search, theta,
        information = visit(search$guide, theta)$information
      )))
    }
  }
  confirmed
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
    found$coefficients <- to_coefficients(problem$space, found$theta)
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
