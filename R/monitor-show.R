#' @rdname renewal_monitor
#' @export
as.data.frame.renewal_monitor <- function(x, row.names = NULL, optional = FALSE,
                                          ...) {
  check_monitor(x, "x")$table
}

#' @rdname renewal_monitor
#' @export
tidy.renewal_monitor <- function(x, ...) {
  check_no_dots(...)
  as.data.frame(x)
}

#' @rdname renewal_monitor
#' @export
summary.renewal_monitor <- function(object, ...) {
  check_no_dots(...)
  states <- alarm_states(check_monitor(object, "object"))
  `rownames<-`(states$table[states$order, ], NULL)
}

# The `table` that summary() gives of the series, and their `order` from the
# most alarming.
alarm_states <- function(x) {
  table <- x$table
  counts <- series_lengths(x$steps)
  series <- rep(seq_along(counts), counts)
  latest <- function(rows) {
    replace(rep(NA_integer_, length(counts)), series[rows], rows)
  }
  observed <- unlist(
    lapply(x$steps, function(one) least_counts(one$y, one$ranges))
  )
  seen <- !is.na(observed)
  last <- latest(which(seen))
  alarm <- table$alarm[last] %in% TRUE
  last_quiet <- pmax(latest(which(seen & !table$alarm)), 0, na.rm = TRUE)
  run <- table$alarm & seq_along(seen) > last_quiet[series]
  used <- run | seq_along(seen) %in% last
  sums <- function(values) add_up(ifelse(used, values, 0), series) + 0 * last
  time <- table[[length(x$steps[[1]]$key) + 1]]
  states <- keyed_table(key_table(x$steps, 1), list(
    alarm = alarm, since = time[latest(rev(which(run)))],
    observed = sums(observed), expected = sums(table$expected),
    ratio = sums(observed) / sums(table$expected),
    p_value = table$p_value[last],
    alarms = tabulate(series[table$alarm], length(counts))
  ))
  steps_since <- cumsum(counts) - latest(which(table$alarm))
  rank <- ifelse(alarm, table$p_value[last], steps_since)
  list(table = states, order = order(!alarm, rank))
}

#' @rdname renewal_monitor
#' @export
print.renewal_monitor <- function(x, digits = 4, ...) {
  x <- check_monitor(x, "x")
  alarms <- x$table[x$table$alarm, names(x$table) != "alarm", drop = FALSE]
  say(
    if (x$chart == "cusum") {
      c(
        "CUSUM for a rise by a factor of ", number(x$shift), ", with limit ",
        paste(unique(number(range(x$limit), digits)), collapse = " to ")
      )
    } else {
      c(
        "Shewhart chart with alpha = ", number(x$alpha),
        if (x$lag > 1) {
          c(", against the forecasts from 1 and ", x$lag, " steps before")
        }
      )
    }
  )
  say(
    "Baseline: ", x$baseline,
    if (x$cleaned > 0) c(", cleaned of ", counted(x$cleaned, "high count"))
  )
  say(
    counted(nrow(alarms), "alarm"), " in ",
    counted(sum(!is.na(x$table$observed)), "count"),
    if (length(x$steps) > 1) c(" of ", big_number(length(x$steps)), " series"),
    ". With no outbreak", if (length(x$notes) > 0) " and a baseline that fits",
    ", expect ", number(x$false_alarms, 2), " false alarm",
    if (signif(x$false_alarms, 2) != 1) "s", "."
  )
  states <- alarm_states(x)
  now <- utils::head(states$order, sum(states$table$alarm))
  if (length(x$steps) > 1 && length(now) > 0) {
    say(
      "Now in alarm: ", few_keys(key_table(x$steps[now], 1), 10), ".",
      indent = 2
    )
  }
  if (nrow(alarms) > 0) {
    cat("\n")
    alarms <- shown_alarms(alarms, x)
    rounded <- intersect(
      c("expected", "p_value", "statistic", "reported_share"), names(alarms)
    )
    alarms[rounded] <- lapply(alarms[rounded], significant, digits)
    print(alarms, row.names = FALSE)
  }
  for (note in x$notes) say("Note: ", note, indent = 6)
  invisible(x)
}

# Up to 10 alarms, under a heading if that is not all. They are each series'
# last, then each one's last but one, and so on, so that no series hides
# another.
shown_alarms <- function(alarms, x) {
  latest <- -step_clock(x$steps)[x$table$alarm]
  # Of several series, those with the latest alarms come first.
  in_order <- function(rows) {
    by_time <- order(latest[rows] * (length(x$steps) > 1), rows)
    alarms[rows[by_time], , drop = FALSE]
  }
  if (nrow(alarms) <= 10) {
    return(in_order(seq_along(latest)))
  }
  series <- series_of(x$steps)[x$table$alarm]
  later <- stats::ave(series, series, FUN = function(x) rev(seq_along(x)))
  count <- length(unique(series))
  say(if (count == 1) {
    "The last 10:"
  } else if (count <= 10) {
    c("The last of each of the ", count, " series that sounded:")
  } else {
    c("The last of 10 of the ", big_number(count), " series that sounded:")
  })
  in_order(order(later, latest)[1:10])
}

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

check_monitor <- function(x, name) {
  x <- check_object(x, name, "renewal_monitor", "a result of a monitor")
  check_parts(c(table = is.data.frame(x$table), steps = is.list(x$steps)))
  x
}
