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

# Maximises the quadratic model over steps from `lower` to `upper`: heads for
# its peak, holding each coordinate that meets a bound on the way.
bounded_step <- function(gradient, information, lower, upper) {
  step <- 0 * gradient
  free <- !(lower >= 0 & gradient <= 0) & !(upper <= 0 & gradient >= 0)
  while (any(free)) {
    slope <- (gradient - drop(information %*% step))[free]
    way <- drop(chol2inv(chol(information[free, free])) %*% slope)
    room <- pmax.int((upper - step)[free] / way, (lower - step)[free] / way)
    room[way == 0] <- Inf
    step[free] <- step[free] + min(1, room) * way
    if (min(room) >= 1) break
    free[which(free)[which.min(room)]] <- FALSE
  }
  step
}

# The step within `radius`, and the gain that it promises; NULL if there is
# none.
newton_step <- function(point, information, box, radius) {
  # The likelihood can plunge at a bound, so one is approached in stages.
  reach <- function(room) pmin.int(room - 0.1 * room * (room > 0.02), radius)
  lower <- -reach(point$theta - box$lower)
  upper <- reach(box$upper - point$theta)
  diag(information) <- diag(information) * (1 + 1e-13) + 1e-10
  step <- tryCatch(
    bounded_step(point$gradient, information, lower, upper),
    error = function(e) NA
  )
  if (all(is.finite(step))) {
    list(
      step = step,
      gain = sum(step * (point$gradient - drop(information %*% step) / 2))
    )
  }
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

# Newton steps in a trust region, which need only a few evaluations from a good
# start. An objective with no information of its own has `information` updated
# from its gradients. `box$along`, if there is one, bends a step to follow the
# objective's ridge.
climb_by_newton <- function(objective, point, information, box, control) {
  width <- ifelse(box$upper - box$lower > 1, 4, 1)
  radius <- 0.3
  for (iteration in 0:min(control$maxit, 60)) {
    information <- point$information %||% information
    move <- newton_step(point, information, box, radius * width)
    if (is.null(move) || move$gain < control$tol ||
      iteration == control$maxit) {
      break
    }
    theta <- into_box(point$theta + move$step, box)
    if (!is.null(box$along)) theta <- box$along(point$theta, theta)
    tried <- visit(objective, theta)
    ratio <- (tried$value - point$value) / move$gain
    if (ratio > -10) information <- bfgs_update(information, point, tried)
    if (ratio > 0) point <- tried
    radius <- next_radius(radius, max(abs(move$step) / width), ratio)
  }
  point$iterations <- iteration
  point$done <- isTRUE(move$gain < control$tol) &&
    max(abs(move$step) / width) < 0.99 * radius
  point
}

next_radius <- function(radius, used, ratio) {
  if (ratio < 0.1) {
    used / 3
  } else if (ratio > 0.5) {
    min(
      max(radius, 2 * used), 1
    )
  } else {
    radius
  }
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
  if (isTRUE(point$done) || isTRUE(point$iterations >= control$maxit)) {
    point$exhausted <- !point$done
    return(point)
  }
  climb_by_port(
    objective, point, point$information %||% information, box, control
  )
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
        drop(
          differences(finite, theta, value, 1e-5 * theta_scale(box, theta), box)
        )
      }
    )
  }
}

# Minus `weight` times the sum of squares of `f`, or of its negative values,
# with the Gauss-Newton information.
squares_objective <- function(f, weight, box, negative_only = FALSE) {
  function(theta, gradient) {
    values <- f(theta)
    if (is.null(values)) {
      return(list(value = -Inf))
    }
    counted <- !negative_only | values < 0
    point <- list(value = -weight * sum(values[counted]^2))
    if (gradient) {
      slopes <- differences(f, theta, values, rep(1e-7, length(theta)), box)
      slopes <- slopes[counted, , drop = FALSE]
      point$gradient <- -2 * weight * drop(crossprod(slopes, values[counted]))
      point$information <- 2 * weight * crossprod(slopes)
    }
    point
  }
}
