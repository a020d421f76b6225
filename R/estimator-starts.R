# Starting values, as theta. They use sample moments that skip missing counts,
# and no random numbers.

# The mean; the regression on the design; and the variance and autocorrelations
# of what that leaves.
sample_moments <- function(problem) {
  observed <- problem$observed
  mean <- mean(problem$y[observed])
  z <- problem$y - mean
  slopes <- numeric()
  if (length(design_names(problem)) > 0) {
    line <- regress_on_design(problem, observed, 1, z[observed])
    slopes <- line$coefficients[-1]
    z[observed] <- z[observed] - line$fitted
  }
  margin <- 0.1 / sum(observed)
  size <- if (is.null(problem$size)) Inf else mean(problem$size[observed])
  list(
    mean = min(max(mean, margin), size - margin), size = size, slopes = slopes,
    variance = mean(z[observed]^2),
    rho = sample_correlations(z, max(problem$spec$order, 1), problem$series)
  )
}

lifetime_starts <- function(spec, prob, rho) {
  starts <- lifetime_of(spec)$starts(prob, rho[seq_len(spec$order)])
  if (is.null(spec$period)) {
    return(starts)
  }
  lapply(starts, function(hazard) {
    stats::setNames(rep(hazard, spec$period), names(lifetime_parameters(spec)))
  })
}

# First-order guesses at the slopes and the effects. A change of s in the logits
# moves the count by s times the sum of h (1 - h) over the units, and the
# autocorrelation carries that on.
chain_starts <- function(problem, moments, hazard) {
  spec <- problem$spec
  size <- moments$size
  prob <- moments$mean / size
  rho <- if (spec$order > 0) moments$rho[1] else 0
  ends <- hazard[c(1, length(hazard))]
  weight <- max(
    sum(c(prob, 1 - prob) * ends * (1 - ends)), prob * (1 - prob) / 4
  )
  shock <- 0
  if (spec$shock) {
    excess <- moments$variance / size - prob * (1 - prob)
    shock <- sqrt(max(excess, 0) * (1 - rho^2) / max(size - 1, 1)) / weight
    shock <- min(max(shock, 0.3 / sqrt(size)), 2)
  }
  stretch <- logit_stretch(shock^2)
  constants <- constant_names(problem)
  smooth <- vapply(names(moments$slopes), function(name) {
    if (name %in% constants) {
      return(1)
    }
    sample_correlations(problem$x[, name], 1, problem$series)
  }, 0)
  with_effects(spec, list(shock = stretch * shock), c(
    stats::plogis(
      stretch * stats::qlogis(hazard) - mean(problem$offset %||% 0)
    ),
    stretch * moments$slopes * (1 - rho * smooth) / (size * weight)
  ))
}

# With an unbounded marginal the mean leaves the renewal probability open.
unbounded_starts <- function(problem, moments) {
  spec <- problem$spec
  own <- marginal_of(spec)$start(moments)
  model_at <- model_builder(spec, lifetime = FALSE)
  size <- problem$space$value[["size"]]
  probs <- if (is.na(size)) {
    c(0.5, 0.1, 0.3, 0.7, 0.9)
  } else {
    min(moments$mean / size, 0.99)
  }
  if (spec$order == 0 && is.na(size)) probs <- 1 - 1e-9
  unlist(lapply(probs, function(prob) {
    marginal <- c(size = min(moments$mean / prob, 9e8), own)
    shared <- counted_moments(model_at(marginal))$overlap * prob * (1 - prob)
    rho <- pmin(pmax(moments$rho * moments$variance / shared, -0.9), 0.9)
    lapply(lifetime_starts(spec, prob, rho), c, marginal)
  }), recursive = FALSE)
}

stationary_starts <- function(problem, moments) {
  if (is.null(problem$size)) {
    return(unbounded_starts(problem, moments))
  }
  spec <- problem$spec
  starts <- lifetime_starts(spec, moments$mean / moments$size, moments$rho)
  if (has_chain(spec)) chain_starts(problem, moments, starts[[1]]) else starts
}

# The user's `start` overrides the moments.
moment_starts <- function(problem) {
  spec <- problem$spec
  starts <- if (is_frozen(spec)) {
    working_starts(problem, working_fit(problem))
  } else {
    stationary_starts(problem, sample_moments(problem))
  }
  unique(lapply(starts, function(start) {
    to_theta(problem$space, replace(start, names(spec$start), spec$start))
  }))
}

first_starts <- function(problem) {
  problem$pilot$starts %||% moment_starts(problem)
}

# Other lifetimes with about the right mean, and the rest as in `theta`.
spread_starts <- function(problem, theta, count) {
  spec <- problem$spec
  if (is_frozen(spec)) {
    return(lapply(
      spread_working_starts(problem, working_fit(problem), count), to_theta,
      space = problem$space
    ))
  }
  if (!has_chain(spec) || spec$order == 0) {
    return(moment_starts(problem))
  }
  moments <- sample_moments(problem)
  prob <- moments$mean / moments$size
  if (!is.null(problem$offset)) {
    prob <- stats::plogis(stats::qlogis(prob) - mean(problem$offset))
  }
  coefficients <- to_coefficients(problem$space, theta)
  for (effect in effects_of(spec)) {
    name <- effect$strength
    coefficients[[name]] <- max(coefficients[[name]], effect$least_start)
  }
  # Maxima are often near a bound, so the points crowd toward those.
  shares <- 0.01 + 0.98 * sinpi(even_points(count, spec$order) / 2)^2
  lapply(seq_len(count), function(i) {
    hazard <- numbered(
      hazards_of_shares(min(max(prob, 1e-12), 1 - 1e-12), shares[i, ]), "h"
    )
    to_theta(problem$space, replace(coefficients, names(hazard), hazard))
  })
}
