#' Forecast whole distributions
#'
#' Computes the distribution of each future count given the series, or of their
#' running total, at the estimated coefficients. To allow for the uncertainty of
#' those coefficients, use [predict.renewal_posterior()] or
#' [renewal_forecast()].
#'
#' @section The future:
#' Harmonics, keys and terms in the index alone continue by themselves, and so
#' do lags for as far as the data reach. Other covariates come from `newdata`.
#' If it has the fit's index column its rows are matched by time, and those up
#' to the end of the data are ignored; otherwise they are the next steps in
#' order. If it has the key, each series takes its own rows, and one with none
#' is left out. A key that the fit has not seen is a new series that follows the
#' table's end, unless the formula has the key as a factor. With a random level,
#' a known series is forecast given what its counts say of its level, and a new
#' series over the whole distribution of levels.
#'
#' A total that varies needs its future, from `size` or from the columns of
#' `newdata` that gave it in the data.
#'
#' @section Warnings:
#' With no total, a normal shock or a latent process makes the counts' mean
#' log-normal. There is a warning if over a third of a forecast's mean then
#' comes from counts that are both above any seen and in its top 1%; a gamma
#' shock and feedback have no such tail. A model that is chosen for you has none
#' either.
#'
#' @section Engines:
#' * `"exact"` is the exact filter. An exact fit uses it, and so does any other
#'   for which it is affordable.
#' * `"simulated"` draws 2,000 to 100,000 paths from the filtered state. It
#'   gives running totals, and forecasts for which the exact filter would take
#'   more than a few seconds. With feedback it gives every step but the first,
#'   though the means are still exact; after missing counts at the end of the
#'   data it gives the first too.
#' * `"particle"` is a particle filter with 400 to 2,000 particles, for other
#'   lifetimes and for a random number of units, at moderate sizes.
#' * `"matched"` gives a distribution on the counts the mean and error variance
#'   of the best linear predictor: a beta-binomial or negative binomial, or a
#'   narrowed binomial or Poisson. If no count has those moments, it takes the
#'   nearest that one can. It is used for quasi-likelihood fits at huge sizes,
#'   and when their estimate makes the series impossible.
#'
#' Simulated paths and particles have their own seed, so a forecast repeats
#' exactly and does not change the state of the random number generator.
#'
#' @param object A fit from [renewal_fit()].
#' @param n.ahead The number of steps; by default as many as `newdata` or `size`
#'   covers, or 1.
#' @param newdata The covariates for each step ahead, matched by name.
#' @param level The least coverage of each interval, in percent. Values that are
#'   all below 1 are read as fractions.
#' @param pmf Whether to keep the probabilities, of which there may be up to
#'   100 million. If there would be more and you did not ask, they are left out
#'   with a message.
#' @param engine `"auto"`, `"exact"`, `"particle"` or `"matched"`, and for a
#'   forecast also `"simulated"`; see [predict.renewal_fit()].
#' @param ... Unused.
#' @param size The future totals: one, or one for each step.
#' @param cumulative If `TRUE`, forecast the total of the counts from the first
#'   step ahead to each.
#' @return A list of class `renewal_forecast`. `pred` (the mean), `se` and
#'   `median` are series that continue the data's time. `lower` and `upper` are
#'   whole-number quantiles, with a column for each `level`. `pmf` has a row for
#'   each step and a column for each count from 0. With no total it stops in the
#'   far tail, and `beyond` is each row's remaining probability, at most about
#'   `1e-6`. `index` holds the future times if the data had their own. `engine`
#'   says how it was computed, `x` is the data, and `fitted` its one-step means.
#'
#'   With a key, the steps of all the series are stacked as plain vectors and
#'   matrices, and `key` is a data frame that names each one's series.
#' @seealso [plot.renewal_forecast()] for the fan chart and the table;
#'   [simulate()][renewal_sim] for whole paths.
#' @examples
#' rain <- read.csv(system.file("extdata", "rain.csv", package = "renewalts"))
#' fit <- renewal_fit(seattle ~ 1, rain,
#'   size = 7, index = week, harmonics = 1, shock = TRUE, order = 1
#' )
#' ahead <- predict(fit, n.ahead = 4)
#' ahead
#'
#' # The chance of at least five rainy days in each week
#' rowSums(ahead$pmf[, c("5", "6", "7")])
#'
#' # Rainy days in all, by the end of each week
#' predict(fit, n.ahead = 4, cumulative = TRUE)
#' @export
predict.renewal_fit <- function(object, n.ahead = 1, newdata = NULL,
                                level = c(80, 95), pmf = TRUE, engine = "auto",
                                ..., size = NULL, cumulative = FALSE) {
  check_no_dots(...)
  fit <- check_fit(object, "object")
  series_ahead <- fit_series_ahead(
    fit, if (!missing(n.ahead)) list(n.ahead), newdata, size
  )
  forecast_series(
    fit, series_ahead, level, if (!missing(pmf)) check_flag(pmf, "pmf"), engine,
    cumulative
  )
}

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
    warn_of_far_tail(fit, series_ahead, parts)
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

# Warns of a mean that is right under its model, and yet misleads.
warn_of_far_tail <- function(fit, series_ahead, parts) {
  model <- fit$model
  if (lognormal_sd(model) == 0) {
    return(invisible())
  }
  for (i in seq_along(parts)) {
    moments <- parts[[i]]$each %||% parts[[i]]
    most <- max(imputed_counts(series_ahead[[i]]$past), 1, na.rm = TRUE)
    at <- which(far_tail_share(moments, model$zeros, most) > 1 / 3)[1]
    if (!is.na(at)) {
      return(warn(
        "tail", "The mean ", counted(at, "step"), " ahead",
        key_suffix(series_ahead[[i]]), ", ", number(moments$mean[at], 3),
        ", rests on the far tail of a log-normal effect: counts that are rare ",
        "and above any seen. Trust the median and intervals more. ", tail_remedy
      ))
    }
  }
}

tail_remedy <- paste(
  "A fit with `shock = \"gamma\"` and `feedback = TRUE` in their place has no",
  "such tail."
)

# The share of each mean that comes from intensities above both the `most` seen
# and their own 99th percentile, for the log-normal with these moments. Weighted
# by size, a log-normal's logarithm is normal with its mean raised by sd^2.
far_tail_share <- function(moments, zeros, most) {
  mean <- moments$mean / (1 - zeros)
  square <- (moments$variance + moments$mean^2) / (1 - zeros) - mean
  sd <- sqrt(log(pmax(square / mean^2, 1)))
  from <- pmax(stats::qnorm(0.99), log(most / mean) / sd + sd / 2)
  stats::pnorm(from - sd, lower.tail = FALSE)
}
