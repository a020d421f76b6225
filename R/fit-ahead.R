# The distributions and paths of a fit's counts after its data. With `draws` of
# the coefficients, they are the mixture over those.

check_steps <- function(count) {
  if (!is.null(count)) check_count(count[[1]], "n.ahead", 1, most_ahead)
}

check_newdata <- function(fit, newdata) {
  labels <- names(as_columns(newdata, "newdata"))
  read <- c(fit$input$formula, fit$design$calendar, size_expression(fit$input))
  if (length(newdata) > 0 && !size_column %in% labels && length(read) == 0) {
    stop_argument(
      "newdata", newdata, "NULL for a fit with no covariates",
      "Give the number of steps as `n.ahead`."
    )
  }
  newdata
}

# What is asked of a forecast's engine:
#   probs        the probabilities whose quantiles are wanted;
#   pmf          whether the probabilities of the counts are;
#   engine       as the user named it;
#   cumulative   whether these are of the running total;
#   paths        how many to simulate, or NULL for the usual number;
#   exact_steps  how many steps may have exact distributions;
#   cells        the most probabilities that mixing exact distributions may add
#                up.
new_forecast_options <- function(probs, pmf = FALSE, engine = "auto",
                                 cumulative = FALSE, paths = NULL,
                                 exact_steps = Inf, cells = most_mixed_cells) {
  mget(names(formals()))
}

# The model data of each distinct draw, on over this `series_ahead`, with its
# `weight`.
weighted_model_data <- function(fit, series_ahead, draws) {
  if (is.null(draws)) {
    model_data <- model_data_ahead(fit, series_ahead$past, series_ahead)
    return(list(c(model_data, weight = 1)))
  }
  distinct <- distinct_draws(draws)
  Map(function(drawn, weight) {
    c(
      model_data_ahead(drawn, series_ahead$past, series_ahead),
      weight = weight, inflation = fit$inflation
    )
  }, draw_fits(fit, distinct$draws), distinct$weights)
}

# An engine's fields over the steps ahead, with the data's `fitted` means. The
# steps that have an affordable exact distribution get it, and the others are
# simulated.
steps_ahead <- function(fit, series_ahead, options, draws = fit$draws) {
  if (!is.null(draws) && !options$engine %in% c("auto", "exact", "simulated")) {
    stop_argument(
      "engine", options$engine,
      "\"auto\", \"exact\" or \"simulated\" for a posterior"
    )
  }
  datasets <- weighted_model_data(fit, series_ahead, draws)
  rows <- exact_step_count(datasets[[1]], options)
  exact <- if (rows > 0 && is.null(draws)) {
    own_distributions(fit, datasets[[1]], rows, options)
  } else if (rows > 0) {
    mixed_distributions(datasets, rows, options)
  }
  steps <- exact
  if (is.null(exact) || rows < length(series_ahead$y)) {
    engine <- usual_engine(fit, datasets[[1]])
    count <- options$paths %||%
      forecast_paths(length(series_ahead$y), engine == "exact")
    steps <- steps_of_paths(
      with_private_stream(draw_mixed_paths(datasets, engine, count)),
      datasets[[1]], options
    )
    if (!is.null(exact)) steps <- with_first_step(steps, exact)
    steps <- with_exact_means(steps, fit, datasets, options$cumulative)
  }
  past <- series_model_data(series_ahead$past, fit$model, fit$coefficients)
  steps$fitted <- exact$fitted %||%
    if (past$known > 0) fit_steps(fit, past, "auto")$mean
  steps
}

# Only the first step has an exact distribution for a running total, for noise
# that is widened after it, and under feedback, where the level then depends on
# counts yet to come. After missing counts even that step's distribution is only
# matched in two moments, so it is given only if the user names the engine.
exact_step_count <- function(model_data, options) {
  ahead <- length(model_data$y) - model_data$known
  feeds <- has_feedback(model_data$model)
  if (!options$engine %in% c("auto", "simulated")) {
    if (feeds && ahead > 1) stop_feedback_engine(options$engine)
    return(ahead)
  }
  if (options$engine == "simulated" ||
    feeds_back_unseen(model_data, model_data$known + 1)) {
    return(0)
  }
  first_only <- feeds || options$cumulative || isTRUE(model_data$inflation > 1)
  if (first_only) 1 else min(ahead, options$exact_steps)
}

# The first `rows` distributions at the fit's own coefficients. NULL if the
# engine was left to choose, and the exact one is too slow.
own_distributions <- function(fit, model_data, rows, options,
                              first = model_data$known + 1) {
  budget <- if (options$engine == "auto" && is_frozen(model_data$model)) {
    filter_budgets[["forecast"]]
  }
  steps <- tryCatch(
    fit_steps(
      fit, model_data_at(model_data, seq_len(model_data$known + rows)),
      options$engine,
      budget = budget, first = first, probs = options$probs, pmf = options$pmf
    ),
    renewalts_error_too_large = function(e) {
      if (is.null(budget) || identical(e$argument, "pmf")) stop(e)
    }
  )
  if (!is.null(steps)) {
    later <- model_data$known + seq_len(rows)
    steps[c("fitted", "mean", "variance")] <- list(
      steps$mean[-later], steps$mean[later], steps$variance[later]
    )
  }
  steps
}

# Means need no simulation under feedback, which is linear in the counts. Nor
# does a running total's, which is the sum of the means of `each` step.
with_exact_means <- function(steps, fit, datasets, cumulative) {
  model_data <- datasets[[1]]
  means <- if (has_feedback(model_data$model)) {
    Reduce(`+`, lapply(datasets, function(x) x$weight * run_feedback(x)$mean))
  } else if (cumulative && length(datasets) == 1) {
    steps$each <- own_distributions(
      fit, model_data, length(steps$mean), new_forecast_options(numeric()),
      length(model_data$y) + 1
    )[c("mean", "variance")]
    steps$each$mean
  }
  if (!is.null(means)) steps$mean <- if (cumulative) cumsum(means) else means
  steps
}

# A column for each of `count` paths over this `series_ahead`.
draw_ahead <- function(fit, series_ahead, count) {
  model_data <- c(
    model_data_ahead(fit, series_ahead$past, series_ahead),
    inflation = fit$inflation
  )
  draw_steps_ahead(model_data, usual_engine(fit, model_data), count)
}

# A fit at other values of its coefficients, a row of `draws` each.

# Resampling repeats draws. These are the distinct ones, their `weights`, and
# which of them each row is.
distinct_draws <- function(draws) {
  rows <- as.vector(vctrs::vec_group_id(draws))
  list(
    draws = draws[!duplicated(rows), , drop = FALSE], rows = rows,
    weights = proportions(tabulate(rows))
  )
}

draw_fits <- function(fit, draws) {
  model_at <- model_builder(fit$spec)
  lapply(seq_len(nrow(draws)), function(i) {
    fit$coefficients[] <- draws[i, ]
    fit$model <- model_at(fit$coefficients) %||% stop_no_ar()
    fit
  })
}
