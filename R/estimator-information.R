# The observed information of the exact likelihood.

# The observed information, by differences of the gradient. Across a narrow
# ridge the error of a forward difference would swamp the curvature along it, so
# there the differences follow the axes of a `guess` at the information, or else
# are central.
observed_information <- function(problem, objective, point, use, guess) {
  spec <- problem$spec
  box <- problem$space$box
  analytic <- has_score(spec)
  prob <- sum(problem$y, na.rm = TRUE) / sum(problem$size[problem$observed])
  least <- max(min(1e-3, prob, 1 - prob), if (spec$size == Inf) 1e-3 else 1e-9)
  # The error of a grid of latent values or levels varies a little with the
  # coefficients.
  gridded <- spec$latent || spec$level
  share <- if (!analytic) 1e-3 else if (gridded) 1e-4 else 1e-5
  steps <- share * theta_scale(box, point$theta, least)
  gradient <- gradient_of(objective)
  # At a large size the mean count confines the lifetime to a thin curved ridge,
  # unless a latent process widens it.
  narrow <- isTRUE(spec$size > search_limits[["central_size"]]) &&
    !spec$latent && (spec$order > 0 || !is_frozen(spec))
  constants <- use & box$names %in% constant_names(problem)
  use <- use & !constants
  slopes <- if (all(analytic, narrow, !is.null(guess), use)) {
    axis_differences(gradient, point$theta, point$gradient, steps, box, guess)
  }
  slopes <- slopes %||% differences(
    gradient, point$theta, point$gradient, steps, box,
    central = !analytic || narrow, use = use
  )
  slopes[use, !use] <- t(slopes[!use, use])
  if (any(constants)) {
    slopes[constants, constants] <- constant_curvature(
      problem, point$theta, constants
    )
  }
  -(slopes + t(slopes)) / 2
}

# A slope that is constant within each series acts only through the linear
# predictor of whole series. The series are independent, so moving them all at
# once gives the curvature in every such predictor, and so in all those slopes.
constant_curvature <- function(problem, theta, constants) {
  step <- 1e-4
  scores <- lapply(c(-step, step), function(eta) {
    moved <- problem_with(problem, offset = (problem$offset %||% 0) + eta)
    filter_objective(moved, "search")(theta, TRUE)$by_series %||% NaN
  })
  box <- problem$space$box
  x <- problem$constants[, box$names[constants], drop = FALSE]
  x <- x / rep(box$unit[constants], each = nrow(x))
  crossprod(x, x * (scores[[2]] - scores[[1]]) / (2 * step))
}
