# Tables and prints of an effect.

effect_columns <- c(
  "observed", "mean", "counterfactual", "difference", "lower", "upper", "total",
  "total_lower", "total_upper"
)

is_excess <- function(x) {
  identical(x$type, "forecast")
}

# Whether the two means differ at each time, by more than the filter's error.
is_moved <- function(x) {
  if (is_excess(x)) {
    return(!is.na(x$observed))
  }
  abs(x$difference) > 1e-8 * pmax(x$mean, x$counterfactual)
}

# Whether each time adds to its series' total. The last count of a running total
# holds the others.
is_added <- function(x) {
  added <- is_moved(x)
  series <- series_of(x$series)
  held <- duplicated(replace(series, !added, NA), fromLast = TRUE)
  added & !(held & series %in% which(vapply(x$history, is_running, NA)))
}

# The series that `newdata` changed, or all if it changed none.
changed_series <- function(x) {
  rows <- split_rows(series_lengths(x$series))
  moved <- is_moved(x)
  changed <- vapply(rows, function(own) any(moved[own]), NA)
  which(changed | !any(changed))
}

#' @rdname renewal_effect
#' @export
as.data.frame.renewal_effect <- function(x, row.names = NULL, optional = FALSE,
                                         ...) {
  x <- check_effect(x)
  table <- long_table(x$series, unclass(x)[c(
    effect_columns,
    if (is_excess(x)) c("ratio", "ratio_lower", "ratio_upper")
  )])
  if (!is.null(row.names)) rownames(table) <- row.names
  table
}

#' @rdname renewal_effect
#' @export
print.renewal_effect <- function(x, digits = 3, ...) {
  x <- check_effect(x)
  whole <- !series_of(x$series) %in% x$repeating
  moved <- is_moved(x) & whole
  overall <- number(x$overall, digits)
  say(if (is_excess(x)) {
    c("Observed less forecast, over ", counted(sum(moved), "count"), ":")
  } else {
    c(
      "Mean count less that under `newdata`",
      if (x$type == "conditional") ", at the level that the counts showed",
      ", over the ", counted(sum(moved), "time"), " at which they differ:"
    )
  })
  say(
    "Total ", overall[1], ", ", x$level, "% interval ", overall[2], " to ",
    overall[3]
  )
  if (any(moved)) {
    base <- sum(x$counterfactual[is_added(x) & whole])
    say(
      "That is ", number(x$overall[[1]] / sum(moved), digits), " a time, or ",
      number(100 * x$overall[[1]] / base, digits), "% of the ",
      big_number(signif(base, digits + 1)), " expected",
      if (!is_excess(x)) " otherwise", "."
    )
  }
  if (length(x$series) > 1) {
    changed <- changed_series(x)
    last <- cumsum(series_lengths(x$series))[utils::head(changed, 10)]
    table <- as.data.frame(x)[last, ]
    same <- length(x$series) - length(changed)
    cat("\n")
    say(
      "By series", if (length(changed) > 10) " (the first 10)",
      if (same > 0) c(", leaving out ", same, " that nothing changed"), ":"
    )
    shown <- c(
      seq_along(x$series[[1]]$key),
      match(utils::tail(effect_columns, 3), names(table))
    )
    print(table[shown], digits = digits, row.names = FALSE)
  }
  for (note in x$note) say("Note: ", note, indent = 6)
  invisible(x)
}

#' @rdname renewal_effect
#' @export
tidy.renewal_effect <- function(x, ...) {
  check_no_dots(...)
  x <- check_effect(x)
  last <- cumsum(series_lengths(x$series))
  sum_of <- function(values) {
    as.vector(rowsum(
      ifelse(is_added(x), values, 0),
      series_of(x$series)
    ))
  }
  keyed_table(key_table(x$series, 1), list(
    term = rep("total", length(last)), estimate = x$total[last],
    conf.low = x$total_lower[last], conf.high = x$total_upper[last],
    observed = sum_of(x$observed), expected = sum_of(x$counterfactual),
    ratio = sum_of(x$mean) / sum_of(x$counterfactual)
  ))
}

# Plots of an effect.

# For each series to draw, a table of its times with the effect's columns, the
# `low` and `high` ends of the band where the means differ, and the time at
# which the change `began`. A forecast's has some of the counts before it too.
effect_tables <- function(x, key) {
  among <- if (is.null(key)) changed_series(x) else seq_along(x$series)
  rows <- split_rows(series_lengths(x$series))
  moved <- is_moved(x)
  lapply(among[chosen_series(x$series[among], key, 3)], function(i) {
    own <- rows[[i]]
    banded <- replace(own, !moved[own] & !is_excess(x), NA)
    band <- x$band[banded, , drop = FALSE]
    time <- axis_times(x$series[[i]])
    table <- data.frame(
      time, lapply(unclass(x)[effect_columns], `[`, own), low = band[, 1],
      high = band[, 2]
    )
    if (is_excess(x)) {
      past <- x$history[[i]]
      shown <- utils::tail(seq_along(past$y), max(2 * length(own), 12))
      before <- table[rep(NA_integer_, length(shown)), ]
      before[c("time", "observed")] <- list(
        axis_times(past)[shown], past$y[shown]
      )
      table <- rbind(before, replace(table, "mean", NA_real_))
    }
    table$began <- time[which.max(moved[own])] - axis_step(table$time) / 2
    table$series <- series_title(x$series[[i]], "")
    table
  })
}

