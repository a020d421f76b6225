# The lifetimes that can be fitted. `own` is a lifetime's coefficients, by name.
#   label         how a fit is described, given its order and period;
#   parameters    the kind of each coefficient, given the order and the period;
#   build         the lifetime, or NULL if there is none;
#   fields        the model's fields, if they are not just that lifetime;
#   starts        candidates for `own`, given the renewal probability and the
#                 autocorrelations up to the order;
#   has_order     whether `order` applies;
#   periodic      whether a period does. `starts` is then for one season;
#   chain         whether `own` are the age chain's hazards, so that the filter
#                 gives their scores and covariates and effects can move them;
#   link_slopes   for those, the derivatives of the scales that the filter uses;
#   exact_order   the highest order with an exact likelihood above size 1;
#   shared_order  the highest order of hazards whose lifetimes it holds too;
#   certain       the values with which every unit renews, at order 0;
#   moments       the renewal probability, or with no total the mean count, and
#                 the autocorrelations of `own`;
#   match_moments `own` from those, and whether they are `valid` as they stand;
#   constrained   the coefficients whose valid region is not a box. `moments`
#                 must then hold outside that region too.
lifetime_component <- function(label, parameters, build, starts,
                               has_order = FALSE, periodic = FALSE,
                               chain = FALSE,
                               exact_order = -1, shared_order = -1,
                               certain = NULL, moments = NULL,
                               match_moments = NULL, constrained = NULL,
                               link_slopes = NULL, fields = NULL) {
  if (is.null(fields)) {
    fields <- function(own) {
      lifetime <- build(own)
      if (!is.null(lifetime)) list(lifetime = lifetime)
    }
  }
  as.list(environment())
}

