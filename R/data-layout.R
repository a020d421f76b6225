# Lays an input's rows out as series of consecutive steps.

# The `calendar`, if there is one, and for each of the `series`: the input's
# `rows` at its steps, NA where a time is absent; its `key`; its `position`
# among all the series' steps; and the `ticks` and `index` of its times.
# `absent` is NULL if the user did not say.
lay_out <- function(input, absent) {
  group <- key_groups(input$keys, length(input$counts))
  grid <- if (!is.null(input$times)) input_grid(input, group, absent)
  if (is.null(grid) && !is.null(absent) && absent != "missing") {
    stop_argument(
      "absent", absent, "left out when the counts have no times",
      "Name the column of times as `index`."
    )
  }
  groups <- if (is.null(input$keys)) {
    list(grid$order %||% seq_along(group))
  } else {
    order <- grid$order %||% order(group)
    unname(split(order, group[order]))
  }
  steps_of <- step_finder(grid)
  layout <- list(calendar = grid$calendar, series = lapply(groups, function(x) {
    key <- if (!is.null(input$keys)) lapply(input$keys, `[`, x[1])
    c(steps_of(x), list(key = key))
  }))
  if (!is.null(grid)) report_absent(layout, input, absent)
  layout
}

# A function from one series' rows, in order, to its steps.
step_finder <- function(grid) {
  if (is.null(grid)) {
    return(function(rows) list(rows = rows, position = seq_along(rows)))
  }
  present <- sort(unique(grid$ticks))
  open_at <- if (!is.null(grid$calendar$open)) match(grid$ticks, present)
  function(rows) {
    steps <- list(
      rows = rows, position = open_at[rows], ticks = grid$ticks[rows],
      index = grid$times[rows]
    )
    if (is.null(open_at)) {
      fill_steps(steps, grid$calendar, present[1])
    } else {
      steps
    }
  }
}

# Inserts the absent times.
fill_steps <- function(steps, calendar, origin) {
  ticks <- steps$ticks
  at <- cumsum(c(1, round(diff(ticks) / calendar$step)))
  n <- at[length(at)]
  check_cells(n, "index", "The times from the first to the last")
  first <- (ticks[1] - origin) / calendar$step
  steps$position <- seq_len(n) + if (is_whole(first)) round(first) else first
  if (n > length(ticks)) {
    every <- ticks[1] + calendar$step * (seq_len(n) - 1)
    steps$ticks <- replace(every, at, ticks)
    times <- calendar_times(calendar, steps$ticks)
    steps$index <- replace(times, at, steps$index)
    steps$rows <- replace(rep(NA, n), at, steps$rows)
  }
  steps
}

# A table's labels are sorted as text, so dates among them are sorted again.
# Numbers out of order are more likely a mistake. Labels that are in order on
# every reading can do without one.
input_grid <- function(input, group, absent) {
  readings <- if (isTRUE(input$labelled)) {
    time_readings(input$times, input$times_name)
  }
  in_order <- vapply(readings, function(times) {
    !is.unsorted(times) && date_fault(times, group) == ""
  }, NA)
  if (sum(in_order) > 1 &&
    length(unique(lapply(readings[in_order], as.numeric))) > 1 &&
    all(grepl("^[0-9]+$", input$times))) {
    return(NULL)
  }
  read_index(
    input$times, group, absent %||% "missing", input$times_name,
    sort = !identical(names(readings), "numbers")
  )
}

