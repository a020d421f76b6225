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

# From an optimiser's result to coefficients, standard errors and notes.

report_estimates <- function(space, estimate) {
  k <- length(space$names)
  status <- stats::setNames(rep("fixed", k), space$names)
  vcov <- matrix(NA_real_, k, k, dimnames = list(space$names, space$names))
  if (length(estimate$theta) > 0) {
    edge <- on_boundary(space$box, estimate$theta) | (estimate$edge %||% FALSE)
    known <- !edge & !is_separated(space$box, estimate, edge)
    covariance <- coefficient_covariance(
      space, estimate$theta, only_known(estimate$covariance, known)
    )
    vcov[space$free, space$free] <- covariance
    status[space$free] <- ifelse(
      edge, "boundary",
      ifelse(is.na(diag(covariance)), "unidentified", "estimated")
    )
  }
  list(
    coefficients = estimate$coefficients %||%
      snap_to_limits(space, estimate$theta),
    vcov = vcov, status = status
  )
}

# Under separation the baseline and some slopes run off without end. Either the
# baseline's bound holds them, or the search stops where the likelihood is flat.
# Their errors are then hundreds of times their own size.
is_separated <- function(box, estimate, edge) {
  flat <- diag(estimate$covariance) > (100 * pmax(abs(estimate$theta), 1))^2
  held <- any(edge & box$rare & estimate$theta < 0.5)
  flat %in% TRUE | held & box$part == "design"
}

fit_notes <- function(problem, estimates, estimator) {
  space <- problem$space
  having <- function(status) names(which(estimates$status == status))
  boundary <- having("boundary")
  flat <- having("unidentified")
  c(
    if (any(space$free) && is.null(problem$priors)) sparse_note(problem),
    if (!is.null(estimator$bound_note) &&
      any(boundary %in% space$names[!is.na(space$high)])) {
      estimator$bound_note()
    },
    if (length(boundary) > 0) {
      paste0(
        listing(boundary, ""), if (length(boundary) > 1) " are" else " is",
        " on the boundary, where a standard error cannot be estimated."
      )
    },
    if (length(flat) > 0) {
      paste0(
        listing(flat, ""), " cannot be estimated from these data: other ",
        "values fit as well."
      )
    },
    effect_notes(problem),
    if (size_is_unbounded(space, estimates)) {
      paste(
        "The fit improves without limit as `size` grows, toward an integer",
        "autoregression, so `size` itself means little."
      )
    },
    if (is.null(problem$spec$size) && length(implied_fixed(problem$spec)) > 0) {
      "At order 0 only the mean count can be estimated, so every unit renews."
    }
  )
}

effect_notes <- function(problem) {
  rows <- problem$observed
  unlist(lapply(unname(effects_of(problem$spec)), function(effect) {
    fault <- if (problem$space$free[effect$strength]) {
      effect$fault(problem$y[rows], problem$size[rows])
    }
    if (!is.null(fault)) {
      paste0("These data cannot identify ", effect$label, ": ", fault, ".")
    }
  }))
}

size_is_unbounded <- function(space, estimates) {
  last <- space$rare & !is.null(space$scaled)
  any(estimates$status[last] == "boundary" & estimates$coefficients[last] < 1)
}

sparse_note <- function(problem) {
  y <- problem$y[problem$observed]
  size <- problem$size[problem$observed] %||% Inf
  lacking <- "so the dependence between counts cannot be estimated."
  if (all(y == y[1])) {
    paste0("Every count is ", y[1], ", ", lacking)
  } else if (sum(y > 0) == 1 || sum(y < size) == 1) {
    paste0("Every count but one is ", stats::median(y), ", ", lacking)
  }
}
