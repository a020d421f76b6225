# The log posterior density of phi, and its modes.

# An objective in phi. Its points also have the `loglik`.
posterior_objective <- function(problem, priors) {
  space <- problem$space
  box <- phi_box(space)
  likelihood <- exact_objective(problem, "search", FALSE)
  prior_at <- function(phi) {
    value <- log_prior(priors, space, phi)
    if (value > -Inf) value
  }
  function(phi, gradient) {
    prior <- if (all(phi >= box$lower & phi <= box$upper)) prior_at(phi)
    if (is.null(prior)) {
      return(list(value = -Inf))
    }
    theta <- theta_of_phi(space$box, phi)
    point <- likelihood(theta, gradient)
    point$loglik <- point$value
    point$value <- point$value + prior
    if (gradient && point$value > -Inf) {
      point$gradient <- point$gradient * phi_slopes(space$box, theta) +
        if (length(priors$given) > 0) {
          drop(differences(prior_at, phi, prior, 1e-5 + 0 * phi, box))
        } else {
          prior_terms(priors, phi, "slope")
        }
    }
    point
  }
}

# A mode is wanted only to a small part of a standard deviation.
mode_control <- list(maxit = 60, tol = 2e-3)

# No prior leaves phi a larger variance than this.
most_phi_variance <- 10

# The mode nearest `phi`, as a point with the `precision` there, its Cholesky
# `root`, and the log `evidence` by Laplace's method. NULL if there is none.
posterior_mode <- function(objective, phi, box, precision = NULL) {
  point <- evaluate_at(objective, into_box(phi, box))
  if (point$value == -Inf) {
    return(NULL)
  }
  precision <- precision %||% posterior_precision(objective, point, box)
  point <- local_maximum(objective, point, precision, box, mode_control)
  point$precision <- posterior_precision(objective, point, box)
  point$root <- chol(point$precision)
  point$evidence <- point$value - sum(log(diag(point$root))) +
    length(phi) * log(2 * pi) / 2
  point
}

posterior_precision <- function(objective, point, box) {
  slopes <- differences(
    gradient_of(objective), point$theta, point$gradient,
    1e-4 + 0 * point$theta, box,
    central = FALSE
  )
  parts <- eigen(-(slopes + t(slopes)) / 2, TRUE)
  sizes <- pmax(abs(parts$values), 1 / most_phi_variance)
  crossprod(t(parts$vectors) * sqrt(sizes))
}

# An estimate at a limit is infinitely far out in phi, so this starts it inside,
# by about what these counts could not tell from the limit.
inner_phi <- function(problem, coefficients) {
  box <- problem$space$box
  theta <- to_theta(problem$space, coefficients)
  n <- sum(problem$observed)
  room <- ifelse(box$link == "variance", 1 / sqrt(n), 1 / (n + 2))
  room[box$link == "atanh"] <- 1
  near <- box$singular & !box$rare | box$link == "atanh"
  theta[near] <- pmin(pmax(theta, box$lower + room), box$upper - room)[near]
  theta[box$rare] <- pmin(pmax(theta, 1e3 * box$lower), 1 - room)[box$rare]
  phi_of_theta(box, theta)
}

# Where a given prior rules out the start, the nearest value that it allows.
allowed_phi <- function(priors, space, phi) {
  moves <- c(0, outer(c(-1, 1), 1.1^(-70:35)))
  for (name in names(priors$given)) {
    j <- match(name, space$box$names)
    alone <- replace(priors, "given", list(priors$given[name]))
    allowed <- function(move) {
      isTRUE(log_prior(alone, space, replace(phi, j, phi[j] + move)) > -Inf)
    }
    phi[j] <- phi[j] + (Find(allowed, moves) %||% 0)
  }
  phi
}

# From a restart's coefficients and `precision`, if there is one. The result
# also has the `mode`.
estimate_mode <- function(problem) {
  from <- problem$restart$from
  space <- problem$space
  priors <- problem$priors
  phi <- if (is.null(from)) {
    plain_phi(problem)
  } else {
    phi_of_theta(space$box, to_theta(space, from))
  }
  box <- phi_box(space)
  phi <- into_box(phi, box)
  limit <- setup_limit(problem, "frozen")
  cost <- pilot_cost(problem, theta_of_phi(space$box, phi), limit)
  if (cost == Inf) stop_too_slow(problem, limit)
  problem <- problem_with(problem, pilot = list(cost = cost))
  mode <- posterior_mode(
    posterior_objective(problem, priors), phi, box,
    problem$restart$precision %||%
      diag(1 / priors$scale^2 + rough_information(problem), length(phi))
  ) %||% stop_impossible()
  theta <- theta_of_phi(space$box, mode$theta)
  slopes <- phi_slopes(space$box, theta)
  new_estimate(
    theta, covariance = chol2inv(mode$root) * tcrossprod(slopes),
    coefficients = to_coefficients(space, theta), loglik = mode$loglik,
    mode = mode
  )
}

# The counts on the scale of the link, kept off their bounds.
linked_counts <- function(problem) {
  rows <- problem$observed
  trials <- ifelse(problem$size[rows] == Inf, 1, problem$size[rows] + 1)
  marginal_of(problem$spec)$link()$linkfun((problem$y[rows] + 0.5) / trials) -
    (problem$offset[rows] %||% 0)
}

# Slopes by ridge regression, hazards at the mean, and the rest at the centres
# of their priors. It exists for any counts, as a generalised linear fit may
# not.
plain_phi <- function(problem) {
  box <- problem$space$box
  priors <- problem$priors
  phi <- priors$centre - (priors$law == "half_normal")
  phi[box$link == "atanh"] <- 1
  z <- linked_counts(problem)
  phi[box$probability & box$part == "lifetime"] <- mean(z)
  slopes <- box$part == "design"
  if (any(slopes)) {
    x <- problem$x[problem$observed, box$names[slopes], drop = FALSE]
    x <- x / rep(box$unit[slopes], each = nrow(x))
    ridge <- diag(1 + 1 / priors$scale[slopes]^2, ncol(x))
    phi[slopes] <- solve(crossprod(x) + ridge, crossprod(x, z - mean(z)))
  }
  phi
}

# About what the counts tell of each phi: of a slope, their number over their
# variance from step to step; of anything else, far less.
rough_information <- function(problem) {
  z <- linked_counts(problem)
  noise <- mean(c(diff(z)^2, 0.1)) / 2
  poisson <- 2 * count_information(problem$y, problem$size)
  length(z) *
    ifelse(problem$space$box$part == "design", min(1 / noise, poisson), 0.1)
}
