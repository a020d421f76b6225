# The wider model by dense matrices on every state and a fixed latent grid. It
# shares no code with the package. A state is a row of units by age.

# Every way to put `size` units in these classes; with no total, up to `most` in
# each.
age_states <- function(classes, size, most) {
  open <- size == Inf
  states <- as.matrix(expand.grid(rep(list(0:min(size, most)), classes)))
  unname(states[open | rowSums(states) == size, , drop = FALSE])
}

state_rows <- function(states, among) {
  code <- function(x) drop(x %*% 1000^(seq_len(ncol(x)) - 1))
  match(code(states), code(among))
}

# One unit's equilibrium, or with no total each age's mean.
dense_equilibrium <- function(hazard, arrivals) {
  alive <- cumprod(c(1, 1 - hazard))
  k <- length(hazard)
  if (is.null(arrivals)) {
    proportions(alive[1:k] / c(rep(1, k - 1), hazard[k]))
  } else {
    arrivals / alive[k + 1] * alive[1:k]
  }
}

dense_start <- function(states, hazard, arrivals) {
  share <- dense_equilibrium(hazard, arrivals)
  if (is.null(arrivals)) {
    return(apply(states, 1, dmultinom, prob = share))
  }
  exp(colSums(dpois(t(states), share, log = TRUE)))
}

# A function from the hazards and the mean arrivals to the transition matrix.
dense_renewals <- function(states, open) {
  k <- ncol(states)
  moves <- do.call(rbind, lapply(seq_len(nrow(states)), function(i) {
    ranges <- lapply(
      c(states[i, ], if (open) max(states) else 0), seq,
      from = 0
    )
    cbind(i, as.matrix(expand.grid(ranges)))
  }))
  renewed <- moves[, 1 + 1:k, drop = FALSE]
  units <- states[moves[, 1], , drop = FALSE]
  after <- cbind(rowSums(moves[, -1, drop = FALSE]), units - renewed)
  if (!open) after[, k] <- after[, k] + after[, k + 1]
  cell <- moves[, 1] +
    nrow(states) * (state_rows(after[, 1:k, drop = FALSE], states) - 1)
  kept <- !is.na(cell)
  function(hazard, arrivals) {
    prob <- exp(colSums(dbinom(t(renewed), t(units), hazard, log = TRUE))) *
      dpois(moves[, k + 2], if (open) arrivals else 0)
    sums <- rowsum(prob[kept], cell[kept])
    replace(
      matrix(0, nrow(states), nrow(states)), as.numeric(rownames(sums)), sums
    )
  }
}

dense_resize <- function(from, to, hazard) {
  change <- sum(to[1, ]) - sum(from[1, ])
  outer(seq_len(nrow(from)), seq_len(nrow(to)), Vectorize(function(i, j) {
    gain <- to[j, ] - from[i, ]
    if (change <= 0) {
      prod(choose(from[i, ], to[j, ])) / choose(sum(from[i, ]), sum(to[j, ]))
    } else if (all(gain >= 0)) {
      dmultinom(gain, prob = dense_equilibrium(hazard, NULL))
    } else {
      0
    }
  }))
}