lifetime_components <- list(
  hazard = lifetime_component(
    label = function(order, period) paste("Renewal model of order", order),
    parameters = function(order, period) {
      numbered(c(rep("hazard", order), "last_hazard"), "h")
    },
    build = function(own) new_lifetime("hazard", hazard = unname(own)),
    starts = function(prob, rho) {
      list(numbered(starting_hazards(prob, rho), "h"))
    },
    has_order = TRUE, chain = TRUE, exact_order = Inf, shared_order = Inf,
    certain = c(h1 = 1), link_slopes = function(own) 1 / (own * (1 - own)),
    moments = function(own, lags) hazard_moments(own, lags),
    match_moments = function(prob, rho) matching_hazards(prob, rho)
  ),
  ar = lifetime_component(
    label = function(order, period) paste0("Renewal AR(", order, ") model"),
    parameters = function(order, period) {
      c(prob = "prob", numbered(rep("ar", order), "ar"))
    },
    build = function(own) ar_lifetime(own[["prob"]], ar_part(own)),
    starts = function(prob, rho) {
      ar <- 0.98 * shrink_to_valid(prob, ar_of_correlations(rho))
      list(c(prob = prob, numbered(ar, "ar")))
    },
    has_order = TRUE, exact_order = 1, shared_order = 1,
    certain = c(prob = 1 - 1e-12),
    moments = function(own, lags) ar_moments(own, lags),
    match_moments = function(prob, rho) {
      ar <- ar_of_correlations(rho)
      list(
        own = c(prob = prob, numbered(ar, "ar")), valid = has_lifetime(prob, ar)
      )
    },
    constrained = function(order) names(numbered(numeric(order), "ar"))
  ),
  nbinom = lifetime_component(
    label = function(order, period) {
      "Renewal model with negative binomial lifetimes"
    },
    parameters = function(order, period) c(shape = "shape", mean = "mean"),
    build = function(own) lifetime_nbinom(own[["shape"]], own[["mean"]]),
    starts = function(prob, rho) {
      lapply(c(0.1, 0.3, 1.1, 3, 10), function(x) c(shape = x, mean = 1 / prob))
    },
    shared_order = 0
  ),
  weibull = lifetime_component(
    label = function(order, period) "Renewal model with Weibull lifetimes",
    parameters = function(order, period) c(shape = "shape", scale = "scale"),
    build = function(own) lifetime_weibull(own[["shape"]], own[["scale"]]),
    starts = function(prob, rho) {
      lapply(c(0.3, 0.6, 1.1, 2, 4), scaled_start, lifetime_weibull, prob)
    },
    shared_order = 0
  ),
  pareto = lifetime_component(
    label = function(order, period) "Renewal model with Pareto lifetimes",
    parameters = function(order, period) c(shape = "tail", scale = "scale"),
    build = function(own) lifetime_pareto(own[["shape"]], own[["scale"]]),
    starts = function(prob, rho) {
      lapply(c(1.1, 1.3, 1.6, 2, 3, 10), scaled_start, lifetime_pareto, prob)
    }
  ),
  periodic = lifetime_component(
    label = function(order, period) {
      paste("Periodic renewal model of order", order, "with", period, "seasons")
    },
    parameters = function(order, period) {
      kinds <- lifetime_components$hazard$parameters(order)
      seasons <- rep(seq_len(period), each = order + 1)
      stats::setNames(rep(kinds, period), paste0(names(kinds), "_", seasons))
    },
    build = function(own) {
      seasons <- split(unname(own), as.integer(sub(".*_", "", names(own))))
      lives <- lapply(unname(seasons), lifetime_components$hazard$build)
      tryCatch(lifetime_periodic(lives), renewalts_error = function(e) NULL)
    },
    # Each season begins with the same hazards, at three levels of persistence.
    starts = function(prob, rho) {
      lapply(list(rho, 0 * rho, 0.5^seq_along(rho)), starting_hazards,
        prob = prob
      )
    },
    has_order = TRUE, periodic = TRUE, exact_order = Inf, shared_order = Inf
  ),
  # With no total a unit may never renew again, and arrivals take the place of
  # the last hazard.
  defective = lifetime_component(
    label = function(order, period) paste("Open renewal model of order", order),
    parameters = function(order, period) {
      c(numbered(rep("open_hazard", order), "h"), arrivals = "arrivals")
    },
    build = NULL, starts = NULL,
    fields = function(own) {
      list(
        arrivals = max(own[["arrivals"]], 1e-150),
        hazard = unname(own[names(own) != "arrivals"])
      )
    },
    has_order = TRUE, chain = TRUE, exact_order = Inf,
    moments = function(own, lags) defective_moments(own, lags),
    match_moments = function(mean, rho) matching_defective(mean, rho),
    link_slopes = function(own) {
      1 / (own * (1 - own * (names(own) != "arrivals")))
    }
  )
)

# The values of the argument `lifetime`.
fitted_lifetimes <- setdiff(names(lifetime_components), "defective")

# The scale at which this shape has the renewal probability `prob`.
scaled_start <- function(shape, constructor, prob) {
  excess <- function(x) log(renewal_rates(constructor(shape, exp(x))) / prob)
  root <- stats::uniroot(excess, c(-34, 34), tol = 1e-10)$root
  c(shape = shape, scale = exp(root))
}

# Lifetimes of hazards with given moments.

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

hazard_moments <- function(hazard, lags) {
  hazard <- unname(hazard)
  hazard[length(hazard)] <- max(hazard[length(hazard)], 1e-15)
  life <- new_lifetime("hazard", hazard = hazard)
  deviations <- .Call(C_sequence, life, lags + 1, TRUE)
  c(1 - deviations[1], deviations[-1] / max(deviations[1], 1e-300))
}

