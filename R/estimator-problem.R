# What the estimators work on: a specification, its data and its coefficients.

# A problem has the series stacked, as stack_series() gives them but with rough
# counts for any ranges, and:
#   series, spec, priors, restart, pilot, budget   as its setup has them;
#   observed   whether each stacked count says anything of the coefficients;
#   space      those coefficients, as component-space.R has them;
#   model_at   a function from them to the model;
#   method     the estimator, once with_method() has chosen it.
new_problem <- function(setup) {
  data <- stack_series(setup$series)
  data$y <- imputed_counts(data)
  observed <- !is.na(data$y) & !(data$shut %||% FALSE)
  space <- new_space(setup$spec, data)
  # Priors identify what the counts do not.
  if (is.null(setup$priors)) check_identified(data, observed, space, setup)
  check_eta(data$offset, "offset")
  c(data, list(
    series = setup$series, spec = setup$spec, priors = setup$priors,
    restart = setup$restart, pilot = setup$pilot, budget = setup$budget,
    observed = observed, space = space, model_at = model_builder(setup$spec),
    method = NULL
  ))
}

# The problem with other values for some of the fields that it has.
problem_with <- function(problem, ...) {
  changes <- list(...)
  stopifnot(names(changes) %in% names(problem))
  replace(problem, names(changes), changes)
}

# An estimate has:
#   theta         the free coefficients, on the optimiser's scale;
#   converged     whether its search reached a maximum;
#   covariance    of theta, with NA where there is none;
#   value         its objective there, and whether that is `verified` to be the
#                 exact log-likelihood; or the `error` that made it -Inf;
#   loglik        the log-likelihood, if it is known already;
#   coefficients  on their own scale, if not just those of theta;
#   edge          which of theta are at a limit that is no bound of the box;
#   curvature, maxima   the information and the other local maxima, for a refit;
#   mode          the posterior's, as posterior_mode() gives it;
#   notes         for the user.
new_estimate <- function(theta, converged = TRUE, covariance = NULL,
                         value = NULL, verified = NULL, error = NULL,
                         loglik = NULL, coefficients = NULL, edge = NULL,
                         curvature = NULL, maxima = NULL, mode = NULL,
                         notes = NULL) {
  mget(names(formals()))
}

estimate_with <- function(estimate, ...) {
  rebuilt(new_estimate, estimate, ...)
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
  aliased <- aliased_columns(
    x[, c(FALSE, space$free[design_names(problem)]), drop = FALSE],
    setup$design$centre, x[, 1]
  )
  if (length(aliased) > 0) {
    abort(
      "data", listing(aliased), if (length(aliased) > 1) " are" else " is",
      " aliased: constant, or a combination of the other covariates and ",
      "harmonics, at the times with a count. Remove ",
      if (length(aliased) > 1) "them." else "it.", argument = "formula"
    )
  }
}

# The linear predictor of the stacked series; NULL if they have none.
stacked_predictor <- function(problem, coefficients) {
  slopes <- coefficients[design_names(problem)]
  if (length(slopes) > 0 || !is.null(problem$offset %||% problem$shut)) {
    design_product(problem, slopes) + (problem$offset %||% 0) +
      structural_zero_eta * (problem$shut %||% 0)
  }
}

# Model data for each series, or NULL if these coefficients give no usable
# model.
problem_model_data <- function(problem, coefficients) {
  model <- problem$model_at(coefficients)
  if (is.null(model)) {
    return(NULL)
  }
  datasets <- lapply(problem$series, series_model_data, model, coefficients)
  for (model_data in datasets) {
    if (!is_within_reach(model_data$eta)) {
      return(NULL)
    }
  }
  datasets
}

summed_loglik <- function(datasets, exact, ...) {
  if (is.null(datasets)) {
    return(-Inf)
  }
  sum(vapply(datasets, model_loglik, 0, exact, ...))
}

no_lifetime_note <- paste(
  "No lifetime has the sample moments, so this is the nearest valid estimate."
)

# A setup is what a fit is made from:
#   series, design    the data, as table-series.R and table-design.R have them;
#   spec              the checked settings;
#   input, arguments  from which update() can set it up again;
#   priors            for a posterior mode, or NULL for the likelihood alone;
#   restart           a nearby estimate to begin from; see estimator-restart.R;
#   pilot             what a pass of the filter costs, if that is known already;
#   budget            the kind of limit on that work, for a candidate.
new_setup <- function(series, design, spec, input, arguments, priors = NULL,
                      restart = NULL, pilot = NULL, budget = NULL) {
  mget(names(formals()))
}

# The setup of a setup or of a fit, with other values for some of its fields.
setup_with <- function(setup, ...) {
  rebuilt(new_setup, setup, ...)
}
