check_monitor <- function(x, name) {
  x <- check_object(x, name, "renewal_monitor", "a result of a monitor")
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
