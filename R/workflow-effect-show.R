# Tables, prints and plots of an effect.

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
