check_monitor <- function(x, name) {
  x <- check_object(
    x, name, "renewal_monitor", "a result of `renewal_monitor()`",
    monitor_migrations
  )
  check_parts(c(table = is.data.frame(x$table), steps = is.list(x$steps)))
  x
}

#' @rdname renewal_monitor
#' @export
as.data.frame.renewal_monitor <- function(x, row.names = NULL, optional = FALSE,
                                          ...) {
  check_monitor(x, "x")$table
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
      c("Shewhart chart with alpha = ", number(x$alpha))
    }
  )
  say(
    "Baseline: ", x$baseline %||% fit_words(x$fit),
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
  now <- which(x$table$alarm[cumsum(series_lengths(x$steps))])
  if (length(x$steps) > 1 && length(now) > 0) {
    say(
      "Now in alarm: ", few_keys(key_table(x$steps[now], 1), 10), ".",
      indent = 2
    )
  }
  if (nrow(alarms) > 0) {
    cat("\n")
    alarms <- shown_alarms(alarms, x)
    rounded <- intersect(c("expected", "p_value", "statistic"), names(alarms))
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
  series <- cumsum(is_first_time(x$steps))[x$table$alarm]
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

#' @rdname renewal_monitor
#' @export
plot.renewal_monitor <- function(x, history = NULL, ..., key = NULL) {
  x <- check_monitor(x, "x")
  if (!is.null(history)) history <- check_count(history, "history", 0)
  shown <- chosen_series(x$steps, key)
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
