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

# The observed information of the exact likelihood.

# The observed information, by differences of the gradient. Across a narrow
# ridge the error of a forward difference would swamp the curvature along it, so
# there the differences follow the axes of a `guess` at the information, or else
# are central.
observed_information <- function(problem, objective, point, use, guess) {
  spec <- problem$spec
  box <- problem$space$box
  analytic <- has_score(spec)
  prob <- sum(problem$y, na.rm = TRUE) / sum(problem$size[problem$observed])
  least <- max(min(1e-3, prob, 1 - prob), if (spec$size == Inf) 1e-3 else 1e-9)
  # The error of a grid of latent values or levels varies a little with the
  # coefficients.
  gridded <- spec$latent || spec$level
  share <- if (!analytic) 1e-3 else if (gridded) 1e-4 else 1e-5
  steps <- share * theta_scale(box, point$theta, least)
  gradient <- gradient_of(objective)
  # At a large size the mean count confines the lifetime to a thin curved ridge,
  # unless a latent process widens it.
  narrow <- isTRUE(spec$size > search_limits[["central_size"]]) &&
    !spec$latent && (spec$order > 0 || !is_frozen(spec))
  constants <- use & box$names %in% constant_names(problem)
  use <- use & !constants
  slopes <- if (all(analytic, narrow, !is.null(guess), use)) {
    axis_differences(gradient, point$theta, point$gradient, steps, box, guess)
  }
  slopes <- slopes %||% differences(
    gradient, point$theta, point$gradient, steps, box,
    central = !analytic || narrow, use = use
  )
  slopes[use, !use] <- t(slopes[!use, use])
  if (any(constants)) {
    slopes[constants, constants] <- constant_curvature(
      problem, point$theta, constants
    )
  }
  -(slopes + t(slopes)) / 2
}

# A slope that is constant within each series acts only through the linear
# predictor of whole series. The series are independent, so moving them all at
# once gives the curvature in every such predictor, and so in all those slopes.
constant_curvature <- function(problem, theta, constants) {
  step <- 1e-4
  scores <- lapply(c(-step, step), function(eta) {
    moved <- problem_with(problem, offset = (problem$offset %||% 0) + eta)
    filter_objective(moved, "search")(theta, TRUE)$by_series %||% NaN
  })
  box <- problem$space$box
  x <- problem$constants[, box$names[constants], drop = FALSE]
  x <- x / rep(box$unit[constants], each = nrow(x))
  crossprod(x, x * (scores[[2]] - scores[[1]]) / (2 * step))
}
