# The forecast of a fit or a posterior.

# A forecast with no `pmf` keeps these quantiles, which include those that
# forecast hubs ask for.
kept_probs <- c(0.001, 0.005, 0.025, 1:99 / 100, 0.975, 0.995, 0.999)

# `pmf` is NULL if the user did not say. It is then given unless it is too
# large. With `draws` of the coefficients, the forecast is their mixture.
forecast_series <- function(fit, series_ahead, level = c(80, 95), pmf = NULL,
                            engine = "auto", cumulative = FALSE,
                            draws = fit$draws) {
  level <- check_coverage(level)
  engine <- check_engine(engine, "simulated")
  cumulative <- check_flag(cumulative, "cumulative")
  check_not_running(cumulative, fit$design)
  if (cumulative && !engine %in% c("auto", "simulated")) {
    stop_argument(
      "engine", engine, "\"auto\" or \"simulated\" for a running total"
    )
  }
  run <- function(pmf) {
    options <- new_forecast_options(
      c(coverage_probs(level), kept_probs), pmf, engine, cumulative
    )
    parts <- map_slowly(series_ahead, "Forecasting", function(one) {
      steps_ahead(fit, one, options, draws)
    })
    forecast <- forecast_of_steps(fit, series_ahead, parts, options, level)
    forecast$forecaster <- fit_forecaster(fit, series_ahead, draws)
    warn_if_misleading(fit, series_ahead, parts)
    as_running_totals(forecast)
  }
  tryCatch(run(is.null(pmf) || check_flag(pmf, "pmf")),
    renewalts_error_too_large = function(e) {
      if (!is.null(pmf) || !identical(e$argument, "pmf")) stop(e)
      inform(
        "pmf", "The forecast has no `pmf`, which would take over ",
        big_number(most_cells), " numbers. It has its means and quantiles."
      )
      run(FALSE)
    }
  )
}

# `parts` has each series' steps.
forecast_of_steps <- function(fit, series_ahead, parts, options, level) {
  join <- function(field) bind_rows(lapply(parts, `[[`, field))
  new_forecast(
    steps = lapply(series_ahead, series_outline),
    history = lapply(series_ahead, function(x) series_outline(x$past)),
    mean = join("mean"), variance = join("variance"), level = level,
    quantiles = list(probs = options$probs, counts = join("quantiles")),
    pmf = if (options$pmf) bind_pmfs(lapply(parts, `[[`, "pmf")),
    beyond = unlist(lapply(parts, function(x) x$beyond %||% (0 * x$mean))),
    most = unlist(
      lapply(series_ahead, most_ahead_of, options$cumulative, fit$model)
    ),
    fitted = join("fitted"), method = fit_words(fit),
    engine = roughest(join("engine")), cumulative = options$cumulative,
    paths = joined(parts, "paths")[1],
    calendar = fit$design$calendar
  )
}

# The largest that each count of a `series_ahead` can be, or each running total.
most_ahead_of <- function(series_ahead, cumulative, model) {
  most <- rep_len(
    if (is_bounded(model)) series_ahead$size else Inf, length(series_ahead$y)
  )
  if (cumulative) cumsum(most) else most
}

# What a fit's forecast keeps, to draw paths of its series independently. With
# one set of coefficients, and series that end together, it needs only their
# `datasets` and `engines`.
fit_forecaster <- function(fit, series_ahead, draws) {
  datasets <- lapply(series_ahead, weighted_model_data, fit = fit, draws = NULL)
  x <- list(
    engines = lapply(datasets, function(own) usual_engine(fit, own[[1]]))
  )
  if (is.null(draws) && !are_ragged(lapply(series_ahead, `[[`, "past"))) {
    x$paths <- datasets
  } else {
    x[c("fit", "series_ahead", "draws")] <- list(fit, series_ahead, draws)
  }
  structure(x, class = "renewal_fit_forecaster")
}

#' @export
series_sampler.renewal_fit_forecaster <- function(forecaster, terms, count, # nolint
                                                  mirrored) {
  function(i) {
    datasets <- forecaster$paths[[i]] %||%
      weighted_model_data(
        forecaster$fit, forecaster$series_ahead[[i]], forecaster$draws
      )
    1 * draw_mixed_paths(datasets, forecaster$engines[[i]], count)
  }
}

#' @export
align_forecast.renewal_fit_forecaster <- function(forecaster, x) { # nolint
  asked <- attr(forecaster$series_ahead, "asked")
  fit <- forecaster$fit
  if (is.null(asked) || isTRUE(fit$input$aligned)) {
    return(x)
  }
  fit <- carried_fit(fit, replace(fit$input, "aligned", TRUE), fit$arguments)
  series_ahead <- fit_series_ahead(fit, asked$count, asked$newdata, asked$size)
  aligned <- forecast_series(
    fit, series_ahead, x$level, cumulative = x$cumulative,
    draws = forecaster$draws
  )
  aligned$method <- x$method
  aligned$about$ended <- key_table(Filter(has_ended, fit$series), 1)
  aligned
}

# The series that have steps ahead. `count` is NULL if the user did not give the
# steps, and otherwise a list of that.
fit_series_ahead <- function(fit, count, newdata, size, default = 1) {
  series_ahead <- future_series(
    fit, check_steps(count), check_newdata(fit, newdata), size, default
  )
  attr(series_ahead, "asked") <- list(
    count = count, newdata = newdata, size = size
  )
  if (!is_shrunk(fit)) {
    return(series_ahead)
  }
  lapply(series_ahead, function(one) {
    held <- under_ceiling(fit, one)
    if (!identical(held$offset, one$offset)) inform("ceiling", ceiling_note)
    held
  })
}
