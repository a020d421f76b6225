# Exact maximum likelihood.

# The filter that a search uses can understate a very improbable path. If it did
# at the maximum, the search is run again without that shortcut.
estimate_exactly <- function(problem, effort = "search") {
  estimate <- search_maximum(exact_search(problem, effort))
  if (effort == "search" && is_understated(problem, estimate)) {
    return(estimate_exactly(problem, "verified"))
  }
  if (estimate$value == -Inf) {
    if (!is.null(estimate$error)) stop(estimate$error)
    stop_impossible()
  }
  with_final_loglik(problem, estimate)
}

exact_search <- function(problem, effort) {
  spec <- problem$spec
  cost <- problem$pilot$cost
  search <- filter_search(problem, effort, cost)
  if (is_frozen(spec)) {
    if (spec$latent && effort == "search") {
      search$rough <- filter_search(problem, "rough", cost)
      search$rough$cost <- search$cost * rough_latent_share
    }
    return(search)
  }
  search$surrogate <- list(
    objective = quasi_objective(problem, central = FALSE),
    cost = problem_quasi_cost(problem)
  )
  if (spec$shock) {
    plain <- pilot_of(problem, cost, shock = FALSE)$cost
    search$rough <- filter_search(problem, "rough", cost)
    search$rough$cost <- 4 * evaluation_cost(plain)
  }
  search
}

filter_search <- function(problem, effort, cost) {
  objective <- exact_objective(problem, effort)
  search <- new_search(problem, objective, evaluation_cost(cost))
  search$information <- function(point, use, guess = NULL) {
    observed_information(problem, objective, point, use, guess)
  }
  search
}

# The log-likelihood to full accuracy. A very improbable path needs the filter's
# slow pass on logarithms, so a candidate in a search among models has a budget.
verified_loglik <- function(problem, coefficients) {
  budget <- if (is.null(problem$budget)) {
    filter_budgets[["run"]]
  } else {
    evaluation_budget(problem$budget, problem$pilot$cost)
  }
  datasets <- problem_model_data(problem, coefficients)
  tryCatch(summed_loglik(datasets, TRUE, budget = budget),
    renewalts_error_numerical = function(e) -Inf
  )
}

is_understated <- function(problem, estimate) {
  if (!has_score(problem$spec) || isTRUE(estimate$verified)) {
    return(FALSE)
  }
  # At its limits the model may be of a lower order, and far quicker to verify.
  loglik <- verified_loglik(
    problem, snap_to_limits(problem$space, estimate$theta)
  )
  if (loglik < estimate$value - 1e-4) {
    loglik <- verified_loglik(
      problem, to_coefficients(problem$space, estimate$theta)
    )
  }
  loglik > estimate$value + 1e-3
}

# The box's bounds lie just inside a coefficient's limits, such as a hazard of
# 0. An estimate at a bound is reported as the limit itself, unless that loses
# over 1e-4 of log-likelihood; probabilities then stay at their bounds.
with_final_loglik <- function(problem, estimate) {
  space <- problem$space
  if (isTRUE(estimate$verified) &&
    !any(on_boundary(space$box, estimate$theta))) {
    return(estimate_with(estimate, loglik = estimate$value))
  }
  loglik <- verified_loglik(problem, snap_to_limits(space, estimate$theta))
  if (loglik >= estimate$value - 1e-4) {
    return(estimate_with(estimate, loglik = loglik))
  }
  inside <- snap_to_limits(space, estimate$theta, !space$box$probability)
  estimate_with(
    estimate, coefficients = inside, loglik = verified_loglik(problem, inside)
  )
}
