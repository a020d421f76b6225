#' Show a forecast
#'
#' @param x A forecast from [predict.renewal_fit()] or [renewal_forecast()].
#' @param history The number of past counts to draw; by default three times the
#'   steps ahead, and at least 50 and two seasons.
#' @param key For several series, the keys of those to draw; by default the
#'   first six. Give values of any one key column, or a list or data frame such
#'   as `list(region = "east")`.
#' @param actual Counts that have since come in, as for
#'   [accuracy()][accuracy.renewal_forecast], to draw over the fan.
#' @param type `"forecast"`, or `"pattern"` for the factors by which the
#'   forecaster's cycles and covariates multiply one series' mean; or
#'   `"delay"` for the share of a count that is reported by each delay.
#' @param probs Probabilities, for a long table with a row for each quantile.
#' @param share Whether to give each count as a share of its total. For a sum,
#'   that is the sum of the totals. A total that varies must have been given for
#'   the steps ahead.
#' @param digits Significant digits to print.
#' @param row.names,optional As in [as.data.frame()].
#' @param ... For `plot()`, graphical parameters; otherwise unused.
#' @return `as.data.frame()` gives a row for each step: its `time`, `pred`,
#'   `se`, `median`, and limits such as `lower_80` and `upper_80`. Any key comes
#'   first, and the data's own times last, as `index`. With `probs` each step
#'   has its `horizon`, and a row for each `prob` with its `quantile`. `print()`
#'   and `plot()`, which draws a fan, return `x` invisibly.
#' @examples
#' rain <- read.csv(system.file("extdata", "rain.csv", package = "renewalts"))
#' seattle <- ts(rain$seattle, start = 2012, frequency = 365.25 / 7)
#' fit <- renewal_fit(seattle, size = 7, harmonics = 1, shock = TRUE, order = 1)
#' ahead <- predict(fit, n.ahead = 52, level = c(50, 80, 95))
#' plot(ahead)
#' head(as.data.frame(ahead))
#' @export
plot.renewal_forecast <- function(x, history = NULL, ..., key = NULL,
                                  actual = NULL, type = "forecast",
                                  share = FALSE) {
  x <- on_scale(check_forecast(x), share)
  if (!is.null(history)) history <- check_count(history, "history", 0)
  type <- check_choice(type, "type", c("forecast", "pattern", "delay"))
  if (type != "forecast") {
    if (type == "delay") {
      plot_delays(x, ...)
    } else {
      plot_effects(x, history, key, ...)
    }
    return(invisible(x))
  }
  if (!is.null(actual)) actual <- actual_counts(x, actual)
  shown <- chosen_series(x$steps, key)
  in_panels(length(shown), one_legend = TRUE, for (i in shown) {
    draw_fan(fan_of(x, i, history, actual), x, ...)
  })
  invisible(x)
}

# What a fan chart of series `i` shows. By default the history holds two of the
# shortest cycle, or of a week of hours. A running total is on another scale
# from the counts before it, so for that it holds nothing.
fan_of <- function(x, i, history, actual = NULL) {
  steps <- series_lengths(x$steps)
  rows <- sum(steps[seq_len(i - 1)]) + seq_len(steps[i])
  past <- x$history[[i]]
  cycle <- x$about$period %||% stats::frequency(past$y)
  history <- history %||% if (x$cumulative) {
    0
  } else {
    max(
      3 * length(rows), 50, if (cycle < 200) 2 * ceiling(cycle),
      if (cycle == 24) 336
    )
  }
  shown <- utils::tail(seq_along(past$y), history)
  times <- axis_times(x$steps[[i]])
  list(
    time = times, past_time = axis_times(past)[shown], past = past$y[shown],
    ranges = range_rows(past$ranges, shown),
    step = axis_step(unique(c(axis_times(past)[length(past$y)], times))),
    pred = as.vector(x$pred)[rows],
    actual = if (!is.null(actual)) (actual / (x$denominator %||% 1))[rows],
    reported = x$reported[rows],
    partial = x$partial[rows] %||% logical(length(rows)),
    lower = unclass(x$lower)[rows, , drop = FALSE],
    upper = unclass(x$upper)[rows, , drop = FALSE],
    title = series_title(
      past, if (all(horizons_of(x) <= 0)) "Nowcast" else "Forecast"
    )
  )
}

count_label <- function(x) {
  labels <- if (is_share(x)) {
    c("Share", "Running share")
  } else {
    c("Count", "Running total")
  }
  labels[1 + x$cumulative]
}

fan_shades <- function(count) {
  grDevices::colorRampPalette(c("#DCE9F5", "#7FB0D9"))(count)
}

