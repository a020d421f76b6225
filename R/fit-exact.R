# The exact log-likelihood as an objective.

# How hard the filter tries on very improbable paths; see src/filter.h.
filter_efforts <- c(verified = 0L, search = 1L, rough = 2L)

exact_objective <- function(problem, effort = "search") {
  if (problem$spec$lifetime == "hazard") {
    return(filter_objective(problem, effort))
  }
  paths <- matrix(problem$y, 1)
  with_numeric_gradient(function(theta) {
    model <- model_at(problem$spec, to_coefficients(problem$space, theta))
    if (is.null(model)) -Inf else path_logs(model, paths)
  }, problem$space$box)
}

# The stationary law under a shock can cost more than all the data. A "rough"
# objective replaces it by one step on from the multinomial, which is close
# enough to compare starting values.
filter_objective <- function(problem, effort) {
  spec <- problem$spec
  space <- problem$space
  design <- problem$design
  lead <- effort == "rough" && spec$shock && spec$order > 0
  y <- c(if (lead) NA, problem$y)
  if (lead) design <- design_rows(design, c(1, seq_along(problem$y)))
  hazards <- seq_len(spec$order + 1)
  function(theta, gradient) {
    coefficients <- to_coefficients(space, theta)
    h <- coefficients[hazards]
    shift <- design_shift(design, coefficients)
    if (!is.null(shift) && max(abs(shift)) > most_shift) {
      return(list(value = -Inf))
    }
    chain <- list(
      size = spec$size, hazard = h, shift = shift,
      shock = if (spec$shock) coefficients[["shock"]]
    )
    run <- .Call(C_filter, chain, y, filter_efforts[[effort]], gradient)
    if (is.na(run$loglik) || !gradient) {
      return(list(value = if (is.na(run$loglik)) -Inf else run$loglik))
    }
    score <- c(
      run$hazard / (h * (1 - h)), crossprod(design$x, run$shift),
      if (spec$shock) run$shock,
      use.names = FALSE
    )
    list(
      value = run$loglik, verified = run$verified,
      gradient = score[space$free] * link_slopes(space$box, theta)
    )
  }
}

# The observed information, by differences of the gradient. At a large size the
# error of a forward difference across the ridge would swamp the curvature
# along it.
observed_information <- function(problem, objective, point, use) {
  box <- problem$space$box
  analytic <- problem$spec$lifetime == "hazard"
  level <- mean(problem$y, na.rm = TRUE) / problem$spec$size
  least <- max(min(1e-3, level, 1 - level), 1e-9)
  steps <- theta_scale(box, point$theta, least) * if (analytic) 1e-5 else 1e-3
  gradient <- function(theta) {
    moved <- visit(objective, theta)
    if (moved$value > -Inf) moved$gradient
  }
  slopes <- differences(gradient, point$theta, point$gradient, steps, box,
    central = !analytic || problem$spec$size > 200, use = use
  )
  slopes[!use, ] <- 0
  -(slopes + t(slopes)) / 2
}
