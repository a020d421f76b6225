# The laws and paths of a fit's counts after its data. With `draws` of the
# coefficients, they are the mixture over those.

# The series that have steps ahead. `count` is NULL if the user did not give the
# steps, and otherwise a list of that.
fit_future <- function(fit, count, newdata, size, default = 1) {
  future <- future_series(
    fit, check_steps(count), check_newdata(fit, newdata), size, default
  )
  attr(future, "asked") <- list(count = count, newdata = newdata, size = size)
  if (!is_shrunk(fit)) {
    return(future)
  }
  lapply(future, function(one) {
    held <- under_ceiling(fit, one)
    if (!identical(held$offset, one$offset)) inform("ceiling", ceiling_note)
    held
  })
}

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
#   exact_steps  how many steps may have exact laws;
#   cells        the most probabilities that mixing exact laws may add up.
new_ask <- function(probs, pmf = FALSE, engine = "auto", cumulative = FALSE,
                    paths = NULL, exact_steps = Inf, cells = most_mixed_cells) {
  mget(names(formals()))
}

# The path of each distinct draw on over this `future`, with its `weight`.
weighted_paths <- function(fit, future, draws) {
  if (is.null(draws)) {
    return(list(c(future_path(fit, future$past, future), weight = 1)))
  }
  distinct <- distinct_draws(draws)
  Map(function(drawn, weight) {
    c(
      future_path(drawn, future$past, future),
      weight = weight, inflation = fit$inflation
    )
  }, draw_fits(fit, distinct$draws), distinct$weights)
}

# An engine's fields over the steps ahead, with the data's `fitted` means. The
# steps that have an affordable exact law get it, and the others are simulated.
steps_ahead <- function(fit, future, ask, draws = fit[["draws"]]) {
  if (!is.null(draws) && !ask$engine %in% c("auto", "exact", "simulated")) {
    stop_argument(
      "engine", ask$engine,
      "\"auto\", \"exact\" or \"simulated\" for a posterior"
    )
  }
  paths <- weighted_paths(fit, future, draws)
  rows <- exact_step_count(paths[[1]], ask)
  exact <- if (rows > 0 && is.null(draws)) {
    own_laws(fit, paths[[1]], rows, ask)
  } else if (rows > 0) {
    mixed_laws(paths, rows, ask)
  }
  steps <- exact
  if (is.null(exact) || rows < length(future$y)) {
    engine <- usual_engine(fit, paths[[1]])
    count <- ask$paths %||% forecast_paths(length(future$y), engine == "exact")
    steps <- steps_of_paths(
      with_private_stream(draw_mixed_paths(paths, engine, count)), paths[[1]],
      ask
    )
    if (!is.null(exact)) steps <- with_first_step(steps, exact)
    steps <- with_exact_means(steps, fit, paths, ask$cumulative)
  }
  past <- series_path(future$past, fit$model, fit$coefficients)
  steps$fitted <- exact$fitted %||%
    if (past$known > 0) fit_steps(fit, past, "auto")$mean
  steps
}

# Only the first step has an exact law for a running total, for noise that is
# widened after it, and under feedback, where the level then depends on counts
# yet to come. After missing counts even that step's law is only matched in two
# moments, so it is given only if the user names the engine.
exact_step_count <- function(path, ask) {
  ahead <- length(path$y) - path$known
  feeds <- has_feedback(path$model)
  if (!ask$engine %in% c("auto", "simulated")) {
    if (feeds && ahead > 1) stop_feedback_engine(ask$engine)
    return(ahead)
  }
  if (ask$engine == "simulated" || feeds_back_unseen(path, path$known + 1)) {
    return(0)
  }
  first_only <- feeds || ask$cumulative || isTRUE(path$inflation > 1)
  if (first_only) 1 else min(ahead, ask$exact_steps)
}

# The first `rows` laws at the fit's own coefficients. NULL if the engine was
# left to choose, and the exact one is too slow.
own_laws <- function(fit, path, rows, ask, first = path$known + 1) {
  budget <- if (ask$engine == "auto" && is_frozen(path$model)) {
    filter_budgets[["forecast"]]
  }
  steps <- tryCatch(
    fit_steps(
      fit, path_times(path, seq_len(path$known + rows)), ask$engine,
      budget = budget, first = first, probs = ask$probs, pmf = ask$pmf
    ),
    renewalts_error_too_large = function(e) {
      if (is.null(budget) || identical(e$argument, "pmf")) stop(e)
    }
  )
  if (!is.null(steps)) {
    later <- path$known + seq_len(rows)
    steps[c("fitted", "mean", "variance")] <- list(
      steps$mean[-later], steps$mean[later], steps$variance[later]
    )
  }
  steps
}

# Means need no simulation under feedback, which is linear in the counts. Nor
# does a running total's, which is the sum of the means of `each` step.
with_exact_means <- function(steps, fit, paths, cumulative) {
  path <- paths[[1]]
  means <- if (has_feedback(path$model)) {
    Reduce(`+`, lapply(paths, function(x) x$weight * feedback_path(x)$mean))
  } else if (cumulative && length(paths) == 1) {
    steps$each <- own_laws(
      fit, path, length(steps$mean), new_ask(numeric()), length(path$y) + 1
    )[c("mean", "variance")]
    steps$each$mean
  }
  if (!is.null(means)) steps$mean <- if (cumulative) cumsum(means) else means
  steps
}

# A column for each of `count` paths over this `future`.
draw_ahead <- function(fit, future, count) {
  path <- c(future_path(fit, future$past, future), inflation = fit$inflation)
  draw_future(path, usual_engine(fit, path), count)
}
