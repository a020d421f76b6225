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