report_absent <- function(layout, input, absent) {
  name <- input$times_name
  if (!is.null(layout$calendar$partial)) {
    inform(
      "partial", "The last date of `", name, "`, ",
      format(layout$calendar$partial),
      ", is not its month's usual one. Its count stands for the whole month."
    )
  }
  rows <- unlist(lapply(layout$series, `[[`, "rows"))
  if (!anyNA(rows) || !is.null(absent)) {
    return(invisible())
  }
  first <- Find(function(series) anyNA(series$rows), layout$series)
  after <- format(input$times[first$rows[which(is.na(first$rows))[1] - 1]])
  if (input$is_table) {
    stop_data(
      name, "is a table that skips the time after ", after, ". `table()` ",
      "leaves out times with no events, so that may be a zero or a gap. Say ",
      "which, with `absent = \"zero\"` or \"missing\"."
    )
  }
  inform(
    "skipped", "The index ", if (name != "index") c("of `", name, "` "),
    "skips ", counted(sum(is.na(rows)), "time"),
    " (first after ", after, "), treated as NA."
  )
  ticks <- unlist(lapply(layout$series, `[[`, "ticks"))
  if (recurs(layout$calendar, ticks, is.na(rows))) {
    warn(
      "absent", "The times absent from `", name,
      "` recur, as weekends or nights ",
      "do. If they are no steps at all, use `absent = \"closed\"`; if their ",
      "counts are unknown, say `absent = \"missing\"`."
    )
  } else if (min(input$counts, Inf, na.rm = TRUE) %in% seq_len(near_zero)) {
    warn(
      "absent", "`", name, "` has gaps, and no count is 0. If times with no ",
      "events were left out, use `absent = \"zero\"`; if their counts are ",
      "unknown, say `absent = \"missing\"`."
    )
  }
}

# Where the least count is this small, zeros would be expected too.
near_zero <- 3

# Whether some time of the week or day comes at least three times, and is nearly
# always absent while most others are not.
recurs <- function(calendar, ticks, absent) {
  slots <- calendar_slots(calendar, ticks)
  timed <- calendar$unit %in% c("second", "clock")
  any(vapply(c(list(slots), if (timed) list(slots %% 86400)), function(slot) {
    sums <- rowsum(cbind(1, absent), slot)
    closed <- sums[, 1] >= 3 & sums[, 2] >= 0.9 * sums[, 1]
    sum(sums[closed, 2]) > sum(absent) / 2
  }, NA))
}

# The variables at a series' steps. At an absent time, the index and key are
# known, the count is NA or 0, and numbers are interpolated in a straight line;
# anything else keeps its last value.
series_frame <- function(input, series, absent) {
  rows <- series$rows
  frame <- lapply(input$variables, take_rows, rows)
  index <- intersect(input$given$index$columns, names(frame))
  if (is.name(input$given$index$expression)) {
    index <- intersect(as.character(input$given$index$expression), names(frame))
    frame[index] <- list(series$index)
  }
  if (anyNA(rows) && length(frame) > 0) {
    counts <- count_expression(input$formula)
    zeroed <- absent == "zero" & is.name(counts)
    for (name in setdiff(names(frame), index)) {
      if (!name %in% all.vars(counts)) {
        frame[[name]] <- interpolate(frame[[name]], !is.na(rows))
      } else if (all(zeroed, is.numeric(frame[[name]]))) {
        frame[[name]][is.na(rows)] <- 0
      }
    }
  }
  frame
}

interpolate <- function(x, known) {
  at <- which(known)
  before <- at[findInterval(seq_along(known), at)]
  filled <- take_rows(x, before)
  if (is.numeric(x) || inherits(x, c("Date", "POSIXct", "difftime"))) {
    after <- at[findInterval(seq_along(known), at, left.open = TRUE) + 1]
    share <- (seq_along(known) - before) / pmax(after - before, 1)
    filled <- filled + share * (take_rows(x, after) - filled)
  }
  filled
}

# The counts as a `ts`, from the step after the first `lost`.
series_counts <- function(input, layout, series, absent, lost = 0) {
  kept <- seq_along(series$rows) > lost
  counts <- input$counts[series$rows[kept]]
  if (absent == "zero") counts[is.na(series$rows[kept])] <- 0
  calendar <- layout$calendar
  if (is.null(calendar)) {
    return(
      series_from(counts, input$tsp[1] + lost / input$tsp[3], input$tsp[3])
    )
  }
  start <- calendar_start(calendar, series$ticks[lost + 1])
  series_from(counts, start, calendar$frequency)
}

# A single series in any form, as a `ts` of doubles.
as_series <- function(y, name) {
  input <- series_input(y, name = name)
  layout <- lay_out(input, NULL)
  series_counts(input, layout, layout$series[[1]], "missing")
}
