# Tables, prints and plots of an effect.

effect_columns <- c(
  "observed", "mean", "counterfactual", "difference", "lower", "upper", "total",
  "total_lower", "total_upper"
)

# Whether the two means differ at each time, by more than the filter's error.
is_moved <- function(x) {
  abs(x$difference) > 1e-8 * pmax(x$mean, x$counterfactual)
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
  table <- long_table(x$series, unclass(x)[effect_columns])
  if (!is.null(row.names)) rownames(table) <- row.names
  table
}

#' @rdname renewal_effect
#' @export
print.renewal_effect <- function(x, digits = 3, ...) {
  x <- check_effect(x)
  moved <- is_moved(x)
  overall <- number(x$overall, digits)
  say(
    "Mean count less that under `newdata`",
    if (x$type == "conditional") ", at the level that the counts showed",
    ", over the ", counted(sum(moved), "time"), " at which they differ:"
  )
  say(
    "Total ", overall[1], ", ", x$level, "% interval ", overall[2], " to ",
    overall[3]
  )
  if (any(moved)) {
    base <- sum(x$counterfactual[moved])
    say(
      "That is ", number(x$overall[[1]] / sum(moved), digits), " a time, or ",
      number(100 * x$overall[[1]] / base, digits), "% of the ",
      big_number(signif(base, digits + 1)), " expected otherwise."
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
    shown <- c(seq_along(x$series[[1]]$key), ncol(table) - 2:0)
    print(table[shown], digits = digits, row.names = FALSE)
  }
  for (note in x$note) say("Note: ", note, indent = 6)
  invisible(x)
}

#' @rdname renewal_effect
#' @export
plot.renewal_effect <- function(x, ..., key = NULL) {
  x <- check_effect(x)
  among <- if (is.null(key)) changed_series(x) else seq_along(x$series)
  shown <- among[chosen_series(x$series[among], key, 3)]
  rows <- split_rows(series_lengths(x$series))
  columns <- if (length(shown) > 1) 2 else 1
  in_panels(2 * length(shown), columns = columns, for (s in shown) {
    own <- lapply(unclass(x)[effect_columns], `[`, rows[[s]])
    band <- x$band[rows[[s]], , drop = FALSE]
    draw_counterfactual(x$series[[s]], own, band, ...)
    draw_running_effect(x$series[[s]], own, x$level, ...)
  })
  invisible(x)
}

# The band is drawn only where the two means differ. Format 1 has none.
draw_counterfactual <- function(series, x, band, ...) {
  time <- axis_times(series)
  changed <- if (!is.null(band)) which(is_moved(x))
  new_panel(list(
    xlim = range(time),
    ylim = with_headroom(
      c(x$observed, x$mean, x$counterfactual, band[changed, ])
    ),
    xlab = "Time", ylab = "Count",
    main = series_title(series, "The counts, and their mean either way")
  ), ..., whole_y = TRUE)
  time <- as.numeric(time)
  for (run in split(seq_along(changed), changed - seq_along(changed))) {
    at <- changed[run]
    draw_band(
      time[at], band[at, 1], band[at, 2], axis_step(time), ink$accent_band
    )
  }
  graphics::lines(time, x$observed, col = ink$rule, lwd = 0.8)
  graphics::lines(time, x$counterfactual, col = ink$accent, lwd = 2, lty = 2)
  graphics::lines(time, x$mean, col = ink$model, lwd = 2)
  top_legend(
    c("As it was", "Under newdata"), col = c(ink$model, ink$accent), lty = 1:2,
    lwd = 2
  )
}

draw_running_effect <- function(series, x, level, ...) {
  time <- axis_times(series)
  new_panel(list(
    xlim = range(time), ylim = range(0, x$total, x$total_lower, x$total_upper),
    xlab = "Time", ylab = "Difference",
    main = paste0("Running total, with a ", level, "% band")
  ), ...)
  time <- as.numeric(time)
  graphics::polygon(
    c(time, rev(time)), c(x$total_lower, rev(x$total_upper)), col = ink$band,
    border = NA
  )
  graphics::abline(h = 0, lty = 3, col = ink$rule)
  graphics::lines(time, x$total, col = ink$model, lwd = 2)
}
