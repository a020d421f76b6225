# From an optimiser's result to coefficients, standard errors and notes.

report_estimates <- function(space, estimate) {
  k <- length(space$names)
  status <- stats::setNames(rep("fixed", k), space$names)
  vcov <- matrix(NA_real_, k, k, dimnames = list(space$names, space$names))
  if (length(estimate$theta) > 0) {
    edge <- on_boundary(space$box, estimate$theta) | (estimate$edge %||% FALSE)
    # Under separation the baseline runs off to zero, and only its bound has
    # held the slopes.
    separated <- space$box$part == "design" &
      any(edge & space$box$rare & estimate$theta < 0.5)
    covariance <- coefficient_covariance(
      space, estimate$theta, only_known(estimate$covariance, !edge & !separated)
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
