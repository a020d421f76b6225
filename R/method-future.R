# Forecasts a fit's series, by whichever engine suits.

# The series that have steps ahead, with their `past` and their `path`. `count`
# is NULL if the user did not give the steps, and otherwise a list of that.
fit_future <- function(fit, count, newdata, size, default = 1) {
  if (!is.null(count)) {
    count <- check_count(count[[1]], "n.ahead", 1, most_ahead)
  }
  check_newdata(fit, newdata)
  lapply(future_series(fit, count, newdata, size, default), function(ahead) {
    c(ahead, list(path = future_path(fit, ahead$past, ahead)))
  })
}

check_newdata <- function(fit, newdata) {
  if (length(as_columns(newdata, "newdata")) > 0 &&
    is.null(fit$input$formula) &&
    is.null(fit$design$calendar) && is.null(size_expression(fit$input))) {
    stop_argument(
      "newdata", newdata, "NULL for a fit with no covariates",
      "Give the number of steps as `n.ahead`."
    )
  }
}

check_levels <- function(level) {
  level <- check_numbers(level, "level", 0, 100, open = c(TRUE, TRUE))
  if (all(level < 1)) 100 * level else level
}

# A forecast with no `pmf` keeps these quantiles, which include those that
# forecast hubs ask for.
kept_probs <- c(0.001, 0.005, 0.025, 1:99 / 100, 0.975, 0.995, 0.999)

forecast_ask <- function(level, pmf, engine, cumulative) {
  level <- check_levels(level)
  ask <- list(
    probs = c(0.5, (1 - level / 100) / 2, (1 + level / 100) / 2, kept_probs),
    level = level,
    pmf = is.null(pmf) || check_flag(pmf, "pmf"),
    engine = check_engine(engine, "simulated"),
    cumulative = check_flag(cumulative, "cumulative")
  )
  if (ask$cumulative && !ask$engine %in% c("auto", "simulated")) {
    stop_argument(
      "engine", engine, "\"auto\" or \"simulated\" for a running total"
    )
  }
  ask
}

report_no_pmf <- function(cells) {
  inform(
    "pmf", "The forecast has no `pmf`, which would take over ",
    big_number(cells), " numbers. The rest of it is whole."
  )
}

# `pmf` is NULL if the user did not say. It is then given unless it is too
# large. With `draws` of the coefficients, the forecast is their mixture.
forecast_future <- function(fit, future, level = c(80, 95), pmf = NULL,
                            engine = "auto", cumulative = FALSE,
                            draws = NULL) {
  ask <- forecast_ask(level, pmf, engine, cumulative)
  run <- function(ask) {
    parts <- map_slowly(future, "Forecasting", function(one) {
      if (is.null(draws)) {
        return(steps_ahead(fit, one$path, ask))
      }
      c(
        draw_steps(fit, draws, one, ask),
        list(fitted = past_means(fit, one$path))
      )
    })
    forecast <- new_forecast(future, parts, ask, fit_words(fit))
    check_forecast(fit, future, parts)
    forecast
  }
  tryCatch(run(ask), renewalts_error_too_large = function(e) {
    if (!is.null(pmf) || !identical(e$argument, "pmf")) stop(e)
    report_no_pmf(most_cells)
    run(replace(ask, "pmf", FALSE))
  })
}

# The engine's fields over the times ahead, with the data's `fitted` means.
steps_ahead <- function(fit, path, ask) {
  past <- seq_len(path$known)
  later <- seq.int(path$known + 1, length(path$y))
  one_exact <- length(later) == 1 && !ask$cumulative &&
    (ask$engine == "exact" || !feeds_back_unseen(path))
  if (has_feedback(path$model) && !one_exact) {
    return(feedback_steps(fit, path, ask))
  }
  simulated <- ask$cumulative || ask$engine == "simulated"
  steps <- if (!simulated) {
    affordable_steps(
      fit, path, ask$engine,
      first = path$known + 1, probs = ask$probs, pmf = ask$pmf
    )
  }
  if (!is.null(steps)) {
    steps$fitted <- steps$mean[past]
    steps[c("mean", "variance")] <- list(
      steps$mean[later], steps$variance[later]
    )
    return(steps)
  }
  steps <- simulated_steps(fit, path, ask)
  # A total's mean is the sum of the means, which need no simulation.
  each <- if (ask$cumulative) affordable_steps(fit, path, "auto")
  if (!is.null(each)) {
    steps$each <- lapply(each[c("mean", "variance")], `[`, later)
    steps$mean <- cumsum(steps$each$mean)
  }
  steps$fitted <- each$mean[past] %||% past_means(fit, path)
  steps
}