draw_fan <- function(fan, x, ...) {
  time <- as.numeric(fan$time)
  # The blocks are padded, so that an interval of one count can be seen.
  span <- range(
    fan$past, fan$ranges, fan$lower, fan$upper, fan$pred, fan$actual,
    fan$reported, finite = TRUE
  )
  pad <- if (is_share(x)) 0 else min(0.5, 0.02 * max(diff(span), 1))
  new_panel(list(
    xlim = range(
      fan$time - fan$step / 2, fan$time + fan$step / 2, fan$past_time
    ),
    ylim = with_headroom(span + c(-pad, pad), 0.12), xlab = "Time",
    ylab = count_label(x), main = fan$title
  ), ..., whole_y = !is_share(x), most = span[2])
  widest <- order(-x$level)
  shades <- fan_shades(length(widest))
  for (i in seq_along(widest)) {
    draw_band(
      time, fan$lower[, widest[i]], fan$upper[, widest[i]], fan$step, shades[i],
      pad
    )
  }
  draw_ranges(as.numeric(fan$past_time), fan$ranges)
  draw_series(as.numeric(fan$past_time), fan$past)
  draw_model(time, fan$pred)
  named <- rev(some_of(length(widest), 4))
  known <- !is.null(fan$actual)
  if (known) {
    graphics::points(time, fan$actual, pch = 16, col = ink$accent, cex = 0.8)
  }
  graphics::points(
    time[fan$partial], fan$pred[fan$partial], pch = 4, cex = 1.6, lwd = 1.5
  )
  graphics::points(time, fan$reported %||% (NA * time), pch = 1, cex = 0.8)
  marks <- c(
    Actual = known, Partial = any(fan$partial),
    `So far` = !is.null(fan$reported)
  )
  top_legend(
    c("Mean", paste0(x$level[widest][named], "%"), names(which(marks))),
    col = c(ink$model, shades[named], c(ink$accent, "black", "black")[marks]),
    pch = c(16, rep(15, length(named)), c(16, 4, 1)[marks]),
    pt.cex = c(0.9, rep(2, length(named)), c(0.9, 1.2, 0.9)[marks])
  )
}

# The effect of each cycle, and of the covariates, on each chosen series:
# over the last of its data and ahead.
plot_effects <- function(x, history, key, ...) {
  x <- check_own_forecast(x, "x", "`type = \"pattern\"`")
  shown <- chosen_series(x$steps, key, 1)
  effects <- if (!is_total(x)) {
    places <- series_places(x$steps[shown], forecast_terms(x)$series)
    lapply(places, series_effects, x$forecaster)
  }
  if (is.null(effects[[1]])) {
    stop_unsupported(
      "`type = \"pattern\"` draws the regression's cycles and effects, and ",
      "this forecast is a total or has no regression."
    )
  }
  count <- sum(lengths(effects))
  if (count == 0) {
    stop_unsupported("This forecast has no cycle and no covariate to draw.")
  }
  in_panels(count, columns = length(shown), for (j in seq_along(shown)) {
    past <- x$history[[shown[j]]]
    time <- c(axis_times(past), axis_times(x$steps[[shown[j]]]))
    for (name in names(effects[[j]])) {
      part <- effects[[j]][[name]]
      # By default a cycle is seen to come round twice.
      back <- history %||% max(2 * (part$steps %||% 50), 28)
      title <- paste(c(series_title(past, NULL), name), collapse = ": ")
      draw_part(time, exp(part$effect), length(past$y), back, title, ...)
    }
  })
}

series_effects <- function(i, forecaster) {
  part <- Find(function(x) i %in% x$series, forecaster$members[1][[1]]$parts)
  if (!is.null(part)) {
    member_effects(part$trained, panel_part(trained_panel(forecaster), i))
  }
}

draw_part <- function(time, factor, known, history, title, ...) {
  shown <- seq_along(time) > known - history
  new_panel(list(
    xlim = range(time[shown]), ylim = range(1, factor[shown]), xlab = "Time",
    ylab = "Factor", main = title
  ), ...)
  time <- as.numeric(time)
  graphics::abline(h = 1, lty = 3, col = ink$rule)
  graphics::lines(time[shown], factor[shown], col = ink$data)
  ahead <- seq(known, length(time))
  graphics::lines(time[ahead], factor[ahead], col = ink$model, lwd = 2)
}

plot_delays <- function(x, ...) {
  shares <- 100 * x$about$delays$shares
  if (length(shares) == 0) {
    stop_unsupported(
      "`type = \"delay\"` needs a forecast from late reports. Give `reported` ",
      "or `version` to `renewal_forecast()`."
    )
  }
  delay <- seq_along(shares) - 1
  new_panel(list(
    xlim = range(delay) + c(-0.5, 0.5), ylim = range(0, 100, shares),
    xlab = "Delay, in steps", ylab = "Percent of the final count",
    main = "Reported by each delay"
  ), ..., whole_x = TRUE)
  draw_bars(delay, diff(c(0, shares)), 0.7)
  graphics::abline(h = 100, lty = 3, col = ink$rule)
  draw_model(delay, shares)
}
