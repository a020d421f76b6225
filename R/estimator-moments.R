# The Yule-Walker estimator: the lifetime whose mean and first autocorrelations
# are the sample's.

estimate_by_moments <- function(problem) {
  spec <- problem$spec
  space <- problem$space
  if (!all(space$free)) {
    stop_unsupported(
      "`method` = \"yule-walker\" cannot hold only some coefficients `fixed`. ",
      "Use `method = \"cls\"` or \"gaussian\"."
    )
  }
  lifetime <- lifetime_of(spec)
  mean <- mean(problem$y, na.rm = TRUE)
  rho <- sample_correlations(problem$y, spec$order)
  rate <- mean / trials_of(spec)
  if (spec$size < Inf) rate <- min(max(rate, space$lower[space$rare]), 1 - 1e-9)
  match <- lifetime$match_moments(rate, rho)
  notes <- if (!match$valid) no_lifetime_note
  if (!match$valid && !is.null(lifetime$constrained)) {
    match$own <- nearest_valid(problem, match$own, rho)
    notes <- ignored_edge_note()
  }
  theta <- to_theta(space, match$own)
  new_estimate(
    theta, notes = notes,
    covariance = moment_covariance(problem, theta, mean, rho)
  )
}

# What the mean count is divided by, in a lifetime's `moments`.
trials_of <- function(spec) {
  if (spec$size < Inf) spec$size else 1
}

# The valid coefficients whose autocorrelations are nearest, with the rest held.
nearest_valid <- function(problem, own, rho) {
  spec <- problem$spec
  lifetime <- lifetime_of(spec)
  moving <- names(own) %in% lifetime$constrained(spec$order)
  spec$fixed <- own[!moving]
  problem <- problem_with(problem, space = new_space(spec, problem))
  miss <- function(theta) {
    moments <- lifetime$moments(replace(own, moving, theta), spec$order)
    if (!is.null(moments)) moments[-1] - rho
  }
  distance <- squares_objective(miss, length(problem$y), problem$space$box)
  replace(own, moving, best_valid_theta(problem, unname(own[moving]), distance))
}

# The delta method, from each time's influence on the sample moments.
moment_covariance <- function(problem, theta, mean, rho) {
  spec <- problem$spec
  box <- problem$space$box
  observed <- problem$observed
  n <- length(observed)
  z <- ifelse(observed, problem$y - mean, 0)
  variance <- sum(z^2) / sum(observed)
  if (variance == 0) {
    return(matrix(NA_real_, length(theta), length(theta)))
  }
  square <- (z^2 - variance) * observed / sum(observed)
  influence <- vapply(seq_along(rho), function(h) {
    back <- function(x) c(numeric(h), x[seq_len(n - h)])
    paired <- observed * back(observed)
    product <- (z * back(z) - rho[h] * variance) * paired / max(sum(paired), 1)
    (product - rho[h] * square) / variance
  }, z)
  influence <- cbind(z / (trials_of(spec) * sum(observed)), influence)

  moments_at <- function(theta) {
    lifetime_of(spec)$moments(to_coefficients(problem$space, theta), spec$order)
  }
  slopes <- differences(
    moments_at, theta, moments_at(theta), 1e-5 * theta_scale(box, theta), box
  )
  parts <- invert_information(crossprod(slopes), !on_boundary(box, theta))
  only_known(
    long_run_covariance(influence %*% slopes %*% parts$inverse), parts$known
  )
}
