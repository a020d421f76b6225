# A local maximum of a search's objective, and the curvature there. A search has
# its `problem`, `box`, `control`, `objective` and the `cost` of evaluating
# that. It may also have:
#   information   the observed information, if the objective gives none;
#   surrogate     a cheap objective that does, with its cost, to approach a
#                 maximum and to scale the steps;
#   rough         a search on a cheaper approximation of the objective, to
#                 approach and rank local maxima.

new_search <- function(problem, objective, cost) {
  list(
    problem = problem, control = problem$spec$control,
    box = problem$space$box,
    objective = objective, cost = cost
  )
}

values_at <- function(objective, thetas) {
  values <- vapply(thetas, function(theta) objective(theta, FALSE)$value, 0)
  replace(values, is.na(values), -Inf)
}

best_start <- function(search, starts) {
  if (length(starts) == 1) {
    return(starts[[1]])
  }
  starts[[which.max(values_at((search$rough %||% search)$objective, starts))]]
}

# A quasi-Newton climb from theta. `information` scales its first steps. A model
# with the frozen start has no surrogate to supply that, so it is then found by
# differences at theta.
maximise_from <- function(search, theta, information = NULL) {
  point <- evaluate_at(search$objective, theta)
  if (is.null(information %||% point$information) &&
    is_frozen(search$problem$spec) && point$value > -Inf) {
    use <- rep(TRUE, length(theta))
    information <- positive_part(search$information(point, use))
  }
  local_maximum(
    search$objective, point, information, search$box, search$control
  )
}

# A log-likelihood to within this is enough to rank local maxima, or models by a
# criterion.
ranking_tolerance <- 1e-3

with_tolerance <- function(search, tol) {
  search$control$tol <- max(search$control$tol, tol)
  search
}

# As maximise_from(). But if the rough objective costs under half as much, its
# maximum is found first, and the search proper starts from there.
maximise_from_afar <- function(search, theta, information = NULL) {
  rough <- search$rough
  if (isTRUE(rough$cost < search$cost / 2)) {
    rough <- with_tolerance(rough, ranking_tolerance / 10)
    near <- maximise_from(rough, theta, information)
    point <- if (near$value > -Inf) {
      maximise_from(search, near$theta, near$curvature %||% information)
    }
    if (isTRUE(point$value > -Inf)) {
      return(point)
    }
  }
  maximise_from(search, theta, information)
}

# The information over the coordinates that are off their bounds, its inverse,
# and the Newton step with the gain that it promises.
curvature_at <- function(search, point) {
  inside <- !on_boundary(search$box, point$theta) & point$value > -Inf
  information <- point$information %||%
    search$information(point, inside, point$curvature)
  parts <- invert_information(information, inside)
  # A coordinate at its bound takes no step, so it gets a diagonal entry of at
  # least 1, only to keep the matrix invertible.
  if (is.null(point$information)) {
    information[!inside, ] <- information[, !inside] <- 0
  }
  diag(information)[!inside] <- pmax(diag(information)[!inside], 1)
  step <- drop(parts$inverse %*% point$gradient)
  c(parts, list(
    information = information, step = step,
    gain = sum(step * point$gradient) / 2
  ))
}

# The climb's own curvature is an approximation. This computes the information,
# and climbs on while a Newton step with it would gain over ten times the
# tolerance, for three rounds at most. It adds `converged` and the `covariance`.
finish <- function(search, point) {
  enough <- 10 * search$control$tol
  local <- curvature_at(search, point)
  for (round in 1:3) {
    if (local$gain < enough || isTRUE(point$exhausted)) break
    point <- local_maximum(
      search$objective, point, local$information, search$box, search$control
    )
    local <- curvature_at(search, point)
  }
  point$converged <- local$gain < enough || has_stalled_at_top(point, local)
  # The inverse information, or with scores, the sandwich.
  covariance <- local$inverse
  if (!is.null(point$scores) && any(local$known)) {
    covariance <- long_run_covariance(point$scores %*% covariance)
  }
  point$covariance <- only_known(covariance, local$known)
  point$curvature <- local$information
  # Over a step this short the objective is quadratic, so the step is taken and
  # its predicted gain added, with no further evaluation.
  if (local$gain < enough && all(abs(local$step) < 1e-3)) {
    point$theta <- into_box(point$theta + local$step, search$box)
    point$value <- point$value + local$gain
  }
  point
}

# Whether a climb that stopped short is near enough to count as converged. A
# gain below 1e-4 is a step of about a hundredth of a standard error. A badly
# fitting quasi-likelihood overstates its information, by the ratio of its
# scores' variance to that information along the step, so the limit is raised by
# that.
has_stalled_at_top <- function(point, local) {
  spread <- if (!is.null(point$scores)) {
    sum((point$scores %*% local$step)^2) / (2 * local$gain)
  }
  !isTRUE(point$exhausted) && local$gain < 1e-4 * max(spread, 1)
}

# `best`, or the finished maximum from any of these points that beats it.
best_of <- function(search, best, points, complete = finish) {
  for (point in points) {
    if (point$value > best$value + least_gain) {
      best <- complete(search, maximise_from(
        search, point$theta, point$curvature
      ))
    }
  }
  best
}

# Two maxima whose values differ by less than this are taken to be the same one.
least_gain <- 1e-7
