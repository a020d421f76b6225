# A monitor's plots.

# The series that a plot shows.
shown_series <- function(x, key) {
  if (!is.null(key)) {
    return(chosen_series(x$steps, key))
  }
  ranked <- alarm_states(x)$order
  ranked[chosen_series(x$steps[ranked], NULL)]
}

#' @rdname renewal_monitor
#' @export
plot.renewal_monitor <- function(x, history = NULL, ..., key = NULL) {
  x <- check_monitor(x, "x")
  if (!is.null(history)) history <- check_count(history, "history", 0)
  shown <- shown_series(x, key)
  rows <- split_rows(series_lengths(x$steps))
  sums <- x$chart == "cusum" && length(shown) == 1
  count <- length(shown)
  columns <- if (count > 2) grid_columns(count) else 1
  in_panels(count + sums, columns = columns, one_legend = count > 1, {
    for (i in shown) {
      table <- x$table[rows[[i]], ]
      past <- utils::tail(seq_along(x$history[[i]]$y), history %||% nrow(table))
      span <- draw_chart(x$steps[[i]], table, x$history[[i]], past, ...)
      if (sums) draw_cusum(x$steps[[i]], table, x$limit[i], span, ...)
    }
  })
  invisible(x)
}

# Draws these `rows` of the `past` too, and returns the span of the times.
draw_chart <- function(series, table, past, rows, ...) {
  before <- if (length(rows) > 0) axis_times(past)[rows]
  times <- axis_times(series)
  span <- range(times, before)
  time <- as.numeric(times)
  least <- least_counts(series$y, series$ranges)
  top <- max(least, past$y[rows], table$expected, 1, na.rm = TRUE)
  # A threshold far above every count would flatten them.
  top <- max(top, pmin(table$threshold, 3 * top))
  new_panel(list(
    xlim = span, ylim = with_headroom(c(0, top)), xlab = "Time", ylab = "Count",
    main = series_title(series, "Counts and thresholds")
  ), ..., whole_y = TRUE, most = top)
  step <- axis_step(c(as.numeric(before), time))
  draw_band(time, 0 * time, pmin(table$threshold, top), step, ink$band)
  graphics::lines(time, table$expected, col = ink$model)
  draw_ranges(as.numeric(before), range_rows(past$ranges, rows))
  draw_ranges(time, series$ranges)
  draw_series(c(as.numeric(before), time), c(past$y[rows], series$y))
  draw_alarms(time, least, table$alarm)
  top_legend(c("Expected", "Up to threshold", "Alarm"),
    col = c(ink$model, ink$band, ink$accent), pch = c(NA, 15, 17),
    lty = c(1, NA, NA), pt.cex = c(1, 2, 1.1), seg.len = 1.2
  )
  span
}

draw_cusum <- function(series, table, limit, span, ...) {
  time <- as.numeric(axis_times(series))
  top <- max(limit, table$statistic[is.finite(table$statistic)])
  new_panel(list(
    xlim = span, ylim = c(0, top), xlab = "Time", ylab = "Sum of log ratios",
    main = "CUSUM and its limit"
  ), ...)
  graphics::abline(h = limit, lty = 2, col = ink$model)
  draw_series(time, pmin(table$statistic, top))
  draw_alarms(time, pmin(table$statistic, top), table$alarm)
}

draw_alarms <- function(time, height, alarm) {
  graphics::points(time[alarm], height[alarm], pch = 17, col = ink$accent)
}

#' @rdname autoplot.renewal_fit
#' @exportS3Method ggplot2::autoplot
autoplot.renewal_monitor <- function(object, history = NULL, ..., key = NULL) { # nolint
  check_no_dots(...)
  x <- check_monitor(object, "object")
  if (!is.null(history)) history <- check_count(history, "history", 0)
  rows <- split_rows(series_lengths(x$steps))
  table <- bind_rows(lapply(shown_series(x, key), function(i) {
    chart_rows(x$steps[[i]], x$table[rows[[i]], ], x$history[[i]], history)
  }))
  table$series <- factor(table$series, unique(table$series))
  watched <- table[!is.na(table$expected), ]
  ggplot2::ggplot(table, columns_as(x = "time", y = "count")) +
    ggplot2::geom_rect(
      columns_as(xmin = "from", xmax = "to", ymax = "threshold"), watched,
      ymin = 0, fill = ink$band, inherit.aes = FALSE
    ) +
    ggplot2::geom_line(
      columns_as(y = "expected"), watched, colour = ink$model
    ) +
    ggplot2::geom_line(colour = ink$data, na.rm = TRUE) +
    ggplot2::geom_point(
      data = table[table$alarm, ], colour = ink$accent, shape = 17, size = 2
    ) +
    ggplot2::expand_limits(y = 0) +
    ggplot2::labs(
      x = "Time", y = "Count", title = "Counts and thresholds",
      subtitle = "Shaded up to the threshold; triangles are alarms"
    ) +
    series_facets(!is.null(x$steps[[1]]$key))
}

# One series' rows for ggplot2, after so many of its `past` counts.
chart_rows <- function(series, table, past, history) {
  before <- utils::tail(seq_along(past$y), history %||% nrow(table))
  time <- c(axis_times(past)[before], axis_times(series))
  count <- c(past$y[before], least_counts(series$y, series$ranges))
  half <- axis_step(as.numeric(time)) / 2
  padded <- function(values) c(rep(NA, length(before)), values)
  top <- 3 * max(count, table$expected, 1, na.rm = TRUE)
  data.frame(
    series = series_title(series, ""), time, from = time - half,
    to = time + half, count, expected = padded(table$expected),
    threshold = padded(pmin(table$threshold, top)),
    alarm = padded(table$alarm) %in% TRUE
  )
}