#' @rdname renewal_effect
#' @param which The panels to draw: 1 for the counts, and 2 for the running
#'   total. One panel of one series takes `main`, `xlab` and `ylab` for its own.
#' @export
plot.renewal_effect <- function(x, ..., key = NULL, which = 1:2) {
  x <- check_effect(x)
  which <- check_panels(which, 2)
  tables <- effect_tables(x, key)
  count <- length(which) * length(tables)
  several <- length(tables) > 1
  columns <- if (several) grid_columns(count, length(which)) else 1
  in_panels(count, columns = columns, one_legend = several, {
    for (table in tables) {
      if (1 %in% which) draw_counterfactual(table, ...)
      if (2 %in% which) draw_running_effect(table, x$level, ...)
    }
  })
  invisible(x)
}

draw_counterfactual <- function(x, ...) {
  new_panel(list(
    xlim = range(x$time),
    ylim = with_headroom(
      unlist(x[c("observed", "mean", "counterfactual", "low", "high")])
    ),
    xlab = "Time", ylab = "Count",
    main = if (nzchar(x$series[1])) x$series[1] else "Observed and expected"
  ), ..., whole_y = TRUE)
  time <- as.numeric(x$time)
  changed <- which(!is.na(x$low))
  for (at in split(changed, changed - seq_along(changed))) {
    draw_band(time[at], x$low[at], x$high[at], axis_step(time), ink$accent_band)
  }
  mark_start(x)
  draw_series(time, x$observed)
  graphics::lines(time, x$counterfactual, col = ink$accent, lwd = 2, lty = 2)
  graphics::lines(time, x$mean, col = ink$model, lwd = 2)
  shown <- c(TRUE, TRUE, !all(is.na(x$mean)))
  top_legend(
    c("Observed", "Expected", "Fitted")[shown], lty = c(1, 2, 1)[shown],
    col = c(ink$data, ink$accent, ink$model)[shown], lwd = c(1, 2, 2)[shown]
  )
}

# The line stops short of the legend.
mark_start <- function(x) {
  limits <- graphics::par("usr")
  graphics::segments(
    as.numeric(x$began[1]), limits[3],
    y1 = limits[4] - 0.12 * diff(limits[3:4]), lty = 3, col = ink$data
  )
}

draw_running_effect <- function(x, level, ...) {
  new_panel(list(
    xlim = range(x$time),
    ylim = range(0, x$total, x$total_lower, x$total_upper, na.rm = TRUE),
    xlab = "Time", ylab = "Difference",
    main = paste0(
      x$series[1], if (nzchar(x$series[1])) ": running" else "Running",
      " total, with a ", level, "% band"
    )
  ), ...)
  mark_start(x)
  x <- x[!is.na(x$total), ]
  time <- as.numeric(x$time)
  graphics::polygon(
    c(time, rev(time)), c(x$total_lower, rev(x$total_upper)), col = ink$band,
    border = NA
  )
  graphics::abline(h = 0, lty = 3, col = ink$rule)
  draw_model(time, x$total)
}

#' @rdname renewal_effect
#' @param object An effect.
#' @exportS3Method ggplot2::autoplot
autoplot.renewal_effect <- function(object, ..., key = NULL, which = 1) { # nolint
  check_no_dots(...)
  x <- check_effect(object)
  table <- bind_rows(effect_tables(x, key))
  counts <- check_count(which, "which", 1, 2) == 1
  lines <- if (counts) {
    c(Observed = "observed", Expected = "counterfactual", Fitted = "mean")
  } else {
    table[c("low", "high")] <- table[c("total_lower", "total_upper")]
    c(`Running total` = "total")
  }
  long <- stats::na.omit(bind_rows(Map(function(column, label) {
    data.frame(
      table[c("time", "series")], count = table[[column]], line = label
    )
  }, lines, names(lines))))
  colours <- c(
    Observed = ink$data, Expected = ink$accent, Fitted = ink$model,
    `Running total` = ink$model
  )
  ggplot2::ggplot(table, columns_as(x = "time")) +
    ggplot2::geom_ribbon(
      columns_as(ymin = "low", ymax = "high"), na.rm = TRUE,
      fill = if (counts) ink$accent_band else ink$band
    ) +
    ggplot2::geom_vline(
      columns_as(xintercept = "began"), unique(table[c("began", "series")]),
      linetype = 3
    ) +
    ggplot2::geom_line(columns_as(y = "count", colour = "line"), long) +
    ggplot2::scale_colour_manual(NULL, values = colours[unique(long$line)]) +
    ggplot2::labs(x = "Time", y = if (counts) "Count" else "Difference") +
    series_facets(!is.null(x$series[[1]]$key))
}
