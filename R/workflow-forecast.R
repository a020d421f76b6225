#' Forecast any count series in one call
#'
#' Gives each series a model, allows for the uncertainty in it, and forecasts
#' whole distributions. It needs no attention, from two counts to many thousands
#' of series. To explain a series rather than forecast it, use [renewal_auto()].
#'
#' @section The method:
#' With no total, the counts are negative binomial about a level that follows
#' them: order 0 with a gamma shock and feedback. With a total they have a
#' latent process, and either a shock or order 1, whichever has the more
#' evidence. The mean has the covariates, harmonics of each period, and a trend
#' that is damped ahead. The harmonics of a period, and the trend, are shrunk
#' toward zero by as much as the counts' evidence favours, and what is left with
#' no weight is dropped. The other priors are those of [renewal_posterior()].
#' The forecast mixes over 24 draws from the normal approximation at the
#' posterior mode. If the one-step errors tend to run in one direction, the
#' noise after the first step is widened by their long-run variance. It has a
#' seed of its own, so it repeats and leaves your random numbers alone.
#'
#' The method may improve in later releases, and its numbers change.
#'
#' @section What it assumes:
#' Zeros at the start are left out if the series plainly began after them. So is
#' a covariate that is constant or aliased, and a season of which there are
#' under one and a half cycles. A total that varies, and whose future is not
#' given, stays at its last value. An outbreak that comes early is not
#' multiplied by the season's whole rise: the level lifts the mean to about 1.25
#' times the largest count at most, allowing for covariates and the trend. The
#' forecast's `notes` say which of these it did.
#'
#' @inheritParams renewal_fit
#' @inheritParams predict.renewal_fit
#' @inheritParams renewal_select
#' @param size The total that the counts are out of: one number, a value for
#'   each time, or a column of `data`; or `Inf` for no total. The future of a
#'   total that varies comes from `newdata`, or from further values of a vector.
#' @param key The column or columns that tell several series apart. Each gets a
#'   model of its own. One that fails is reported in a warning, and left out.
#' @param period The number of observations in a cycle, or several, or with an
#'   index their names. By default they come from the series or its index, and
#'   include the week for daily data and times of day.
#' @param ... `absent`, `extend` and `weeks`, as for [renewal_fit()]; and `pmf`,
#'   as for [predict.renewal_fit()].
#' @return A forecast, as from [predict.renewal_fit()]. It also has the `fits`,
#'   one for each series at its posterior mode; the `notes` on what was assumed,
#'   as a data frame; and with a key, a data frame of the series that `failed`.
#' @seealso [quantile.renewal_forecast()] and [plot.renewal_forecast()].
#' @examples
#' ahead <- renewal_forecast(ldeaths, size = Inf, n.ahead = 12)
#' ahead
#' plot(ahead)
#'
#' # A model for each city, and the quantiles in long form
#' rain <- read.csv(system.file("extdata", "rain.csv", package = "renewalts"))
#' long <- data.frame(
#'   week = rain$week, days = c(rain$seattle, rain$new_york),
#'   city = rep(c("Seattle", "New York"), each = nrow(rain))
#' )
#' \donttest{
#' both <- renewal_forecast(days ~ 1, long, size = 7, index = week, key = city)
#' as.data.frame(both, probs = c(0.1, 0.5, 0.9))
#' }
#' @export
renewal_forecast <- function(y, ...) {
  UseMethod("renewal_forecast", dispatch_on(y, ...))
}

#' @rdname renewal_forecast
#' @export
renewal_forecast.default <- function(y, size, n.ahead = 1, ..., newdata = NULL,
                                     level = c(80, 95), cumulative = FALSE,
                                     index = NULL, key = NULL, period = NULL,
                                     cl = NULL) {
  forecast_from(
    series_input(y, given_columns(if (!missing(y)) y)), match.call(),
    if (!missing(n.ahead)) list(n.ahead), newdata, level, cumulative, cl,
    period = period, ...
  )
}

#' @rdname renewal_forecast
#' @export
renewal_forecast.formula <- function(formula, data = NULL, size, n.ahead = 1,
                                     ..., newdata = NULL, level = c(80, 95),
                                     cumulative = FALSE, index = NULL,
                                     key = NULL, period = NULL, cl = NULL) {
  forecast_from(
    formula_input(formula, data, given_columns(data)), match.call(),
    if (!missing(n.ahead)) list(n.ahead), newdata, level, cumulative, cl,
    period = period, ...
  )
}

