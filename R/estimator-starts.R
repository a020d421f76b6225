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

# Starts for the models with the frozen start. A generalised linear model gives
# the mean, and what it leaves is shared out between the units' memory, the
# shock and the latent process.

# The `intercept` and `slopes` on the link's scale; the `weight` of a typical
# count; the `variance` on that scale beyond the counts' own; the residuals'
# autocorrelations `rho`; and the share of `zeros` that all this leaves.
working_fit <- function(problem) {
  spec <- problem$spec
  rows <- problem$observed & problem$size > 0
  y <- problem$y[rows]
  open <- spec$size == Inf
  trials <- if (open) rep(1, length(y)) else problem$size[rows]
  family <- marginal_of(spec)$link()
  # Zeros that may be excess ones are half believed.
  belief <- ifelse(spec$zeros & y == 0, 0.5, 1)
  line <- regress_counts(problem, rows, trials, belief, family)
  levels <- if (spec$level) working_levels(problem, rows, trials, line, family)
  line$eta <- line$eta + (levels$each %||% 0)
  mean <- trials * family$linkinv(line$eta)
  weight <- trials * family$mu.eta(line$eta)
  # On the link's scale for large counts, and the counts' own for small ones.
  soften <- function(count) {
    family$linkfun((count + 0.5) / (trials + !open))
  }
  z <- soften(y) - soften(mean)
  large <- stats::median(weight) > 4
  variance <- if (large) {
    stats::var(z[belief == 1]) - mean(1 / (weight + 0.5))
  } else {
    log1p(max(sum((y - mean)^2 - weight) / sum(weight^2), 0))
  }
  residual <- if (large) z else (y - mean) / sqrt(weight + variance * weight^2)
  chance <- mean(if (open) exp(-mean) else (1 - mean / trials)^trials)
  list(
    intercept = line$coefficients[1] + (levels$mean %||% 0),
    slopes = line$coefficients[-1], level_sd = levels$sd,
    weight = mean(weight), rows = sum(rows),
    variance = min(max(variance, 0.1 / mean(weight + 1), na.rm = TRUE), 6),
    rho = sample_correlations(
      replace(rep(NA, length(rows)), rows, residual), max(spec$order, 3),
      problem$series
    ),
    zeros = min(
      max((mean(y == 0) - chance) / (1 - chance), 0.02, na.rm = TRUE), 0.9
    )
  )
}

# How far each series lies from the regression, on the link's scale: at `each`
# row, and as the `mean` and `sd` of the series, less their sampling error.
working_levels <- function(problem, rows, trials, line, family) {
  series <- series_of(problem$series)[rows]
  sums <- rowsum(
    cbind(problem$y[rows], trials * family$linkinv(line$eta), trials), series
  )
  level <- family$linkfun((sums[, 1] + 0.5) / (sums[, 3] + 1)) -
    family$linkfun((sums[, 2] + 0.5) / (sums[, 3] + 1))
  variance <- mean((level - mean(level))^2)
  variance <- max(variance - mean(1 / (sums[, 1] + 1)), variance / 4, 1e-3)
  list(
    each = level[match(series, unique(series))], mean = mean(level),
    sd = sqrt(variance)
  )
}

# A few rounds of reweighted least squares, from counts kept off their bounds so
# that separation leaves the coefficients finite.
regress_counts <- function(problem, rows, trials, belief, family) {
  y <- problem$y[rows]
  offset <- problem$offset[rows] %||% 0
  margin <- 0.1 / length(y)
  share <- (y + margin) / (trials + 2 * margin)
  eta <- family$linkfun((y + 0.5) / (trials + 1))
  for (round in 1:6) {
    slope <- family$mu.eta(eta)
    working <- eta - offset + pmin.int((share - family$linkinv(eta)) / slope, 5)
    line <- regress_on_design(problem, rows, belief * trials * slope, working)
    eta <- line$fitted + offset
  }
  list(coefficients = line$coefficients, eta = eta)
}

# Least squares of `z` on the intercept and the design at these rows. An aliased
# slope is 0.
regress_on_design <- function(problem, rows, weights, z) {
  x <- weighted_rows(problem, rows, weights, z)
  line <- stats::.lm.fit(x[, -ncol(x), drop = FALSE], x[, ncol(x)])
  estimate <- line$coefficients * (seq_along(line$pivot) <= line$rank)
  estimate[line$pivot] <- estimate
  names(estimate) <- c("", design_names(problem))
  list(
    coefficients = estimate,
    fitted = estimate[[1]] + design_product(problem, estimate[-1])[rows]
  )
}

