# The exact log-likelihood and its gradient, as a function of theta.

# With `gives_up`, a search that keeps running over its budget is an error.
exact_objective <- function(problem, effort = "search", gives_up = TRUE) {
  if (!has_chain(problem$spec)) {
    return(with_numeric_gradient(function(theta) {
      coefficients <- to_coefficients(problem$space, theta)
      summed_loglik(problem_model_data(problem, coefficients), TRUE)
    }, problem$space$box))
  }
  objective <- filter_objective(problem, effort)
  if (!is_frozen(problem$spec)) {
    return(objective)
  }
  # Coefficients that take far longer than the best so far are far from the
  # maximum.
  kind <- problem$budget %||% "search"
  cost <- problem$pilot$cost %||% Inf
  budget <- evaluation_budget(problem$budget %||% "first", cost)
  best <- -Inf
  evaluations <- overruns <- 0
  function(theta, gradient) {
    evaluations <<- evaluations + 1
    point <- tryCatch(objective(theta, gradient, budget),
      renewalts_error_too_large = function(e) {
        overruns <<- overruns + 1
        if (gives_up && is_hopeless(overruns, evaluations)) stop(e)
        list(value = -Inf, error = e)
      }
    )
    if (point$value > best) {
      best <<- point$value
      budget <<- evaluation_budget(kind, max(cost, point$work / 4))
    }
    point
  }
}

# A missing count can cost more than all the others. The rough objective starts
# afresh after each gap, if that leaves stretches this long on average.
least_stretch <- 25

unbroken_series <- function(problem) {
  if (problem$spec$order == 0 || !anyNA(problem$y)) {
    return(problem$series)
  }
  parts <- unlist(lapply(problem$series, function(series) {
    seen <- !is.na(imputed_counts(series))
    lapply(
      split(which(seen), cumsum(!seen)[seen]), series_rows, series = series
    )
  }), FALSE, FALSE)
  if (length(problem$y) < least_stretch * length(parts)) {
    problem$series
  } else {
    parts
  }
}

filter_objective <- function(problem, effort) {
  if (effort == "rough") {
    problem <- problem_with(problem, series = unbroken_series(problem))
  }
  series <- problem$series
  space <- problem$space
  name_score <- score_namer(problem)
  delayedAssign("work", raw(workspace_bytes(
    max(series_lengths(series)), sum(problem$pilot$cost) / length(series),
    any(vapply(series, function(one) anyNA(one$y), NA))
  )))
  function(theta, gradient, budget = NULL) {
    coefficients <- to_coefficients(space, theta)
    datasets <- problem_model_data(problem, coefficients)
    point <- list(value = if (is.null(datasets)) -Inf else 0, verified = TRUE)
    sums <- list(hazard = 0, slopes = 0, effects = 0)
    for (i in seq_along(datasets)) {
      run <- run_filter(datasets[[i]], effort, gradient, budget, work = work)
      point$value <- point$value + run$loglik
      if (!isTRUE(point$value > -Inf)) {
        return(list(value = -Inf))
      }
      point$verified <- point$verified && run$verified
      point$work <- max(point$work, run$work)
      if (gradient) {
        sums$hazard <- sums$hazard + run$hazard
        sums$slopes <- sums$slopes + run$eta %*% series[[i]]$x
        sums$by_series[i] <- sum(run$eta)
        sums$effects <- sums$effects + run$effects
      }
    }
    if (gradient && !is.null(datasets)) {
      point$by_series <- sums$by_series
      score <- name_score(sums, coefficients)
      point$gradient <- theta_gradient(space, theta, coefficients, score)
    }
    point
  }
}

# The filter gives derivatives by logit hazard, by each time's linear predictor
# and by each effect's coefficients. The function returned names them as the
# coefficients.
score_namer <- function(problem) {
  own <- names(lifetime_parameters(problem$spec))
  slopes <- lifetime_of(problem$spec)$link_slopes
  effects <- names(effect_fields(problem$spec, "parameters"))
  labels <- c(own, design_names(problem), effects)
  # The rough objective has cut the series, so their constants are stacked anew.
  constants <- stack_constants(problem$series)
  varies <- !colnames(constants) %in% constant_names(problem)
  function(sums, coefficients) {
    if (!is.null(constants)) {
      sums$slopes <- replace(sums$by_series %*% constants, varies, sums$slopes)
    }
    score <- c(
      sums$hazard * slopes(coefficients[own]), sums$slopes,
      sums$effects[effects]
    )
    names(score) <- labels
    score
  }
}
