# From a setup to a fit.

run_fit <- function(setup) {
  problem <- with_method(new_problem(setup))
  estimate <- if (any(problem$space$free)) {
    estimators[[problem$method]]$estimate(problem)
  } else {
    new_estimate(numeric())
  }
  new_fit(setup, problem, estimate, problem$method)
}

# The fit is the same kind of object whichever `method` gave its `estimate`.
new_fit <- function(setup, problem, estimate, method) {
  estimator <- estimators[[method]]
  estimates <- report_estimates(problem$space, estimate)
  model <- problem$model_at(estimates$coefficients) %||% stop_no_ar()
  datasets <- lapply(
    setup$series, series_model_data, model, estimates$coefficients
  )
  for (model_data in datasets) check_eta(model_data$eta, "formula")
  fit <- c(estimates, list(
    model = datasets[[1]]$model, method = method,
    converged = estimate$converged,
    loglik = estimate$loglik %||% summed_loglik(datasets, estimator$exact),
    y = if (is.null(setup$input$keys)) {
      setup$series[[1]]$y
    } else {
      joined(setup$series, "y")
    },
    series = setup$series, design = setup$design, spec = setup$spec,
    input = setup$input, arguments = setup$arguments,
    notes = c(
      setup$design$notes, estimate$notes,
      fit_notes(problem, estimates, estimator)
    ),
    search = search_record(problem, estimate),
    hurst = if (!is_open(model)) hurst_exponent(model$lifetime),
    call = quote(renewal_fit()),
    version = unname(getNamespaceVersion("renewalts"))
  ))
  fit$priors <- setup$priors
  new_object(fit, "renewal_fit")
}

# The same model and method on other data, or with other settings.
refit <- function(fit, series = fit$series, ...) {
  changes <- list(method = fit$method, ...)
  spec <- replace(fit$spec, names(changes), changes)
  run_fit(setup_with(fit, series = series, spec = spec))
}

# The same model on other series, searched from the fit's own maxima and with no
# standard errors. `fresh` series share no counts with the fit's, so their best
# maximum may lie elsewhere. The `last` refit, if it was to nearly these series,
# is a nearer start. One that does not converge counts as a failure.
quick_refit <- function(fit, series, fresh = FALSE, last = NULL) {
  restart <- NULL
  if (!is.null(fit$search) && is.null(fit$spec$control$starts) &&
    worth_restarting(fit$spec$order, any(spec_effects(fit$spec)))) {
    explore <- fresh && length(fit$search$maxima) > 0
    nearest <- if (is.null(last$search)) fit else last
    restart <- list(
      from = nearest$coefficients, information = nearest$search$information,
      maxima = fit$search$maxima, far = fresh,
      explore = if (explore) fresh_starts(fit$spec$order) else 0
    )
  }
  result <- run_fit(setup_with(
    fit, series = series, spec = replace(fit$spec, "method", fit$method),
    restart = restart, pilot = known_pilot(fit)
  ))
  if (!result$converged) abort("numerical", "The optimiser did not converge.")
  result
}

known_pilot <- function(fit) {
  if (!is.null(fit$search$cost)) fit$search["cost"]
}

# The problem that an exact fit solved.
fit_problem <- function(fit) {
  prepare_exact(new_problem(setup_with(fit, pilot = known_pilot(fit))))
}