forecast_from <- function(input, call, count, newdata, level, cumulative, cl,
                          ..., pmf = NULL) {
  known <- function(..., n.ahead, newdata, level, cumulative, period, cl, pmf,
                    absent, extend, weeks) {
    check_no_dots(...)
  }
  known(...)
  ask <- forecast_ask(level, pmf, "auto", cumulative)
  check_cluster(cl)
  later <- NULL
  if (is.null(input$keys) && length(input$size) > length(input$counts)) {
    later <- input$size[-seq_along(input$counts)]
    input$size <- input$size[seq_along(input$counts)]
    input$given$size$value[[1]] <- input$size
  }
  faults <- count_faults(input)
  input$counts[faults$rows] <- NA
  setup <- forecaster_setup(input, ...)
  future <- forecaster_future(setup, count, newdata, later)
  rows <- sum(series_lengths(future))
  ask <- c(ask, forecaster_effort)
  ask$width <- (if (is.null(pmf)) forecaster_pmf_cells else most_cells) / rows

  # A task takes only its own series, so that its cost does not grow with them.
  tasks <- lapply(future, function(one) {
    fault <- if (!is.null(one$key)) {
      faults$errors[[paste0("k", key_codes(one$key))]]
    }
    list(future = one, fault = fault, input = own_input(setup$input, one$past))
  })
  setup[c("series", "input")] <- NULL
  results <- run_tasks(
    tasks, forecast_task, cl, setup, ask, call,
    progress = length(tasks) > 1
  )
  if (is.null(input$keys) && failed(results)) stop(results[[1]])
  bad <- failed(results)
  report_failed_series(future, results)
  joined_forecast(future, results, bad, ask, pmf)
}

# With this many paths, a probability of 2.5% is right to 0.2%. Only the first
# step's exact laws are mixed, and only if they are narrow enough to be as
# quick.
forecaster_effort <- list(paths = 6000, exact_steps = 1, cells = 1e6)

forecaster_setup <- function(input, period = NULL, absent = NULL, extend = NULL,
                             weeks = NULL, ...) {
  check_no_dots(...)
  setup <- set_up_fit(
    input, order = 0, period = period, absent = absent, extend = extend,
    weeks = weeks
  )
  if (is.null(period) && is.null(input$periods)) {
    with_likely_periods(setup)
  } else {
    setup
  }
}

# Without its future, a total that varies stays at its last value above zero.
forecaster_future <- function(setup, count, newdata, size) {
  if (!is.null(count)) {
    count <- check_count(count[[1]], "n.ahead", 1, most_ahead)
  }
  check_newdata(setup, newdata)
  tryCatch(future_series(setup, count, newdata, size),
    renewalts_error_data = function(e) {
      if (!identical(e$argument, "size")) stop(e)
      setup$series <- lapply(setup$series, function(series) {
        series$sizes <- series$size
        series$size <- utils::tail(c(1, series$size[series$size > 0]), 1)
        series
      })
      lapply(future_series(setup, count, newdata, size), function(one) {
        one$held_size <- length(one$past$sizes) > 1
        one$past$size <- one$past$sizes
        one$past$sizes <- NULL
        one
      })
    }
  )
}

forecast_task <- function(task, setup, ask, call) {
  if (!is.null(task$fault)) stop(task$fault)
  future <- without_level(task$future)
  series <- own_series(without_level(future$past), task$input)
  setup[c("series", "input")] <- list(list(series), task$input)
  setup$spec[c("size", "marginal")] <- list(
    max(series$size, 1), total_kind(list(series$size))
  )
  if (isTRUE(future$held_size)) {
    setup <- assuming(
      setup,
      "The total ahead is not given, so it is taken to stay at its last value."
    )
  }
  fit <- forecaster_fit(setup)
  fit$call <- call
  future$x <- future$x -
    rep(fit$design$centre - setup$design$centre, each = nrow(future$x))
  future <- with_columns(future, fit$design)
  future$past <- fit$series[[1]]
  future <- under_ceiling(fit, future)
  fit <- assuming(fit, future$assumption)
  steps <- draw_steps(fit, fit$draws, future, ask)
  steps$fitted <- past_means(fit, future_path(fit, future$past, future))
  list(fit = fit, steps = steps)
}