# The log probability of a path from the frozen start, and the smoothed `ages`,
# `counts` and `latent` moments. The shift takes values `step` apart. Each
# count lies from `y` to `upper`.
dense_filter <- function(y, hazard, size = Inf, arrivals = NULL, shock = 0,
                         latent = c(sd = 0, ar = 0), zeros = 0, eta = 0,
                         most = 22, step = 0.125, upper = y) {
  n <- length(y)
  open <- !is.null(arrivals)
  if (length(hazard) == !open) hazard <- c(hazard, if (open) 0 else hazard)
  size <- rep_len(size, n)
  eta <- rep_len(eta, n)
  nodes <- function(sd) {
    step * seq(-ceiling(7 * sd / step), ceiling(7 * sd / step))
  }
  normal <- function(from, to, sd) {
    if (sd == 0) {
      1 * outer(from, to, `==`)
    } else {
      step * outer(from, to, dnorm, sd)
    }
  }
  w <- nodes(latent[["sd"]])
  e <- nodes(sqrt(latent[["sd"]]^2 + shock^2))
  to_shift <- normal(w, e, shock)
  onward <- normal(
    latent[["ar"]] * w, w, latent[["sd"]] * sqrt(1 - latent[["ar"]]^2)
  )
  states <- lapply(size, age_states, classes = length(hazard), most = most)
  # For each time, a matrix for each latent value, ending in that time's count.
  moves <- lapply(seq_len(n), function(t) {
    renew <- dense_renewals(states[[t]], open)
    idle <- renew(0 * hazard, 0)
    fits <- is.na(y[t]) |
      (states[[t]][, 1] >= y[t] & states[[t]][, 1] <= upper[t])
    before <- if (t > 1 && size[t] != size[t - 1]) {
      dense_resize(states[[t - 1]], states[[t]], shift_logit(hazard, eta[t]))
    }
    by_shift <- lapply(e, function(shift) {
      moved <- shift_logit(hazard, shift + eta[t] * !open)
      rate <- if (open) arrivals * exp(eta[t] + shift)
      move <- (1 - zeros) * renew(moved, rate) + zeros * idle
      if (t == 1) move <- dense_start(states[[1]], moved, rate) %*% move
      sweep(if (is.null(before)) move else before %*% move, 2, fits, `*`)
    })
    lapply(seq_along(w), function(g) {
      Reduce(`+`, Map(`*`, to_shift[g, ], by_shift))
    })
  })
  each_node <- function(x, f) do.call(rbind, lapply(seq_along(w), f))
  forward <- list()
  prior <- t(normal(0, w, latent[["sd"]]))
  for (t in seq_len(n)) {
    forward[[t]] <- each_node(prior, function(g) prior[g, ] %*% moves[[t]][[g]])
    prior <- crossprod(onward, forward[[t]])
  }
  total <- sum(forward[[n]])
  beta <- 0 * forward[[n]] + 1
  smoothed <- list()
  for (t in n:1) {
    smoothed[[t]] <- forward[[t]] * beta / total
    beta <- onward %*% each_node(
      beta, function(g) t(moves[[t]][[g]] %*% beta[g, ])
    )
  }
  list(
    log = log(total),
    ages = do.call(
      rbind, Map(function(p, x) colSums(p) %*% x, smoothed, states)
    ),
    counts = Map(function(p, x) rowsum(colSums(p), x[, 1]), smoothed, states),
    latent = t(
      vapply(smoothed, function(p) rowSums(p) %*% cbind(w, w^2), c(0, 0))
    )
  )
}

# The model that dense_filter() takes these arguments for.
wider_model <- function(hazard, size = Inf, arrivals = NULL, ...) {
  if (is.null(arrivals)) {
    renewal_model(lifetime_hazard(hazard), size, ..., init = "frozen")
  } else {
    renewal_open(arrivals, hazard, ...)
  }
}

# A fit that only evaluates that model, with `eta` as its offset.
wider_fit <- function(y, hazard, size = Inf, arrivals = NULL, shock = 0,
                      latent = NULL, zeros = 0, eta = 0) {
  data <- data.frame(y = y, eta)
  fixed <- c(
    setNames(hazard, sprintf("h%d", seq_along(hazard))),
    arrivals = arrivals, shock = if (shock > 0) shock,
    latent_sd = latent[["sd"]], latent_ar = latent[["ar"]],
    zeros = if (zeros > 0) zeros
  )
  renewal_fit(if (any(eta != 0)) y ~ offset(eta) else y ~ 1, data,
    size = size, order = length(hazard) - is.null(arrivals), shock = shock > 0,
    latent = !is.null(latent), zeros = zeros > 0, init = "frozen", fixed = fixed
  )
}

