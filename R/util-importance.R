# Adaptive multiple importance sampling (Cornuet, Marin, Mira and Robert 2012).
# Points come in rounds, each from a mixture of Student distributions fitted to
# all the points so far, and every point is weighted against all the rounds
# together.
#
# The diagnostics of coda and posterior measure the autocorrelation of a Markov
# chain. These points are independent, and their error lies in the weights.

# A mixture is a list of components, each with a `share`, a `centre`, its
# degrees of freedom `df`, and the Cholesky `root` of its scale matrix.
new_component <- function(share, centre, scale) {
  # Tails that are heavy, but in many dimensions not so heavy as to waste most
  # of the points.
  list(
    share = share, centre = centre, root = chol(scale),
    df = max(6, 2 * length(centre))
  )
}

# A column for each component: the log of its share times its density.
component_logs <- function(mixture, points) {
  k <- ncol(points)
  matrix(vapply(mixture, function(part) {
    df <- part$df
    z <- backsolve(part$root, t(points) - part$centre, transpose = TRUE)
    log(part$share) - sum(log(diag(part$root))) +
      lgamma((df + k) / 2) - lgamma(df / 2) - k / 2 * log(df) -
      (df + k) / 2 * log1p(colSums(z^2) / df)
  }, numeric(nrow(points))), nrow(points))
}

row_log_sums <- function(logs) {
  top <- logs[cbind(seq_len(nrow(logs)), max.col(logs, "first"))]
  top + log(rowSums(exp(logs - top)))
}

draw_mixture <- function(mixture, count) {
  from <- resample(vapply(mixture, `[[`, 0, "share"), count)
  do.call(rbind, lapply(unique(from), function(i) {
    part <- mixture[[i]]
    n <- sum(from == i)
    k <- length(part$centre)
    z <- matrix(stats::rnorm(n * k), n) /
      sqrt(stats::rchisq(n, part$df) / part$df)
    z %*% part$root + rep(part$centre, each = n)
  }))
}

# Systematic resampling: each index comes its expected number of times, to
# within one.
resample <- function(weights, count) {
  marks <- (seq_len(count) - stats::runif(1)) / count * sum(weights)
  pmin(findInterval(marks, cumsum(weights)) + 1, length(weights))
}

kish_size <- function(weights) {
  sum(weights)^2 / sum(weights^2)
}

# The number of independent draws that would give each column's mean as
# precisely, or if it is less, a typical probability.
effective_sizes <- function(values, weights) {
  squares <- (values - rep(colSums(weights * values), each = nrow(values)))^2
  sizes <- colSums(weights * squares) / colSums(weights^2 * squares)
  pmin(sizes, kish_size(weights), na.rm = TRUE)
}

# Some steps of the EM algorithm. A component keeps its old scale as if from a
# few points for each dimension, so that it cannot collapse onto a heavy one.
refit_mixture <- function(mixture, points, weights) {
  k <- ncol(points)
  weights <- pmin(weights, sqrt(length(weights)) * mean(weights))
  size <- kish_size(weights)
  for (step in 1:4) {
    logs <- component_logs(mixture, points)
    owned <- exp(logs - row_log_sums(logs)) * proportions(weights)
    mixture <- lapply(seq_along(mixture), function(i) {
      part <- mixture[[i]]
      n <- size * owned[, i]
      old <- 2 * k + 4
      centre <- (colSums(n * points) + part$centre) / (sum(n) + 1)
      spread <- crossprod(sqrt(n) * (points - rep(centre, each = length(n))))
      new_component(
        sum(owned[, i]) + 0.02, centre,
        (spread + old * crossprod(part$root)) / (sum(n) + old)
      )
    })
  }
  with_shares(mixture, 1)
}

with_shares <- function(mixture, total) {
  shares <- total * proportions(vapply(mixture, `[[`, 0, "share"))
  Map(replace, mixture, "share", shares)
}

# A quarter of each round comes from the same components with wider and heavier
# tails, which bounds the weights and finds what they have missed.
with_defence <- function(mixture) {
  wide <- lapply(with_shares(mixture, 1 / 4), function(part) {
    replace(part, c("root", "df"), list(1.5 * part$root, 3))
  })
  c(with_shares(mixture, 3 / 4), wide)
}

# A round is enough to refit from, and small enough to stop near the target. A
# mixture that keeps under half of its points gains a component, up to the most.
importance_limits <- c(round = 300, efficiency = 0.5, components = 6)

# Samples until `is_enough(sample)` or `budget` points. `log_density` takes a
# matrix of points. The sample has the `points`, and `weights` that sum to one.
importance_sample <- function(log_density, mixture, is_enough, budget) {
  rounds <- list()
  sample <- list()
  target <- proposed <- NULL
  repeat {
    # Rounds grow, so that a hard posterior does not need very many.
    count <- max(importance_limits[["round"]], length(target) %/% 4)
    proposal <- with_shares(with_defence(mixture), count)
    rounds <- c(rounds, proposal)
    fresh <- draw_mixture(proposal, count)
    if (!is.null(proposed)) {
      proposed <- row_log_sums(
        cbind(proposed, component_logs(proposal, sample$points))
      )
    }
    proposed <- c(proposed, row_log_sums(component_logs(rounds, fresh)))
    target <- c(target, log_density(fresh))
    logs <- target - proposed
    sample <- list(
      points = rbind(sample$points, fresh),
      weights = proportions(exp(logs - max(logs)))
    )
    if (length(target) >= budget || isTRUE(is_enough(sample))) {
      return(sample)
    }
    if (anyNA(sample$weights)) next
    efficiency <- kish_size(sample$weights) / length(target)
    if (efficiency < importance_limits[["efficiency"]] &&
      length(mixture) < importance_limits[["components"]]) {
      # A further component where the mixture is thinnest against its target.
      heaviest <- sample$points[which.max(sample$weights), , drop = FALSE]
      nearest <- mixture[[which.max(component_logs(mixture, heaviest))]]
      nearest[c("share", "centre")] <- list(0.2, drop(heaviest))
      mixture <- c(mixture, list(nearest))
    }
    mixture <- refit_mixture(mixture, sample$points, sample$weights)
  }
}