# NULL if the engine was left to choose, and the exact one is too slow.
affordable_steps <- function(fit, path, engine, ...) {
  budget <- if (engine == "auto" && is_frozen(path$model)) {
    filter_budgets[["forecast"]]
  }
  tryCatch(fit_steps(fit, path, engine, budget = budget, ...),
    renewalts_error_too_large = function(e) {
      if (is.null(budget) || identical(e$argument, "pmf")) stop(e)
    }
  )
}

past_means <- function(fit, path) {
  if (path$known > 0) {
    fit_steps(fit, path_times(path, seq_len(path$known)), "auto")$mean
  }
}

draw_steps <- function(fit, draws, future, ask) {
  if (!ask$engine %in% c("auto", "exact", "simulated")) {
    stop_argument(
      "engine", ask$engine,
      "\"auto\", \"exact\" or \"simulated\" for a posterior"
    )
  }
  distinct <- distinct_draws(draws)
  mixed_steps(draw_paths(fit, distinct$draws, future), distinct$weights, ask)
}

# Past the first step, the level depends on counts yet to come. The means are
# still exact.
feedback_steps <- function(fit, path, ask) {
  if (!ask$engine %in% c("auto", "simulated")) stop_feedback_engine(ask$engine)
  steps <- simulated_steps(fit, path, ask)
  if (!feeds_back_unseen(path, path$known + 1)) {
    steps <- with_first_step(steps, steps_ahead(
      fit, path_times(path, seq_len(path$known + 1)),
      replace(ask, "cumulative", FALSE)
    ))
  }
  means <- feedback_path(path)$mean
  steps$mean <- if (ask$cumulative) cumsum(means) else means
  c(steps, list(fitted = past_means(fit, path)))
}

simulated_steps <- function(fit, path, ask) {
  ahead <- length(path$y) - path$known
  engine <- usual_engine(fit, path)
  draws <- with_private_stream(
    draw_future(path, engine, forecast_paths(ahead, engine == "exact"))
  )
  steps_of_paths(draws, path, ask)
}

new_forecast <- function(future, parts, ask, method) {
  level <- ask$level
  join <- function(field) bind_rows(lapply(parts, `[[`, field))
  keyed <- !is.null(future[[1]]$key)
  past <- future[[1]]$past$y
  ahead <- function(x) if (keyed) x else series_like(x, future[[1]]$y)
  quantiles <- join("quantiles")
  limits <- function(skip) {
    ahead(matrix(quantiles[, skip + seq_along(level)],
      ncol = length(level), dimnames = list(NULL, paste0(level, "%"))
    ))
  }
  beyond <- unlist(lapply(parts, function(x) x$beyond %||% (0 * x$mean)))
  structure(
    list(
      pred = ahead(join("mean")), se = ahead(sqrt(join("variance"))),
      median = ahead(quantiles[, 1]), lower = limits(1),
      upper = limits(1 + length(level)), level = level,
      pmf = if (ask$pmf) bind_pmfs(lapply(parts, `[[`, "pmf")),
      quantiles = if (!ask$pmf) list(probs = ask$probs, counts = quantiles),
      engine = roughest(join("engine")),
      x = if (keyed) unlist(lapply(future, function(x) x$past$y)) else past,
      fitted = if (keyed) {
        join("fitted")
      } else {
        series_like(join("fitted"), past)
      },
      method = method, beyond = if (ask$pmf) beyond,
      index = stacked_index(future), key = if (keyed) key_table(future),
      cumulative = ask$cumulative,
      paths = unlist(lapply(parts, `[[`, "paths"))[1],
      steps = lapply(future, series_outline),
      history = lapply(future, function(x) series_outline(x$past))
    ),
    class = "renewal_forecast"
  )
}