# Small cases of each kind of total, at each order, with each set of effects.
wider_cases <- function(orders = 0:2) {
  sizes <- c(4, 2, 3, 0, 4, 4, 3)
  effects <- list(
    list(), list(shock = 0.4, zeros = 0.15),
    list(latent = c(sd = 0.4, ar = -0.6)),
    list(shock = 0.25, latent = c(sd = 0.3, ar = 0.7), zeros = 0.1)
  )
  unlist(lapply(orders, function(p) {
    hazard <- c(0.2, 0.75, 0.3, 0.5)[0:p + 1]
    totals <- list(
      list(hazard = hazard, size = 4), list(hazard = hazard, size = sizes),
      list(hazard = c(0.3, 0.15, 0.1)[seq_len(p)], arrivals = 0.4)
    )
    unlist(lapply(totals, function(total) lapply(effects, c, total)), FALSE)
  }), FALSE)
}

# The log-likelihood of a chain whose count is all its ages, on a fine latent
# grid. `emission(t, w)` is the log probability of count t at each latent value.
dense_latent <- function(n, emission, sd, ar, w) {
  step <- w[2] - w[1]
  move <- step * outer(ar * w, w, dnorm, sd * sqrt(1 - ar^2))
  prior <- step * dnorm(w, 0, sd)
  loglik <- 0
  for (t in seq_len(n)) {
    logs <- log(prior) + emission(t, w)
    loglik <- loglik + log_sum(logs)
    prior <- drop(exp(logs - log_sum(logs)) %*% move)
  }
  loglik
}

# log P(Y_t = y | Y_(t-1) = last) in the INAR(1).
inar_transition <- function(y, last, hazard, arrivals) {
  kept <- 0:min(y, last)
  log_sum(
    dbinom(kept, last, hazard, log = TRUE) +
      dpois(y - kept, arrivals, log = TRUE)
  )
}

# At order 1, by matrices over every count up to `most`: the probability of the
# path with each value of its last count. `e` are equally spaced values of the
# latent process; or of the shock, which is one with `ar` = 0.
dense_counts <- function(y, hazard, size, arrivals, sd, ar, e, most) {
  n <- length(y)
  size <- rep_len(size, n)
  counts <- function(t) if (is.na(y[t])) 0:min(most, size[t]) else y[t]
  emit <- function(t, shift) {
    h <- shift_logit(hazard, shift)
    if (t == 1) {
      share <- dense_equilibrium(h, if (size[1] == Inf) arrivals * exp(shift))
      if (size[1] == Inf) {
        return(t(dpois(counts(1), share)))
      }
      return(t(dbinom(counts(1), size[1], share[1])))
    }
    dense_count_step(counts(t - 1), counts(t), h, size[t - 1:0], hazard,
      arrivals = arrivals * exp(shift)
    )
  }
  normal <- function(from, sd) (e[2] - e[1]) * outer(from, e, dnorm, sd)
  onward <- normal(ar * e, sd * sqrt(1 - ar^2))
  prior <- t(normal(0, sd))
  for (t in seq_len(n)) {
    joint <- do.call(rbind, lapply(seq_along(e), function(g) {
      prior[g, ] %*% emit(t, e[g])
    }))
    prior <- crossprod(onward, joint)
  }
  colSums(joint)
}

# The matrix of a step between these counts, at these two totals.
dense_count_step <- function(from, to, h, size, base, arrivals) {
  young <- from
  resize <- diag(length(from))
  if (size[2] != size[1]) {
    young <- 0:size[2]
    resize <- outer(from, young, function(before, after) {
      if (size[2] < size[1]) {
        return(dhyper(after, before, size[1] - before, size[2]))
      }
      dbinom(after - before, diff(size), dense_equilibrium(base, NULL)[1])
    })
  }
  # Each column is convolved by the Fourier transform, with room not to wrap.
  k <- 0:max(to)
  transform <- function(f) {
    mvfft(rbind(outer(k, young, f), matrix(0, 1024 - length(k), length(young))))
  }
  others <- transform(function(k, young) {
    if (size[1] == Inf) dpois(k, arrivals) else dbinom(k, size[2] - young, h[2])
  })
  renewed <- transform(function(k, young) dbinom(k, young, h[1]))
  step <- Re(mvfft(renewed * others, inverse = TRUE))[to + 1, , drop = FALSE]
  resize %*% t(step) / 1024
}
