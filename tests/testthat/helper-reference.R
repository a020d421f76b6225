# Slow, plain derivations that share no code with the package.

shift_logit <- function(hazard, by) plogis(qlogis(hazard) + by)

# Nodes and weights for a normal shock, far finer than needed.
normal_rule <- function(sd, step = 0.1) {
  z <- if (sd > 0) seq(-9, 9, by = step) else 0
  list(shift = sd * z, weight = dnorm(z) / sum(dnorm(z)))
}

unit_matrix <- function(hazard) {
  k <- length(hazard)
  move <- matrix(0, k, k)
  move[cbind(1:k, pmin(2:(k + 1), k))] <- 1 - hazard
  move[, 1] <- move[, 1] + hazard
  move
}

stationary_of <- function(move) {
  k <- nrow(move)
  qr.solve(rbind(t(move) - diag(k), 1), c(numeric(k), 1), tol = 1e-13)
}

# The chain of every labelled unit's age: (order + 1)^size states.
labelled_chain <- function(hazard, size, shock = 0) {
  if (length(hazard) == 1) hazard <- rep(hazard, 2)
  rule <- normal_rule(shock)
  ages <- as.matrix(expand.grid(rep(list(seq_along(hazard) - 1), size)))
  list(ages = ages, count = rowSums(ages == 0), move = function(shift) {
    Reduce(`+`, Map(function(s, weight) {
      unit <- unit_matrix(shift_logit(hazard, shift + s))
      weight * Reduce(kronecker, rep(list(unit), size))
    }, rule$shift, rule$weight))
  })
}

# The log probability of a path, and the smoothed law of the state at each time.
enumerate <- function(y, hazard, size, shock = 0, shift = 0) {
  chain <- labelled_chain(hazard, size, shock)
  shift <- rep_len(shift, length(y))
  moves <- lapply(unique(shift), chain$move)[match(shift, unique(shift))]
  fits <- lapply(y, function(count) is.na(count) | chain$count == count)
  forward <- list(stationary_of(moves[[1]]) * fits[[1]])
  backward <- rep(list(rep(1, nrow(chain$ages))), length(y))
  for (t in seq_along(y)[-1]) {
    forward[[t]] <- drop(forward[[t - 1]] %*% moves[[t]]) * fits[[t]]
    u <- length(y) + 2 - t
    backward[[u - 1]] <- drop(moves[[u]] %*% (backward[[u]] * fits[[u]]))
  }
  total <- sum(forward[[length(y)]])
  list(
    log = log(total), chain = chain,
    smoothed = do.call(rbind, Map(`*`, forward, backward)) / total
  )
}

# One unit's probability of a 0/1 pattern, from the lifetimes' masses alone.
# `masses` is a list by season of long pmfs; the first time is in season 1.
pattern_probability <- function(x, masses, rates) {
  period <- length(masses)
  season <- function(t) (t - 1) %% period + 1
  beyond <- function(t, n) sum(masses[[season(t)]][-seq_len(n)]) + (n == 0)
  at <- which(x == 1)
  earlier <- 1 - seq_len(min(lengths(masses)) - length(x) - 1)
  first <- vapply(earlier, function(t) {
    rates[season(t)] * if (length(at) > 0) {
      masses[[season(t)]][at[1] - t]
    } else {
      beyond(t, length(x) - t)
    }
  }, 0)
  if (length(at) == 0) {
    return(sum(first))
  }
  gaps <- Map(
    function(t, gap) masses[[season(t)]][gap], at[-length(at)], diff(at)
  )
  sum(first) * prod(unlist(gaps)) * beyond(max(at), length(x) - max(at))
}

# A path's probability as a sum over one pattern for each labelled unit.
enumerate_patterns <- function(y, masses, rates, size) {
  patterns <- as.matrix(expand.grid(rep(list(0:1), length(y))))
  prob <- apply(patterns, 1, pattern_probability, masses, rates)
  picks <- expand.grid(rep(list(seq_along(prob)), size))
  counts <- Reduce(`+`, lapply(picks, function(i) patterns[i, , drop = FALSE]))
  matches <- colSums(t(counts) != y, na.rm = TRUE) == 0
  sum(Reduce(`*`, lapply(picks, function(i) prob[i]))[matches])
}

masses_of <- function(hazard, n = 400) {
  hazard <- hazard[pmin(seq_len(n), length(hazard))]
  hazard * cumprod(c(1, 1 - hazard[-n]))
}

# u_0 ... u_lags from the renewal equation.
renewal_equation <- function(mass, lags) {
  u <- c(1, numeric(lags))
  for (n in seq_len(lags)) u[n + 1] <- sum(mass[1:n] * u[n:1])
  u
}

# The masses that give u_1, u_2, ..., negative ones included.
masses_of_sequence <- function(u) {
  mass <- u
  for (n in seq_along(u)[-1]) {
    mass[n] <- u[n] - sum(mass[1:(n - 1)] * u[(n - 1):1])
  }
  mass
}

log_sum <- function(x) {
  top <- max(x, -Inf)
  if (top == -Inf) top else top + log(sum(exp(x - top)))
}

# log P(X + Y = k) for independent binomials.
log_convolution <- function(k, n1, p1, n2, p2) {
  r <- 0:n1
  log_sum(dbinom(r, n1, p1, log = TRUE) + dbinom(k - r, n2, p2, log = TRUE))
}

# Order 2 with no missing counts, on logarithms, with nothing pruned. The state
# is the number of units of age 1.
order_two_loglik <- function(y, hazard, size) {
  ages <- cumprod(c(1, 1 - hazard[1:2])) / c(1, 1, hazard[3])
  ages <- ages / sum(ages)
  rest <- size - y[1]
  state <- lchoose(size, y[1]) + y[1] * log(ages[1]) + lchoose(rest, 0:rest) +
    0:rest * log(ages[2]) + rest:0 * log(ages[3])
  for (t in seq_along(y)[-1]) {
    older <- size - y[t - 1]
    state <- vapply(0:min(y[t - 1], size - y[t]), function(kept) {
      young <- y[t - 1] - kept
      dbinom(young, y[t - 1], hazard[1], log = TRUE) + log_sum(state + vapply(
        seq_along(state) - 1, function(a) {
          log_convolution(y[t] - young, a, hazard[2], older - a, hazard[3])
        }, 0
      ))
    }, 0)
  }
  log_sum(state)
}

numeric_gradient <- function(f, x, step = 1e-6) {
  vapply(seq_along(x), function(j) {
    d <- replace(0 * x, j, step)
    (f(x + d) - f(x - d)) / (2 * step)
  }, 0)
}
