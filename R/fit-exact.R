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
# objective replaces it by the multinomial, or at a size where that is far too
# narrow by one step on from it. That is close enough to compare starting
# values.
filter_objective <- function(problem, effort) {
  design <- problem$design
  y <- problem$y
  if (effort == "rough" && problem$spec$size > 30) {
    design <- design_rows(design, c(1, seq_along(y)))
    y <- c(NA, y)
  }
  function(theta, gradient) {
    coefficients <- to_coefficients(problem$space, theta)
    shift <- design_shift(design, coefficients)
    chain <- chain_of(model_at(problem$spec, coefficients), shift)
    run <- if (is_within_reach(shift)) {
      .Call(C_filter, chain, y, filter_efforts[[effort]], gradient)
    }
    if (!isTRUE(run$loglik > -Inf)) {
      return(list(value = -Inf))
    }
    list(
      value = run$loglik, verified = run$verified,
      gradient = if (gradient) {
        theta_gradient(problem, design, theta, chain, run)
      }
    )
  }
}

# The filter gives derivatives by logit hazard, by each time's shift and by the
# shock.
theta_gradient <- function(problem, design, theta, chain, run) {
  score <- c(
    run$hazard / (chain$hazard * (1 - chain$hazard)),
    crossprod(design$x, run$shift), if (problem$spec$shock) run$shock
  )
  score[problem$space$free] * link_slopes(problem$space$box, theta)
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