# If no hazards have these moments, the mean is kept and the autocorrelations
# are the nearest.
matching_hazards <- function(prob, rho) {
  match <- shares_of_moments(prob, rho)
  shares <- match$shares
  if (!match$valid) {
    distance <- function(shares) {
      hazard <- hazards_of_shares(prob, shares)
      sum((hazard_moments(hazard, length(rho))[-1] - rho)^2)
    }
    # Some unit must outlive the last age, or the mean could not be kept.
    shares <- stats::nlminb(pmax(shares, 1e-3), distance,
      lower = 1e-3, upper = 1, control = list(abs.tol = 1e-20)
    )$par
  }
  list(
    own = numbered(hazards_of_shares(prob, shares), "h"), valid = match$valid
  )
}

# The mean lifetime, without building one.
mean_of_hazards <- function(hazard) {
  k <- length(hazard)
  sum(cumprod(c(1, 1 - hazard[-k])) / c(rep(1, k - 1), hazard[k]))
}

# With no total: inverts the renewal equation, keeping each hazard from `least`
# to `most`.
open_hazards <- function(rho, least, most) {
  hazard <- mass <- numeric(length(rho))
  for (j in seq_along(rho)) {
    before <- seq_len(j - 1)
    alive <- 1 - sum(mass)
    wanted <- (rho[j] - sum(mass[before] * rho[j - before])) / alive
    hazard[j] <- min(max(wanted, least), most)
    mass[j] <- alive * hazard[j]
  }
  hazard
}

defective_moments <- function(own, lags) {
  model <- list(
    arrivals = own[["arrivals"]], hazard = unname(own[names(own) != "arrivals"])
  )
  moments <- open_moments(model, lags)
  c(moments$mean, moments$covariance[-1] / moments$mean)
}

# As matching_hazards(). A hazard of 1 would leave no arrivals.
matching_defective <- function(mean, rho, most = 1 - 1e-6) {
  hazard <- open_hazards(rho, 0, most)
  valid <- all(hazard > 0 & hazard < most)
  if (!valid) {
    hazard <- stats::nlminb(hazard, function(hazard) {
      sum((defective_moments(c(hazard, arrivals = 1), length(rho))[-1] - rho)^2)
    }, lower = 0, upper = most, control = list(abs.tol = 1e-20))$par
  }
  list(
    own = c(numbered(hazard, "h"), arrivals = mean * prod(1 - hazard)),
    valid = valid
  )
}

# Pure autoregressions. Their moments exist wherever they are stationary, but a
# lifetime exists only on part of that region, and it is not a box.

# NULL if there is no such lifetime.
ar_lifetime <- function(prob, ar) {
  if (has_lifetime(prob, ar)) lifetime_of_ratio(arma_ratio(prob, ar, numeric()))
}

has_lifetime <- function(prob, ar) {
  is_stationary(ar) && is.null(mass_fault(arma_ratio(prob, ar, numeric())))
}

# With missing counts the sample autocorrelations need not be those of any
# series, and are then drawn toward zero until they are.
ar_of_correlations <- function(rho) {
  if (length(rho) == 0) {
    return(numeric())
  }
  while (!isTRUE(all(abs(.Call(C_partial, c(1, rho))) < 1 - 1e-7))) {
    rho <- 0.95 * rho
  }
  solve(stats::toeplitz(c(1, rho)[seq_along(rho)]), rho)
}

# The point nearest to `to` on the way from `from`, which is `valid`.
last_valid <- function(from, to, valid) {
  if (valid(to)) {
    return(to)
  }
  while (max(abs(to - from)) > 1e-8) {
    middle <- (from + to) / 2
    if (valid(middle)) from <- middle else to <- middle
  }
  from
}

shrink_to_valid <- function(prob, ar) {
  last_valid(0 * ar, ar, function(ar) has_lifetime(prob, ar))
}

ar_part <- function(own) {
  unname(own[names(own) != "prob"])
}

ar_moments <- function(own, lags) {
  ar <- ar_part(own)
  if (is_stationary(ar)) {
    c(own[["prob"]], arma_correlations(ar, numeric(), lags)[-1])
  }
}
