#' Show a forecast
#'
#' @param x A forecast from [predict.renewal_fit()].
#' @param history The number of past counts to draw.
#' @param digits Significant digits to print.
#' @param row.names,optional As in [as.data.frame()].
#' @param ... For `plot()`, graphical parameters; otherwise unused.
#' @return `as.data.frame()` gives a row for each step: its `time`, `pred`,
#'   `se`, `median`, and limits such as `lower_80` and `upper_80`. `print()` and
#'   `plot()`, which draws a fan, return `x` invisibly.
#' @examples
#' rain <- read.csv(system.file("extdata", "rain.csv", package = "renewalts"))
#' seattle <- ts(rain$seattle, start = 2012, frequency = 365.25 / 7)
#' fit <- renewal_fit(seattle, size = 7, harmonics = 1, shock = TRUE)
#' ahead <- predict(fit, n.ahead = 52, level = c(50, 80, 95))
#' plot(ahead)
#' head(as.data.frame(ahead))
#' @export
plot.renewal_forecast <- function(x, history = max(3 * length(x$pred), 50),
                                  ...) {
  history <- check_count(history, "history", 0)
  past <- utils::tail(seq_along(x$x), history)
  past_time <- stats::time(x$x)[past]
  time <- as.vector(stats::time(x$pred))
  step <- stats::deltat(x$pred)
  # The blocks are padded, so that an interval of one count can be seen.
  span <- range(x$x[past], x$lower, x$upper, na.rm = TRUE)
  pad <- min(0.5, 0.02 * max(diff(span), 1))
  new_panel(list(
    xlim = range(past_time, time - step / 2, time + step / 2),
    ylim = with_headroom(span + c(-pad, pad), 0.12), xlab = "Time",
    ylab = "Count", main = "Forecast"
  ), ..., whole_y = TRUE, most = span[2])
  widest <- order(-x$level)
  shades <- grDevices::colorRampPalette(c("#DCE9F5", "#7FB0D9"))(length(widest))
  for (i in seq_along(widest)) {
    draw_band(
      time, as.vector(x$lower[, widest[i]]),
      as.vector(x$upper[, widest[i]]),
      step, shades[i], pad
    )
  }
  draw_series(past_time, x$x[past])
  draw_model(time, as.vector(x$pred))
  top_legend(c("Mean", paste0(rev(x$level[widest]), "%")),
    col = c(ink$model, rev(shades)), pch = c(16, rep(15, length(widest))),
    pt.cex = c(0.9, rep(2, length(widest)))
  )
  invisible(x)
}

#' @rdname plot.renewal_forecast
#' @export
as.data.frame.renewal_forecast <- function(
  x, row.names = NULL,
  optional = FALSE,
  ...
) {
  columns <- list(
    time = stats::time(x$pred), pred = x$pred, se = x$se, median = x$median
  )
  for (i in seq_along(x$level)) {
    columns <- c(columns, stats::setNames(
      list(x$lower[, i], x$upper[, i]),
      paste0(c("lower_", "upper_"), x$level[i])
    ))
  }
  data.frame(lapply(columns, as.vector), row.names = row.names)
}

#' @rdname plot.renewal_forecast
#' @export
print.renewal_forecast <- function(x, digits = 4, ...) {
  say(x$method)
  say("Forecast distributions (", engine_words[[x$engine]], "):")
  table <- as.data.frame(x)[-1]
  names(table) <- c(
    "Mean", "SD", "Median", paste(c("Lo", "Hi"), rep(x$level, each = 2))
  )
  print(table_by_time(table, x$pred), digits = digits)
  invisible(x)
}

# Names the rows by month, quarter or time.
table_by_time <- function(table, series) {
  time <- as.vector(stats::time(series))
  frequency <- stats::frequency(series)
  steps <- round(time * frequency)
  rownames(table) <- if (frequency == 12) {
    paste(month.abb[steps %% 12 + 1], steps %/% 12)
  } else if (frequency == 4) {
    paste0(steps %/% 4, " Q", steps %% 4 + 1)
  } else {
    decimals <- if (all(is_whole(time))) {
      0
    } else {
      max(ceiling(log10(frequency)), 0) + 1
    }
    formatC(time, decimals, format = "f")
  }
  table
}
