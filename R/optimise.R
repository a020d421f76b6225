# Maximises over a box. An objective is a function of theta and `gradient` that
# returns the `value`, -Inf where it has none, and if asked the `gradient`.
# It may also return its own `information`, an approximate negative Hessian.
# A point is such a result with its `theta`.

visit <- function(objective, theta) {
  point <- objective(theta, TRUE)
  if (!is.finite(point$value) || !all(is.finite(point$gradient))) {
    point <- list(value = -Inf, gradient = 0 * theta)
  }
  point$theta <- theta
  point
}

# Coordinates that the gradient does not hold against a bound.
can_move <- function(point, box) {
  !(point$theta <= box$lower & point$gradient <= 0) &
    !(point$theta >= box$upper & point$gradient >= 0)
}

# The Newton step and the gain that it promises; NULL if there is none.
newton_step <- function(point, information, box) {
  moving <- can_move(point, box)
  step <- 0 * point$theta
  if (any(moving)) {
    root <- tryCatch(chol(information[moving, moving]), error = function(e) NULL)
    if (is.null(root)) {
      return(NULL)
    }
    step[moving] <- chol2inv(root) %*% point$gradient[moving]
  }
  gain <- sum(step * point$gradient) / 2
  if (is.finite(gain)) list(step = step, gain = gain)
}

# The likelihood can plunge at a bound, so one is approached in stages.
take_step <- function(theta, step, box) {
  limit <- function(bound) {
    room <- bound - theta
    ifelse(abs(room) > 0.02, theta + 0.9 * room, bound)
  }
  step <- step / max(1, abs(step) / 2)
  pmin.int(pmax.int(theta + step, limit(box$lower)), limit(box$upper))
}

bfgs_update <- function(information, from, to) {
  step <- to$theta - from$theta
  change <- from$gradient - to$gradient
  image <- drop(information %*% step)
  curvature <- sum(step * change)
  if (!(curvature > 1e-3 * sum(step * image) && sum(step * image) > 0)) {
    return(information)
  }
  information - tcrossprod(image) / sum(step * image) +
    tcrossprod(change) / curvature
}

# Full Newton steps, which need only a few evaluations from a good start. At a
# large size the mean confines the hazards to a thin curved ridge; a full step
# leaves it and the next returns, so the value is allowed to dip.
climb_by_newton <- function(objective, point, information, box, control) {
  best <- point
  best$iterations <- dips <- 0
  for (iteration in seq_len(min(control$maxit + 1, 30))) {
    information <- point$information %||% information
    move <- newton_step(point, information, box)
    if (is.null(move)) break
    if (move$gain < control$tol && point$value >= best$value - control$tol) {
      return(c(point[setdiff(names(point), "iterations")], done = TRUE))
    }
    if (iteration > control$maxit) break
    following <- visit(objective, take_step(point$theta, move$step, box))
    information <- bfgs_update(information, point, following)
    point <- following
    dips <- if (point$value > best$value) 0 else dips + 1
    if (dips == 0) best <- point
    best$iterations <- iteration
    if (dips > 2 || point$value == -Inf) break
  }
  best
}

# PORT's trust region, which copes with poor starts, flat directions and bounds.
climb_by_port <- function(objective, point, information, box, control) {
  latest <- best <- point
  at <- function(theta) {
    if (!identical(theta, latest$theta)) {
      latest <<- if (all(is.finite(theta))) {
        visit(objective, theta)
      } else {
        list(value = -Inf, gradient = 0 * point$theta, theta = theta)
      }
      if (latest$value > best$value) best <<- latest
    }
    latest
  }
  curvature <- if (!is.null(information)) diag(information) else 1
  curvature[!is.finite(curvature)] <- 1
  left <- control$maxit - (point$iterations %||% 0)
  result <- stats::nlminb(point$theta,
    function(theta) point$value - 1 - at(theta)$value,
    function(theta) -at(theta)$gradient,
    scale = sqrt(pmax(curvature, 1)), lower = box$lower, upper = box$upper,
    control = list(
      iter.max = left, eval.max = 2 * left + 10, rel.tol = control$tol / 10
    )
  )
  best$exhausted <- result$iterations >= left
  best
}

# A local maximum from `point`. `information` may be NULL.
climb <- function(objective, point, information, box, control) {
  if (point$value == -Inf) {
    return(point)
  }
  point[c("done", "iterations", "exhausted")] <- NULL
  if (!is.null(point$information %||% information)) {
    point <- climb_by_newton(objective, point, information, box, control)
  }
  if (isTRUE(point$done)) {
    return(point)
  }
  climb_by_port(objective, point, point$information %||% information, box, control)
}

# Columns of differences of `f`, whose value at theta is `centre`, for the
# coordinates in `use`. They are central if asked and if both sides exist; `f`
# returns NULL where it has no value.
differences <- function(f, theta, centre, steps, box, central = TRUE,
                        use = rep(TRUE, length(theta))) {
  slopes <- matrix(0, length(centre), length(theta))
  for (j in which(use)) {
    side <- function(step) {
      moved <- theta[j] + step
      if (moved >= box$lower[j] && moved <= box$upper[j]) {
        f(replace(theta, j, moved))
      }
    }
    up <- side(steps[j])
    down <- if (central || is.null(up)) side(-steps[j])
    sides <- max(sum(!is.null(up), !is.null(down)), 1)
    slopes[, j] <- ((up %||% centre) - (down %||% centre)) / (sides * steps[j])
  }
  slopes
}

# Gives a function of theta its gradient by differences.
with_numeric_gradient <- function(f, box) {
  finite <- function(theta) {
    value <- f(theta)
    if (is.finite(value)) value
  }
  function(theta, gradient) {
    value <- finite(theta)
    list(
      value = value %||% -Inf,
      gradient = if (gradient && !is.null(value)) {
        drop(differences(finite, theta, value, 1e-5 * theta_scale(box, theta), box))
      }
    )
  }
}
