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
  level <- mean(problem$y, na.rm = TRUE)
  rho <- centred_correlations(problem$y, spec$order)
  prob <- min(max(level / spec$size, space$lower[spec$order + 1]), 1 - 1e-9)
  found <- if (spec$lifetime == "ar") {
    matching_ar(problem, prob, rho)
  } else {
    matching_hazards(problem, prob, rho)
  }
  c(found, list(
    covariance = moment_covariance(problem, found$theta, level, rho),
    converged = TRUE
  ))
}

# The renewal probability and the autocorrelations from lag 1.
implied_moments <- function(spec, own) {
  own <- unname(own)
  if (spec$lifetime == "ar") {
    return(c(own[1], arma_correlations(own[-1], numeric(), spec$order)[-1]))
  }
  own[length(own)] <- max(own[length(own)], 1e-15)
  life <- new_lifetime("hazard", hazard = own)
  deviations <- .Call(C_sequence, life, length(own), TRUE)
  c(1 - deviations[1], deviations[-1] / max(deviations[1], 1e-300))
}

matching_hazards <- function(problem, prob, rho) {
  match <- shares_of_moments(prob, rho)
  shares <- match$shares
  if (!match$valid) {
    distance <- function(shares) {
      hazard <- hazards_of_shares(prob, shares)
      sum((implied_moments(problem$spec, hazard)[-1] - rho)^2)
    }
    # Some unit must outlive the last age, or the mean could not be kept.
    shares <- stats::nlminb(pmax(shares, 1e-3), distance,
      lower = 1e-3, upper = 1, control = list(abs.tol = 1e-20)
    )$par
  }
  list(
    theta = to_theta(problem$space, hazards_of_shares(prob, shares)),
    notes = if (!match$valid) no_lifetime_note
  )
}

matching_ar <- function(problem, prob, rho) {
  ar <- ar_of_correlations(rho)
  valid <- has_lifetime(prob, ar)
  if (!valid) {
    held <- problem
    held$spec$fixed <- c(prob = prob)
    held$space <- new_space(held$spec, held$design, held$y)
    miss <- function(ar) {
      if (is_stationary(ar)) implied_moments(held$spec, c(prob, ar))[-1] - rho
    }
    distance <- squares_objective(miss, length(held$y), held$space$box)
    ar <- best_valid_theta(held, ar, distance)
  }
  list(theta = c(prob, ar), notes = if (!valid) no_ar_note)
}

# The delta method, from each time's influence on the sample moments.
moment_covariance <- function(problem, theta, level, rho) {
  spec <- problem$spec
  box <- problem$space$box
  observed <- problem$observed
  n <- length(observed)
  z <- ifelse(observed, problem$y - level, 0)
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
  influence <- cbind(z / (spec$size * sum(observed)), influence)

  moments_at <- function(theta) {
    if (spec$lifetime != "ar" || is_stationary(theta[-1])) {
      implied_moments(spec, theta)
    }
  }
  slopes <- differences(
    moments_at, theta, moments_at(theta), 1e-5 * theta_scale(box, theta), box
  )
  parts <- invert_information(crossprod(slopes), !on_boundary(box, theta))
  only_known(
    long_run_covariance(influence %*% slopes %*% parts$inverse), parts$known
  )
}
