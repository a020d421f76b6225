# Starting values, as theta. They use sample moments that skip missing counts,
# and no random numbers.

# As acf() gives them, from lag 1, for a series with mean zero.
sample_correlations <- function(z, lags) {
  n <- length(z)
  known <- !is.na(z)
  z[!known] <- 0
  variance <- sum(z^2) / sum(known)
  vapply(seq_len(lags), function(h) {
    early <- seq_len(max(n - h, 0))
    pairs <- sum(known[early] & known[early + h])
    if (variance > 0) {
      sum(z[early] * z[early + h]) / (pairs + h) / variance
    } else {
      0
    }
  }, 0)
}

centred_correlations <- function(y, lags) {
  sample_correlations(as.vector(y) - mean(y, na.rm = TRUE), lags)
}

# The mean; the regression on the design; and the variance and autocorrelations
# of what that leaves.
sample_moments <- function(problem) {
  observed <- problem$observed
  level <- mean(problem$y[observed])
  z <- problem$y - level
  x <- problem$design$x
  slopes <- numeric(ncol(x))
  if (ncol(x) > 0) {
    line <- stats::lm.fit(cbind(1, x[observed, , drop = FALSE]), z[observed])
    slopes <- replace(line$coefficients[-1], is.na(line$coefficients[-1]), 0)
    z[observed] <- line$residuals
  }
  margin <- 0.1 / sum(observed)
  bound <- if (problem$spec$marginal == "binomial") problem$spec$size else Inf
  list(
    level = min(max(level, margin), bound - margin), slopes = slopes,
    variance = mean(z[observed]^2),
    rho = sample_correlations(z, max(problem$spec$order, 1))
  )
}

# The hazards with renewal probability `prob` in which survival to each age is a
# share of the most that it can be: of survival to the age before, and of what
# the mean lifetime has left. Shares in [0, 1] give every such lifetime.
hazards_of_shares <- function(prob, shares) {
  hazard <- numeric(length(shares))
  alive <- 1
  left <- 1 / prob
  for (j in seq_along(shares)) {
    left <- left - alive
    survive <- shares[j] * max(min(alive, left), 0)
    hazard[j] <- if (alive > 0) 1 - survive / alive else 1
    alive <- survive
  }
  c(hazard, if (alive > 0) min(alive / left, 1) else 1)
}

# Inverts the renewal equation. A share outside [margin, 1 - margin] is moved
# inside, and `valid` says whether any had to be.
shares_of_moments <- function(prob, rho, margin = 0) {
  u <- prob + (1 - prob) * rho
  mass <- shares <- numeric(length(u))
  alive <- 1
  left <- 1 / prob
  valid <- TRUE
  for (j in seq_along(u)) {
    before <- seq_len(j - 1)
    left <- left - alive
    most <- max(min(alive, left), 1e-300)
    wanted <- (alive - u[j] + sum(mass[before] * u[j - before])) / most
    shares[j] <- min(max(wanted, margin), 1 - margin)
    valid <- valid && shares[j] == wanted
    mass[j] <- alive - shares[j] * most
    alive <- shares[j] * most
  }
  list(shares = shares, valid = valid)
}

starting_hazards <- function(prob, rho) {
  margin <- 0.04 * min(prob, 1 - prob)
  hazards_of_shares(prob, shares_of_moments(prob, rho, margin)$shares)
}

# Candidates for the lifetime's own coefficients.
lifetime_starts <- function(spec, prob, rho) {
  rho <- rho[seq_len(spec$order)]
  scaled <- function(shape, constructor) {
    excess <- function(x) log(mean(constructor(shape, exp(x))) * prob)
    c(shape, exp(stats::uniroot(excess, c(-34, 34), tol = 1e-10)$root))
  }
  switch(spec$lifetime,
    hazard = list(starting_hazards(prob, rho)),
    ar = list(c(prob, shrink_to_valid(prob, ar_of_correlations(rho)) * 0.98)),
    nbinom = lapply(c(0.1, 0.3, 1.1, 3, 10), c, 1 / prob),
    weibull = lapply(c(0.3, 0.6, 1.1, 2, 4), scaled, lifetime_weibull),
    pareto = lapply(c(1.1, 1.3, 1.6, 2, 3, 10), scaled, lifetime_pareto)
  )
}

