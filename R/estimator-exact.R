# Exact maximum likelihood.

# The filter that a search uses can understate a very improbable path. If it did
# at the maximum, the search is run again without that shortcut.
estimate_exactly <- function(problem, effort = "search") {
  found <- search_maximum(exact_search(problem, effort))
  if (effort == "search" && is_understated(problem, found)) {
    return(estimate_exactly(problem, "verified"))
  }
  if (found$value == -Inf) stop_impossible()
  with_final_loglik(problem, found)
}

exact_search <- function(problem, effort) {
  spec <- problem$spec
  search <- new_search(
    problem, exact_objective(problem, effort),
    evaluation_cost(exact_cost(spec, problem$series))
  )
  search$surrogate <- list(
    objective = quasi_objective(problem, central = FALSE),
    cost = problem_quasi_cost(problem)
  )
  if (spec$shock) {
    plain <- exact_cost(replace(spec, "shock", FALSE), problem$series)
    search$rough <- list(
      objective = exact_objective(problem, "rough"),
      cost = 4 * evaluation_cost(plain)
    )
  }
  search$information <- function(point, use) {
    observed_information(problem, search$objective, point, use)
  }
  search
}

# Without a chain of ages, one unit is filtered by its renewals.
uses_age_filter <- function(spec) {
  lifetime_of(spec)$chain || spec$size > 1
}

# One pass of the exact filter over all the series; Inf if it is over its limits.
exact_cost <- function(spec, series) {
  sum(vapply(series, function(one) {
    y <- as.vector(one$y)
    if (!uses_age_filter(spec)) {
      single_pass_cost(y)
    } else if (within_filter_limits(one$size, spec$order, spec$shock)) {
      series_cost(y, one$size, spec$order, spec$shock)
    } else {
      Inf
    }
  }, 0))
}

check_exact_limits <- function(problem) {
  spec <- problem$spec
  if (uses_age_filter(spec)) {
    check_filter_limits(spec$size, spec$order, spec$shock,
      remedy = "Use `method = \"gaussian\"`, or a lower `order`."
    )
  }
}

exact_objective <- function(problem, effort = "search") {
  if (has_chain(problem$spec)) {
    return(filter_objective(problem, effort))
  }
  with_numeric_gradient(function(theta) {
    coefficients <- to_coefficients(problem$space, theta)
    paths_loglik(problem_paths(problem, coefficients), TRUE)
  }, problem$space$box)
}

# The stationary law under a shock can cost more than all the data. A "rough"
# objective replaces it by the multinomial, or at a size where that is far too
# narrow by one step on from it. That is close enough to compare starting
# values.
filter_objective <- function(problem, effort) {
  series <- problem$series
  if (effort == "rough" && problem$spec$size > search_limits[["narrow_size"]]) {
    series <- lapply(series, function(one) {
      one <- series_rows(one, c(1, seq_along(one$y)))
      one$y[1] <- NA
      one
    })
  }
  space <- problem$space
  hazards <- names(lifetime_parameters(problem$spec))
  function(theta, gradient) {
    paths <- problem_paths(problem, to_coefficients(space, theta), series)
    point <- list(value = if (is.null(paths)) -Inf else 0, verified = TRUE)
    score <- 0
    for (i in seq_along(paths)) {
      run <- filter_path(paths[[i]], effort, if (gradient) "score" else "loglik")
      if (!isTRUE(run$loglik > -Inf)) {
        return(list(value = -Inf))
      }
      point$value <- point$value + run$loglik
      point$verified <- point$verified && run$verified
      if (gradient) {
        score <- score + named_score(run, paths[[i]], series[[i]], hazards)
      }
    }
    if (gradient) point$gradient <- theta_gradient(space, theta, score)
    point
  }
}

# The filter gives derivatives by logit hazard, by each time's shift and by each
# effect's coefficients.
named_score <- function(run, path, series, hazards) {
  hazard <- path$model$lifetime$hazard
  score <- c(run$hazard / (hazard * (1 - hazard)), run$shift %*% series$x)
  names(score) <- c(hazards, colnames(series$x))
  c(run$effects, score)
}

# A covariate may share its name with an effect that is off, so the last of a
# name counts.
theta_gradient <- function(space, theta, score) {
  unname(rev(score)[space$box$names]) * link_slopes(space, theta)
}

# The observed information, by differences of the gradient.
observed_information <- function(problem, objective, point, use) {
  box <- problem$space$box
  analytic <- has_chain(problem$spec)
  prob <- mean(problem$y, na.rm = TRUE) / problem$spec$size
  least <- max(min(1e-3, prob, 1 - prob), 1e-9)
  steps <- theta_scale(box, point$theta, least) * if (analytic) 1e-5 else 1e-3
  gradient <- function(theta) {
    moved <- evaluate_at(objective, theta)
    if (moved$value > -Inf) moved$gradient
  }
  slopes <- differences(gradient, point$theta, point$gradient, steps, box,
    central = !analytic || problem$spec$size > search_limits[["central_size"]],
    use = use
  )
  slopes[!use, ] <- 0
  -(slopes + t(slopes)) / 2
}

verified_loglik <- function(problem, coefficients) {
  tryCatch(paths_loglik(problem_paths(problem, coefficients), TRUE),
    renewalts_error_numerical = function(e) -Inf
  )
}

is_understated <- function(problem, found) {
  if (!has_chain(problem$spec) || isTRUE(found$verified)) {
    return(FALSE)
  }
  coefficients <- to_coefficients(problem$space, found$theta)
  verified_loglik(problem, coefficients) > found$value + 1e-3
}

# An estimate at a bound is reported as the limit itself, unless the data need
# the little room that the bound leaves.
with_final_loglik <- function(problem, found) {
  space <- problem$space
  if (isTRUE(found$verified) && !any(on_boundary(space$box, found$theta))) {
    return(c(found, loglik = found$value))
  }
  found$loglik <- verified_loglik(problem, snap_to_limits(space, found$theta))
  if (found$loglik < found$value - 1e-4) {
    found$coefficients <- snap_to_limits(
      space, found$theta, !space$box$probability
    )
    found$loglik <- verified_loglik(problem, found$coefficients)
  }
  found
}
