# What the estimators work on: a specification, its data and its coefficients.

# `y`, `size`, `x` and `offset` are the series stacked.
new_problem <- function(setup) {
  problem <- stack_series(setup$series)
  problem$series <- setup$series
  # A shut time's zero says nothing of the coefficients.
  observed <- !is.na(problem$y) & !(problem$shut %||% FALSE)
  space <- new_space(setup$spec, problem)
  # Priors identify what the counts do not.
  if (is.null(setup$priors)) check_identified(problem, observed, space, setup)
  check_shift(problem$offset, "offset")
  c(problem, list(
    observed = observed, spec = setup$spec,
    space = space, restart = setup$restart, budget = setup$budget,
    pilot = setup$pilot, priors = setup$priors,
    model_at = model_builder(setup$spec)
  ))
}

check_identified <- function(problem, observed, space, setup) {
  if (sum(observed) <= sum(space$free)) {
    stop_data(
      "y", "has too few observations: ", sum(observed), " that are not ",
      "missing, for ", sum(space$free), " coefficients. It needs at least ",
      sum(space$free) + 1, ". Give more, or fit a smaller model."
    )
  }
  # Only rows with a count say much about a coefficient.
  x <- weighted_rows(problem, observed, 1)
  check_aliasing(
    x[, c(FALSE, space$free[design_names(problem)]), drop = FALSE],
    setup$design$centre, x[, 1]
  )
}

# A path for each series, or NULL if these coefficients give no usable model.
problem_paths <- function(problem, coefficients) {
  model <- problem$model_at(coefficients)
  if (is.null(model)) {
    return(NULL)
  }
  paths <- lapply(problem$series, series_path, model, coefficients)
  for (path in paths) {
    if (!is_within_reach(path$shift)) {
      return(NULL)
    }
  }
  paths
}

paths_loglik <- function(paths, exact, ...) {
  if (is.null(paths)) -Inf else sum(vapply(paths, path_loglik, 0, exact, ...))
}

no_lifetime_note <- paste(
  "No lifetime has the sample moments, so this is the nearest valid estimate."
)

problem_correlations <- function(problem, z, lags) {
  sample_correlations(keep_apart(z, problem$series, lags), lags)
}