# The lifetime's coefficients and the slopes, when the units carry the
# autocorrelations `rho` and the effects a `variance`.
unit_start <- function(problem, working, rho, variance, shares = NULL) {
  order <- problem$spec$order
  rho <- rho[seq_len(order)]
  if (problem$spec$size == Inf) {
    hazard <- shares %||% open_hazards(rho, 0.03, 0.9)
    mean <- exp(working$intercept[[1]] - variance / 2)
    return(c(
      numbered(hazard, "h"),
      arrivals = mean * prod(1 - hazard), working$slopes
    ))
  }
  stretch <- logit_stretch(variance)
  offset <- mean(problem$offset %||% 0)
  prob <- stats::plogis(stretch * (working$intercept[[1]] + offset))
  prob <- min(max(prob, 1e-12), 1 - 1e-12)
  hazard <- if (is.null(shares)) {
    starting_hazards(prob, rho)
  } else {
    hazards_of_shares(prob, 1 - shares)
  }
  c(
    numbered(stats::plogis(stats::qlogis(hazard) - offset), "h"),
    stretch * working$slopes * (1 - max(hazard[1] - hazard[order + 1], 0) / 2)
  )
}

# Averaging over effects of this variance flattens the logistic curve by about
# this much.
logit_stretch <- function(variance) {
  sqrt(1 + 0.35 * variance)
}

# The starts in which the units carry a share `memory` of the autocorrelation.
working_start <- function(problem, working, memory, ar,
                          variance = working$variance, shares = NULL,
                          decay = abs(ar)) {
  spec <- problem$spec
  # Each noisy effect takes an equal share, as does feedback.
  part <- variance / max(sum(effect_fields(spec, "noisy"), spec$feedback), 1)
  # Units that remember carry the effects on, so smaller ones will do. A gamma
  # shock moves only the arrivals, and must be larger.
  carried <- min(max(memory * working$rho[1], 0), 1) * (spec$order > 0)
  sd <- sqrt(part * (1 - carried^2))
  guesses <- list(
    shock = sd, latent_sd = sd, latent_ar = ar, zeros = working$zeros,
    gamma = sqrt(expm1(part) * (1 + carried) / max(1 - carried, 0.1)),
    decay = decay, mean = working$weight, level_sd = working$level_sd
  )
  normal <- part * sum(effect_fields(spec, "log_normal"))
  start <- unit_start(problem, working, memory * working$rho, normal, shares)
  with_effects(spec, guesses, start)
}

# Levels that last about one step, five and thirty.
first_decays <- c(0.2, 0.8, 0.97)

working_starts <- function(problem, working) {
  if (length(memory_effects(problem$spec)) == 0) {
    return(working_start(problem, working, 1, 0))
  }
  # The counts' own noise dilutes the process's autocorrelation.
  signal <- working$variance / (working$variance + 1 / working$weight)
  ar <- min(max(working$rho[1] / signal, -0.8), 0.9)
  c(
    working_start(problem, working, 0, ar, decay = first_decays),
    if (problem$spec$order > 0) working_start(problem, working, 0.5, ar)
  )
}

# The latent coefficient has maxima of both signs, and near -1 and 1, where only
# a small standard deviation is of use.
spread_latent_ar <- c(0.93, -0.6, 0.3, -0.98, 0.995, 0.7, -0.2, -0.9)

spread_working_starts <- function(problem, working, count) {
  order <- problem$spec$order
  shares <- 0.02 + 0.9 * sinpi(even_points(count, max(order, 1)) / 2)^2
  unlist(lapply(seq_len(count), function(i) {
    ar <- spread_latent_ar[(i - 1) %% length(spread_latent_ar) + 1]
    slight <- problem$spec$latent && !problem$spec$shock &&
      (ar < -0.8 || ar > 0.99)
    variance <- working$variance
    if (slight) {
      variance <- min(variance, 4 / (working$weight * sqrt(working$rows)))
    }
    working_start(
      problem, working, 0.5, ar, variance, shares[i, seq_len(order)]
    )
  }), recursive = FALSE)
}
