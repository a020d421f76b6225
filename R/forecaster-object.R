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
#   notes, failed    as its help page has them.
# One of sums has its `terms`, as forecast_terms() describes them, and marks the
# rows that are `partial`. One from subset() has its terms too, and as `subset`
# the keys that were asked for.
new_forecast <- function(steps, history, mean, variance, level, quantiles, pmf,
                         beyond, most, fitted, method, engine, cumulative,
                         paths = NULL, law = NULL, request = NULL, about = NULL,
                         notes = NULL, failed = NULL,
                         terms = NULL, partial = NULL, calendar = NULL,
                         forecaster = NULL, back = 0, reported = NULL) {
  keyed <- !is.null(steps[[1]]$key)
  timed <- function(x, like = steps) {
    if (keyed) x else series_like(x, like[[1]]$y)
  }
  limits <- function(skip) {
    timed(matrix(quantiles$counts[, skip + seq_along(level)],
      ncol = length(level), dimnames = list(NULL, paste0(level, "%"))
    ))
  }
  past <- if (keyed) joined(history, "y") else history[[1]]$y
  new_object(class = "renewal_forecast", list(
    pred = timed(mean), se = timed(sqrt(variance)),
    median = timed(quantiles$counts[, 1]), lower = limits(1),
    upper = limits(1 + length(level)), level = level, pmf = pmf,
    quantiles = if (is.null(pmf)) quantiles, engine = engine, x = past,
    fitted = timed(fitted, history), method = method,
    beyond = if (!is.null(pmf)) beyond, index = stacked_index(steps),
    key = if (keyed) key_table(steps), cumulative = cumulative, paths = paths,
    steps = steps, history = history, most = most, notes = notes,
    failed = failed, law = law, request = request, about = about,
    terms = terms, partial = partial, calendar = calendar,
    back = back, reported = reported, forecaster = forecaster
  ))
}

# Values for each step as the forecast's rows have them, which may be running
# totals.
as_rows <- function(x, values) {
  series <- series_of(x$steps)
  if (x$cumulative) stats::ave(values, series, FUN = cumsum) else values
}

# Past times, which a nowcast has, end at horizon 0.
horizons_of <- function(x) {
  sequence(series_lengths(x$steps)) - as.integer(x$back)
}

is_total <- function(x) {
  !is.null(x$partial)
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

check_forecast <- function(x, name = "x") {
  check_object(x, name, "renewal_forecast", "a forecast")
}

# The forecast, which must be the forecaster's for `what` to be possible.
check_own_forecast <- function(x, name, what) {
  x <- check_forecast(x, name)
  if (is.null(x$request)) stop_forecast_again(what, "`renewal_forecast()`")
  x
}

# The forecast, which must be able to draw joint paths.
check_joint_forecast <- function(x, name, what) {
  x <- check_forecast(x, name)
  if (is.null(x$forecaster)) {
    stop_forecast_again(what, "`predict()` or `renewal_forecast()`")
  }
  x
}

stop_forecast_again <- function(what, source) {
  stop_unsupported(
    what, " needs a forecast from this release's ", source, ". Make it again."
  )
}

# A forecast's predictive distributions. Quantile curves stand behind those that
# are calibrated or summed, and a table of probabilities behind a fit's, which
# so stay exact. A fit's forecast with no table has only some quantiles.

forecast_quantiles <- function(x, probs) {
  counts <- if (!is.null(x$law)) {
    curve_quantiles(x$law, probs)
  } else if (is.null(x$pmf)) {
    kept <- x$quantiles
    at <- match(round(probs, 10), round(kept$probs, 10))
    if (anyNA(at)) {
      stop_argument(
        "probs", probs[is.na(at)],
        "among those that a forecast with no `pmf` keeps",
        "Forecast again with `pmf = TRUE`, or with that interval in `level`."
      )
    }
    kept$counts[, at, drop = FALSE]
  } else {
    table_quantiles(x, probs)
  }
  counts / (x$denominator %||% 1)
}

table_quantiles <- function(x, probs) {
  beyond <- max(x$beyond, 0)
  if (any(probs > 1 - beyond & probs < 1)) {
    stop_argument(
      "probs", probs,
      paste0("below 1 - ", number(beyond, 2), ", where `pmf` ends")
    )
  }
  counts <- pmf_quantiles(x$pmf, probs)
  # Rounding in the sum would stop short of the largest possible count.
  last <- max.col(x$pmf > 0, "last") - 1
  unbounded <- (x$beyond %||% 0) > 0 | (x$most %||% (0 * last)) == Inf
  counts[, probs == 1] <- ifelse(unbounded, Inf, last)
  counts
}

# A forecast of counts out of a total, as shares of that total.

# The forecast as it is; or with `share`, a copy to be shown whose numbers are
# divided by each row's `denominator`. A share of a total of 0 is NA.
on_scale <- function(x, share) {
  if (!check_flag(share, "share")) {
    return(x)
  }
  total <- x$most
  if (is.null(total) || any(total == Inf)) {
    stop_argument(
      "share", TRUE, "FALSE for a forecast of counts with no total",
      "For shares, give the total as `size`."
    )
  }
  if (any(x$forecaster$panel$held)) {
    stop_data(
      "size", "varies and is not given for the steps ahead, and a share's ",
      "spread depends on it. Give the totals that you expect in `newdata`."
    )
  }
  # A period that has begun cannot reach its total, for the failures seen so
  # far.
  total <- total + as_rows(x, x$terms$failures %||% (0 * total))
  total <- replace(total, total == 0, NA)
  fields <- c("pred", "se", "median", "lower", "upper")
  x[fields] <- lapply(x[fields], `/`, total)
  x$history <- lapply(x$history, function(one) {
    size <- replace(one$size %||% NA, one$size == 0, NA)
    one$y <- one$y / size
    one$ranges <- if (!is.null(one$ranges)) pmin(one$ranges / size, 1)
    one
  })
  x$denominator <- total
  x
}

is_share <- function(x) {
  !is.null(x$denominator)
}
