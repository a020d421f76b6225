# Profile likelihood limits.

profile_limits <- function(name, fit, z) {
  if (fit$status[[name]] == "fixed") {
    return(c(NA_real_, NA_real_))
  }
  problem <- fit_problem(fit)
  # To hold a scaled coefficient, it must be a coordinate of its own.
  if (identical(name, problem$space$scaled$name)) problem$space$scaled <- NULL
  space <- problem$space
  box <- space$box
  j <- match(name, box$names)
  theta <- to_theta(space, fit$coefficients)
  value_at <- function(x) to_coefficients(space, replace(theta, j, x))[[name]]
  se <- sqrt(fit$vcov[name, name]) / link_slopes(space, theta)[j]
  step <- if (isTRUE(se > 0)) min(z * se, 1) else 0.05
  ends <- c(box$lower[j], box$upper[j])
  limits <- if (has_chain(fit$spec) && is.null(fit$spec$control$starts)) {
    search <- exact_search(problem, "search")
    top <- evaluate_at(search$objective, theta)
    top$curvature <- positive_part(
      search$information(top, rep(TRUE, length(theta)))
    )
    vapply(ends, continued_limit, 0, search, top, j, z, step, fit)
  } else {
    excess <- function(x) {
      root_deviance(fit, refitted_loglik(fit, name, value_at(x))) - z
    }
    vapply(ends, function(end) {
      first_root(excess, theta[j], -z, end, 1.1 * step)
    }, 0)
  }
  # A search that reaches its bound has found no limit short of the range's end.
  unlimited <- if (box$link[j] == "atanh") {
    c(-1, 1)
  } else if (box$probability[j]) {
    c(0, 1)
  } else {
    c(box$least[j], Inf)
  }
  ifelse(is.na(limits), unlimited, c(value_at(limits[1]), value_at(limits[2])))
}

# Nearly linear in a coefficient, so that few steps find a limit.
root_deviance <- function(fit, loglik) {
  sqrt(min(max(2 * (fit$loglik - loglik), 0), 1e4))
}

# By the full search.
refitted_loglik <- function(fit, name, value) {
  tryCatch(
    refit(fit,
      fixed = c(fit$spec$fixed, stats::setNames(value, name)),
      start = if (!is.null(fit$spec$control$starts)) fit$coefficients
    )$loglik,
    renewalts_error_no_lifetime = function(e) -Inf,
    renewalts_error_data = function(e) -Inf
  )
}

# Where `f`, which is `value` < 0 at `from`, first reaches zero on the way to
# `end`; NA if it does not.
first_root <- function(f, from, value, end, step) {
  while (from != end) {
    to <- if (abs(end - from) > step) from + sign(end - from) * step else end
    reached <- f(to)
    if (reached > 0) {
      values <- c(value, reached)[order(c(from, to))]
      return(stats::uniroot(f, sort(c(from, to)),
        f.lower = values[1], f.upper = values[2], tol = 1e-6 * abs(to - from)
      )$root)
    }
    from <- to
    value <- reached
    step <- 2 * step
  }
  NA_real_
}

# The search with coordinate j held at x.
held_search <- function(search, j, x) {
  search$box$lower[j] <- search$box$upper[j] <- x
  search$problem$space$box <- search$box
  if (!is.null(search$rough)) search$rough <- held_search(search$rough, j, x)
  with_tolerance(search, 1e-6)
}

# The maximum with coordinate j at x, from where the curvature at a `near` one
# says that it will be.
held_maximum <- function(search, near, j, x) {
  held <- held_search(search, j, x)
  curvature <- near$curvature
  free <- !on_boundary(search$box, near$theta) & seq_along(near$theta) != j
  theta <- replace(near$theta, j, x)
  lean <- invert_information(curvature, free)$inverse %*% curvature[, j]
  led <- into_box(theta - drop(lean) * (x - near$theta[j]), held$box)
  # A guess that leaves the box, or leaps, is not to be trusted.
  trusted <- !any(on_boundary(held$box, led)[free]) && max(abs(led - theta)) < 1
  point <- maximise_from(held, if (trusted) led else theta, curvature)
  point$curvature <- positive_part(point$curvature %||% curvature)
  point
}

# Follows the profile from the estimate toward `end`. At the limit that this
# finds, another local maximum may be higher, and then the profile goes on from
# that one. NA if the limit is never reached.
continued_limit <- function(end, search, top, j, z, step, fit) {
  inner <- top
  for (round in 1:4) {
    point <- follow_profile(search, inner, j, end, step, function(point) {
      root_deviance(fit, point$value) - z
    }, z)
    if (is.null(point)) {
      return(NA_real_)
    }
    inner <- higher_maximum(search, point, j, fit)
    if (inner$value < point$value + 1e-4) break
    step <- step / 3
  }
  point$theta[j]
}

higher_maximum <- function(search, point, j, fit) {
  spec <- fit$spec
  if (spec$order == 0 && length(memory_effects(spec)) == 0) {
    return(point)
  }
  held <- held_search(search, j, point$theta[j])
  known <- lapply(fit$search$maxima, to_theta, space = held$problem$space)
  count <- if (length(known) > 0 || is.null(fit$search)) {
    fresh_starts(spec$order)
  } else {
    0
  }
  known <- c(drifting_starts(held$problem$space, spec, point$theta), known)
  points <- multistart_maxima(held, point, count, known)$promising
  best_of(held, point, points, function(search, estimate) {
    estimate$curvature <- positive_part(estimate$curvature %||% point$curvature)
    estimate
  })
}

# Newton's method on the root of the deviance, whose slope comes from the
# gradient, inside a bracket. Returns the point where `excess` is zero, or NULL.
follow_profile <- function(search, inner, j, end, step, excess, z) {
  side <- sign(end - inner$theta[j])
  outer <- NULL
  point <- inner
  x <- inner$theta[j] + side * step
  for (i in seq_len(60 * abs(side))) {
    x <- side * min(side * x, side * end)
    near <- if (isTRUE(abs(excess(point)) < 1)) point else inner
    point <- held_maximum(search, near, j, x)
    gap <- excess(point)
    if (gap < 0) inner <- point else outer <- point
    if (is.null(outer) && x == end) {
      return(NULL)
    }
    far <- outer$theta[j] %||% (x + side * (step <- 2 * step))
    if (abs(gap) < 1e-5 || abs(far - inner$theta[j]) < 1e-9 * (abs(x) + 1e-3)) {
      return(point)
    }
    x <- x + gap * (gap + z) / point$gradient[j]
    x <- within_bracket(x, inner$theta[j], far, !is.null(outer))
  }
  if (!is.null(outer)) point
}

# Newton's step if it stays inside. Otherwise bisects, or with no end yet goes
# far.
within_bracket <- function(x, near, far, closed) {
  if (isTRUE((x - near) * (far - x) > 0)) {
    return(x)
  }
  if (closed) (near + far) / 2 else far
}
