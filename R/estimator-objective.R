# The exact log-likelihood and its gradient, as a function of theta.

# With `gives_up`, a search that keeps running over its budget is an error.
exact_objective <- function(problem, effort = "search", gives_up = TRUE) {
  if (lifetime_of(problem$spec)$periodic) {
    return(periodic_objective(problem, effort))
  }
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

# The problem with its series cut at their gaps. A random level ties a series
# together, so those are left whole.
unbroken <- function(problem) {
  if (problem$spec$order == 0 || problem$spec$level || !anyNA(problem$y)) {
    return(problem)
  }
  parts <- unlist(lapply(problem$series, function(series) {
    seen <- !is.na(imputed_counts(series))
    lapply(
      split(which(seen), cumsum(!seen)[seen]), series_rows, series = series
    )
  }), FALSE, FALSE)
  if (length(problem$y) < least_stretch * length(parts)) {
    return(problem)
  }
  do.call(problem_with, c(list(problem, series = parts), stack_series(parts)))
}

# Its points also have the score by the linear predictor, which a `shift` may be
# added to: `by_time`, and if the design has constants, summed `by_series`.
filter_objective <- function(problem, effort) {
  if (effort == "rough") problem <- unbroken(problem)
  space <- problem$space
  counts <- problem$counts
  name_score <- score_namer(problem)
  stacked <- list(
    y = joined(problem$series, "y"),
    ranges = problem$ranges, lengths = counts
  )
  sizes <- problem$size[if (all(problem$size == problem$size[1])) 1 else TRUE]
  delayedAssign("work", raw(workspace_bytes(
    max(counts), sum(problem$pilot$cost) / length(counts), anyNA(stacked$y)
  )))
  function(theta, gradient, budget = NULL, shift = NULL) {
    coefficients <- to_coefficients(space, theta)
    stacked$model <- problem$model_at(coefficients)
    stacked$model$size <- sizes
    stacked$eta <- stacked_predictor(problem, coefficients)
    if (!is.null(shift)) stacked$eta <- stacked$eta + shift
    run <- if (is_within_reach(stacked$eta)) {
      run_filter(stacked, effort, gradient, budget, work = work)
    }
    if (!isTRUE(run$loglik > -Inf)) {
      return(list(value = -Inf))
    }
    point <- list(value = run$loglik, verified = run$verified, work = run$work)
    if (gradient) {
      point$by_series <- if (!is.null(problem$constants)) {
        c(rowsum(run$eta, rep.int(seq_along(counts), counts), reorder = FALSE))
      }
      point$by_time <- if (!is.null(shift)) run$eta
      score <- name_score(run, coefficients, point$by_series)
      point$gradient <- theta_gradient(space, theta, coefficients, score)
    }
    point
  }
}

# The filter gives derivatives by logit hazard, by each time's linear predictor
# and by each effect's coefficients. The function returned turns its `run` into
# the score by coefficient.
score_namer <- function(problem) {
  own <- names(lifetime_parameters(problem$spec))
  link_slopes <- lifetime_of(problem$spec)$link_slopes
  effects <- names(effect_fields(problem$spec, "parameters"))
  labels <- c(own, design_names(problem), effects)
  function(run, coefficients, by_series) {
    slopes <- run$eta %*% problem$x
    if (!is.null(by_series)) {
      varying <- slopes
      slopes <- by_series %*% problem$constants
      slopes[, colnames(varying)] <- varying
    }
    `names<-`(c(
      colSums(run$hazard) * link_slopes(coefficients[own]), slopes,
      colSums(run$effects[, effects, drop = FALSE])
    ), labels)
  }
}

# The exact log-likelihood of a periodic lifetime, and its gradient.

# The filter gives the score by the logit hazard of each class in each season,
# and by the log probability of each class at the start. The derivatives of the
# start itself are found by differences, which need no filter.
periodic_objective <- function(problem, effort) {
  space <- problem$space
  function(theta, gradient) {
    hazard <- to_coefficients(space, theta)
    datasets <- problem_model_data(problem, hazard)
    runs <- lapply(datasets, run_filter, effort, gradient, merges = FALSE)
    value <- sum(vapply(runs, `[[`, 0, "loglik"), if (is.null(datasets)) -Inf)
    point <- list(
      value = value, verified = all(vapply(runs, `[[`, NA, "verified"))
    )
    if (!gradient || value == -Inf) {
      return(point)
    }
    seasons <- vapply(datasets, `[[`, 0, "season")
    scores <- rowsum(do.call(rbind, lapply(runs, `[[`, "hazard")), seasons)
    seasons <- sort(unique(seasons))
    chains <- function(theta, field) {
      model <- problem$model_at(to_coefficients(space, theta))
      if (!is.null(model)) {
        t(sapply(seasons, function(s) periodic_chain(model, s, FALSE)[[field]]))
      }
    }
    cells <- chains(theta, "cells")
    moves <- seq_len(ncol(cells))
    start <- function(theta) {
      start <- chains(theta, "start")
      if (!is.null(start)) sum(scores[, -moves] * log(pmax(start, 1e-300)))
    }
    by_logit <- drop(rowsum(c(scores[, moves]), c(cells)))
    steps <- 1e-4 * pmin(theta, 1 - theta)
    point$gradient <- unname(by_logit / (hazard * (1 - hazard)))[space$free] +
      drop(differences(start, theta, start(theta), steps, space$box))
    point
  }
}
