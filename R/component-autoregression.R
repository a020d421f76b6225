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
