# Maximises over a box. An objective is a function of theta and `gradient` that
# returns the `value`, -Inf where it has none, and if asked the `gradient`.
# It may also return its own `information`, an approximate negative Hessian.
# A point is such a result with its `theta`.

evaluate_at <- function(objective, theta) {
  point <- objective(theta, TRUE)
  if (!is.finite(point$value) || !all(is.finite(point$gradient))) {
    point <- list(value = -Inf, gradient = 0 * theta, error = point$error)
  }
  point$theta <- theta
  point
}

# The gradient as a function, which is NULL where there is none.
gradient_of <- function(objective) {
  function(theta) {
    point <- evaluate_at(objective, theta)
    if (point$value > -Inf) point$gradient
  }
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
# from its gradients. `control$is_known`, if there is one, ends a search that is
# heading for a maximum already found.
#
# Against nlminb() alone from the same start, whole exact fits of order 2 took
# no less time up to size 100, and a half to a quarter of it at larger sizes.
newton_steps <- function(objective, point, information, box, control) {
  width <- ifelse(box$upper - box$lower > 1, 4, 1)
  radius <- 0.3
  is_known <- control$is_known %||% function(point) FALSE

  for (iteration in 0:min(control$maxit, 60)) {
    information <- point$information %||% information
    move <- newton_step(point, information, box, radius * width)
    if (is_known(point)) {
      return(c(point, list(done = TRUE, known = TRUE)))
    }
    if (is.null(move) || move$gain < control$tol ||
      iteration == control$maxit) {
      break
    }
    tried <- evaluate_at(objective, into_box(point$theta + move$step, box))
    ratio <- (tried$value - point$value) / move$gain
    if (ratio > -10) information <- bfgs_update(information, point, tried)
    if (ratio > 0) point <- tried
    radius <- next_radius(radius, max(abs(move$step) / width), ratio)
  }
  point$iterations <- iteration
  point$curvature <- information
  point$done <- isTRUE(move$gain < control$tol) &&
    max(abs(move$step) / width) < 0.99 * radius
  point
}

next_radius <- function(radius, used, ratio) {
  if (ratio < 0.1) {
    used / 3
  } else if (ratio > 0.5) {
    min(max(radius, 2 * used), 1)
  } else {
    radius
  }
}

# PORT's trust region, which copes with poor starts, flat directions and bounds.
nlminb_steps <- function(objective, point, information, box, control) {
  latest <- best <- point
  at <- function(theta) {
    if (!identical(theta, latest$theta)) {
      latest <<- if (all(is.finite(theta))) {
        evaluate_at(objective, theta)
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
local_maximum <- function(objective, point, information, box, control) {
  if (point$value == -Inf) {
    return(point)
  }
  point[c("done", "iterations", "exhausted", "known", "curvature")] <- NULL
  if (!is.null(point$information %||% information)) {
    point <- newton_steps(objective, point, information, box, control)
  }
  if (isTRUE(point$done) || isTRUE(point$iterations >= control$maxit)) {
    point$exhausted <- !point$done
    return(point)
  }
  nlminb_steps(
    objective, point, point$information %||% information, box, control
  )
}

# Points that fill the unit cube evenly in any number: multiples of the powers
# of a generalised golden ratio.
even_points <- function(count, dimension) {
  ratio <- 2
  for (i in 1:40) ratio <- (1 + ratio)^(1 / (dimension + 1))
  (0.5 + outer(seq_len(count), ratio^-seq_len(dimension))) %% 1
}

# By bisection, the last count up to `most` for which each element of `holds`
# does.
last_count_where <- function(holds, most) {
  low <- 0 * most
  while (any(low < most)) {
    middle <- ceiling((low + most) / 2)
    within <- holds(middle)
    most <- ifelse(within, most, pmax(middle - 1, low))
    low <- ifelse(within, middle, low)
  }
  low
}

# Derivatives by differences, inside a box.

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

into_box <- function(theta, box) {
  pmin.int(pmax.int(theta, box$lower), box$upper)
}

on_boundary <- function(box, theta) {
  theta <= box$lower + 1e-3 * pmin.int(abs(box$lower), 1e-6) |
    theta >= box$upper - 1e-9
}

# The distance over which a function of theta may change appreciably. It shrinks
# near the bounds of a coordinate that is `singular` there.
theta_scale <- function(box, theta, least = 1e-3) {
  scale <- rep(1, length(theta))
  near <- box$singular
  scale[near] <- pmax.int(pmin.int(theta, box$upper - theta), least)[near]
  scale
}

# Forward differences of a gradient along the axes of a matrix like its
# Jacobian, as that Jacobian; NULL if a step leaves the box.
axis_differences <- function(f, theta, centre, steps, box, like) {
  axes <- steps * eigen(like * tcrossprod(steps), TRUE)$vectors
  columns <- lapply(seq_along(theta), function(j) {
    moved <- theta + axes[, j]
    if (all(moved >= box$lower & moved <= box$upper)) f(moved) - centre
  })
  if (any(lengths(columns) == 0)) {
    return(NULL)
  }
  # Of each symmetric pair, the step along the flatter axis has the less error.
  turned <- crossprod(axes, do.call(cbind, columns))
  turned[lower.tri(turned)] <- t(turned)[lower.tri(turned)]
  back <- t(axes / steps^2)
  crossprod(back, turned %*% back)
}
