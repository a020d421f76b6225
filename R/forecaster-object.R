# The one class of forecast, whether from the forecaster or from a fit.

check_coverage <- function(level) {
  level <- check_numbers(level, "level", 0, 100, open = c(TRUE, TRUE))
  if (all(level < 1)) 100 * level else level
}

# The median, then the lower limits, then the upper ones.
coverage_probs <- function(level) {
  c(0.5, (1 - level / 100) / 2, (1 + level / 100) / 2)
}

# Every forecast has:
#   steps, history   for each series, the outline of its future and of its past;
#   mean, variance   a value for each step of each series;
#   quantiles        their `counts` at `probs`, the median and limits first;
#   pmf, beyond      their probabilities, or NULL;
#   most             the largest count that each can be;
#   fitted           the one-step means of the data;
#   calendar         that of its index, or NULL;
#   method, engine   how it was made, and from how many simulated `paths`;
#   forecaster       what was trained or fitted, for its joint paths.
# One of sums, or from renewal_forecast(), has its quantile curves as `law`. The
# latter also has:
#   request          from which it can be made again;
#   about            what summary() says of its members;
#   back, reported   how many of each series' steps are past times, and the
#                    count so far at each step;
#   fits, notes, failed   as its help page has them.
# One of sums has its `terms`, as forecast_terms() describes them, and marks the
# rows that are `partial`. One from subset() has its terms too, and as `subset`
# the keys that were asked for.
new_forecast <- function(steps, history, mean, variance, level, quantiles, pmf,
                         beyond, most, fitted, method, engine, cumulative,
                         paths = NULL, law = NULL, request = NULL, about = NULL,
                         fits = NULL, notes = NULL, failed = NULL,
                         terms = NULL, partial = NULL, calendar = NULL,
                         forecaster = NULL, back = NULL, reported = NULL) {
  keyed <- !is.null(steps[[1]]$key)
  timed <- function(x, like = steps) {
    if (keyed) x else series_like(x, like[[1]]$y)
  }
  limits <- function(skip) {
    timed(matrix(quantiles$counts[, skip + seq_along(level)],
      ncol = length(level), dimnames = list(NULL, paste0(level, "%"))
    ))
  }
  past <- if (keyed) unlist(lapply(history, `[[`, "y")) else history[[1]]$y
  structure(
    list(
      pred = timed(mean), se = timed(sqrt(variance)),
      median = timed(quantiles$counts[, 1]), lower = limits(1),
      upper = limits(1 + length(level)), level = level, pmf = pmf,
      quantiles = if (is.null(pmf)) quantiles, engine = engine, x = past,
      fitted = timed(fitted, history), method = method,
      beyond = if (!is.null(pmf)) beyond, index = stacked_index(steps),
      key = if (keyed) key_table(steps), cumulative = cumulative, paths = paths,
      steps = steps, history = history, most = most, fits = fits, notes = notes,
      failed = failed, law = law, request = request, about = about,
      terms = terms, partial = partial, calendar = calendar,
      back = back, reported = reported, forecaster = forecaster,
      format = current_format(forecast_migrations)
    ),
    class = "renewal_forecast"
  )
}

forecast_migrations <- list(
  # Format 1 had no distribution, and the first release's had one series and no
  # outlines.
  function(x) {
    x$steps <- x$steps %||% list(list(y = x$pred))
    x$history <- x$history %||% list(list(y = x$x))
    x
  },
  # Format 2 had the calendar in `about`, and kept no forecaster.
  function(x) {
    x["calendar"] <- list(x$about$calendar)
    x
  },
  # Format 3 read its table with other defaults, and its regression had no terms
  # for new series.
  function(x) {
    if (!is.null(x[["request"]])) x$request <- migrated_request(x$request)
    for (k in seq_along(x[["forecaster"]]$members$regression$parts)) {
      part <- x$forecaster$members$regression$parts[[k]]
      part$trained$coefficients <- with_new_terms(part$trained$coefficients)
      x$forecaster$members$regression$parts[[k]] <- part
    }
    x
  }
)

check_forecast <- function(x, name = "x") {
  # Format 1 did not record itself.
  if (!missing(x) && inherits(x, "renewal_forecast") && is.list(x)) {
    x$format <- x[["format"]] %||% 1L
  }
  check_object(x, name, "renewal_forecast", "a forecast", forecast_migrations)
}

# The forecast, which must be the forecaster's for `what` to be possible.
check_own_forecast <- function(x, name, what) {
  x <- check_forecast(x, name)
  if (is.null(x[["request"]])) {
    stop_unsupported(
      what, " needs a forecast from this release's `renewal_forecast()`. Make ",
      "it again with that."
    )
  }
  x
}

# The forecast, which must be able to draw joint paths. A fit's can, unless an
# earlier release saved it.
check_joint_forecast <- function(x, name, what) {
  x <- check_forecast(x, name)
  if (is.null(x[["request"]] %||% x[["forecaster"]])) {
    stop_unsupported(
      what, " needs a forecast from this release. Make it again, with ",
      "`predict()` or `renewal_forecast()`."
    )
  }
  x
}

# Values for each step as the forecast's rows have them, which may be running
# totals.
as_rows <- function(x, values) {
  series <- rep(seq_along(x$steps), series_lengths(x$steps))
  if (isTRUE(x$cumulative)) stats::ave(values, series, FUN = cumsum) else values
}

# Past times, which a nowcast has, end at horizon 0.
horizons_of <- function(x) {
  sequence(series_lengths(x$steps)) - as.integer(x[["back"]] %||% 0)
}

is_total <- function(x) {
  !is.null(x[["partial"]])
}

# A `pmf` that was not asked for is left out past 80 MB.
usual_pmf_cells <- 1e7

# The forecast that has these `curves`, with further fields in `...`. The `mean`
# of a sum is given, since it is known better than its paths would tell it.
forecast_of_curves <- function(curves, request, ..., mean = NULL,
                               level = request$level) {
  moments <- curve_moments(curves)
  probs <- coverage_probs(level)
  table <- if (!isFALSE(request$pmf)) {
    curve_pmf(curves, if (is.null(request$pmf)) usual_pmf_cells else most_cells)
  }
  if (isTRUE(request$pmf) && is.null(table)) stop_wide_pmf()
  new_forecast(
    mean = mean %||% moments$mean, variance = moments$variance, level = level,
    quantiles = list(probs = probs, counts = curve_quantiles(curves, probs)),
    pmf = table$pmf, beyond = table$beyond, most = curves$most, law = curves,
    request = request, ...
  )
}

limit_columns <- function(lower, upper, level) {
  columns <- lapply(seq_along(level), function(i) {
    list(as.vector(lower[, i]), as.vector(upper[, i]))
  })
  stats::setNames(
    unlist(columns, FALSE), paste0(c("lower_", "upper_"), rep(level, each = 2))
  )
}

# A request from before forecasts had format 4, which has no entry `running`.
migrated_request <- function(request) {
  if (!"running" %in% names(request$reading) && is.null(request$reports)) {
    request$reading <- with_earlier_defaults(request$reading)
  }
  request
}

# The coefficients of format 3, with two more of 0 at the end of each half.
with_new_terms <- function(coefficients) {
  padded <- function(x) c(rbind(matrix(x, ncol = 2), 0, 0))
  old <- padded(rep(1, length(coefficients$mean))) == 1
  covariance <- matrix(0, length(old), length(old))
  covariance[old, old] <- coefficients$covariance
  coefficients[c("mean", "spread", "covariance")] <- list(
    padded(coefficients$mean), padded(coefficients$spread), covariance
  )
  coefficients
}