# First-order guesses at the slopes and the shock. A change of s in the logits
# moves the count by s times the sum of h (1 - h) over the units, and the
# autocorrelation carries that on.
extension_start <- function(problem, moments, hazard) {
  spec <- problem$spec
  design <- problem$design
  prob <- moments$level / spec$size
  rho <- if (spec$order > 0) moments$rho[1] else 0
  ends <- hazard[c(1, length(hazard))]
  weight <- max(
    sum(c(prob, 1 - prob) * ends * (1 - ends)), prob * (1 - prob) / 4
  )
  shock <- 0
  if (spec$shock) {
    excess <- moments$variance / spec$size - prob * (1 - prob)
    shock <- sqrt(max(excess, 0) * (1 - rho^2) / max(spec$size - 1, 1)) / weight
    shock <- min(max(shock, 0.3 / sqrt(spec$size)), 2)
  }
  # Averaging over the shock flattens the logistic curve by about this much.
  stretch <- sqrt(1 + 0.35 * shock^2)
  smooth <- apply(design$x, 2, sample_correlations, 1)
  c(
    stats::plogis(stretch * stats::qlogis(hazard) - mean(design$offset %||% 0)),
    stretch * moments$slopes * (1 - rho * smooth) / (spec$size * weight),
    if (spec$shock) stretch * shock
  )
}

# With an unbounded marginal the mean leaves the renewal probability open.
unbounded_starts <- function(problem, moments) {
  spec <- problem$spec
  level <- moments$level
  dispersion <- if (spec$marginal == "negbin") {
    level^2 / max(moments$variance - level, level / 20)
  }
  size <- problem$space$value[["size"]]
  probs <- if (is.na(size)) {
    c(0.5, 0.1, 0.3, 0.7, 0.9)
  } else {
    min(level / size, 0.99)
  }
  if (spec$order == 0 && is.na(size)) probs <- 1 - 1e-9
  unlist(lapply(probs, function(prob) {
    model <- new_model(NULL, min(level / prob, 9e8), spec$marginal, dispersion)
    shared <- counted_moments(model)$overlap * prob * (1 - prob)
    rho <- pmin(pmax(moments$rho * moments$variance / shared, -0.9), 0.9)
    lapply(lifetime_starts(spec, prob, rho), c, model$size, dispersion)
  }), recursive = FALSE)
}

# The user's `start` overrides the moments.
moment_starts <- function(problem) {
  spec <- problem$spec
  moments <- sample_moments(problem)
  starts <- if (spec$marginal == "binomial") {
    lifetime_starts(spec, moments$level / spec$size, moments$rho)
  } else {
    unbounded_starts(problem, moments)
  }
  if (is_core(spec)) {
    starts[[1]] <- extension_start(problem, moments, starts[[1]])
  }
  unique(lapply(starts, function(start) {
    start[match(names(spec$start), problem$space$names)] <- spec$start
    to_theta(problem$space, start)
  }))
}

# Points that fill the unit cube evenly in any number: multiples of the powers
# of a generalised golden ratio.
even_points <- function(count, dimension) {
  ratio <- 2
  for (i in 1:40) ratio <- (1 + ratio)^(1 / (dimension + 1))
  (0.5 + outer(seq_len(count), ratio^-seq_len(dimension))) %% 1
}

# Other lifetimes with about the right mean, and the rest as in `theta`.
spread_starts <- function(problem, theta, count) {
  spec <- problem$spec
  if (!is_core(spec) || spec$order == 0) {
    return(moment_starts(problem))
  }
  prob <- sample_moments(problem)$level / spec$size
  if (!is.null(problem$design$offset)) {
    prob <- stats::plogis(stats::qlogis(prob) - mean(problem$design$offset))
  }
  coefficients <- to_coefficients(problem$space, theta)
  if (spec$shock) coefficients[["shock"]] <- max(coefficients[["shock"]], 0.1)
  # Maxima are often near a bound, so the points crowd toward those.
  shares <- 0.01 + 0.98 * sinpi(even_points(count, spec$order) / 2)^2
  lapply(seq_len(count), function(i) {
    hazard <- hazards_of_shares(min(max(prob, 1e-12), 1 - 1e-12), shares[i, ])
    to_theta(problem$space, replace(coefficients, seq_along(hazard), hazard))
  })
}
