# Lays an input's rows out as series of consecutive steps.

# The `calendar`, if there is one, and for each of the `series`: the input's
# `rows` at its steps, NA where a time is absent; its `key`; its `position`
# among all the series' steps; and the `ticks` and `index` of its times.
# `absent` and `extend` are NULL if the user did not say.
lay_out <- function(input, absent, extend = NULL, calendar = NULL,
                    weeks = NULL) {
  # A series whose zeros have no row has not ended just because its rows have.
  extend <- extend %||% if (identical(absent, "zero")) "end" else "none"
  group <- key_groups(input)
  groups <- if (is.null(input$keys)) {
    list(which(!is.na(group)))
  } else {
    unname(split(seq_along(group), group))
  }
  # Series mostly have the same times. Those are read and laid out once, with
  # the `rows` as places among a series' own, and the series share their memory.
  twin <- first_twins(input$times, groups)
  distinct <- which(twin == seq_along(twin))
  grid <- if (!is.null(input$times)) {
    distinct_grid(input, groups, twin, absent, calendar, weeks)
  }
  check_absence(grid, absent %||% "missing", extend, weeks)
  check_table_size(grid, extend, tabulate(twin)[distinct])
  steps_at <- step_finder(grid, extend, input$last_time)
  laid_out <- Map(function(own, rows) {
    steps <- steps_at(rows)
    steps$rows <- match(grid$rows[steps$rows] %||% steps$rows, own)
    steps
  }, groups[distinct], grid$series %||% groups[distinct])
  series <- Map(function(steps, rows) {
    steps$rows <- rows[steps$rows]
    key <- if (!is.null(input$keys)) lapply(input$keys, `[`, rows[1])
    c(steps, list(key = key))
  }, laid_out[match(twin, distinct)], groups)
  check_one_unit(grid, series, input$times_name)
  layout <- list(calendar = grid$calendar, series = series)
  if (!is.null(grid) && is.null(absent)) {
    check_absent(series, input, grid$calendar)
  }
  if (isTRUE(input$aligned)) {
    layout$series <- on_one_calendar(
      series, input, grid$calendar, absent, extend
    )
  }
  layout
}

# For each series with these rows, the first that has the very same times.
first_twins <- function(times, groups) {
  if (is.null(times) || !is.atomic(times)) {
    return(seq_along(groups))
  }
  vctrs::vec_duplicate_id(lapply(groups, function(own) .subset(times, own)))
}

# The grid of the times of one series from each set of twins, with the table's
# `rows` that it has, and its own rows of each of those `series` in order.
distinct_grid <- function(input, groups, twin, ...) {
  distinct <- which(twin == seq_along(twin))
  group <- rep(NA_integer_, length(input$counts))
  group[unlist(groups[distinct])] <- rep(
    seq_along(distinct), lengths(groups[distinct])
  )
  read <- function(rows) {
    input$times <- input$times[rows]
    own <- structure(
      group[rows], keyed = !is.null(input$keys),
      weight = tabulate(twin)[distinct]
    )
    grid <- input_grid(input, own, ...)
    if (!is.null(grid)) {
      series <- unname(split(grid$order, own[grid$order]))
      c(grid, list(rows = rows, series = series))
    }
  }
  if (length(distinct) == length(twin)) {
    return(read(seq_along(group)))
  }
  # Only the whole table gives an error the user's own row numbers.
  tryCatch(read(which(!is.na(group))), renewalts_error = function(e) {
    read(seq_along(group))
  })
}

extensions <- c("none", "end", "start", "both")

check_absence <- function(grid, absent, extend, weeks) {
  timed <- c(
    absent = setdiff(absent, "missing"), extend = setdiff(extend, "none"),
    weeks = weeks
  )
  if (is.null(grid) && length(timed) > 0) {
    stop_argument(
      names(timed)[1], timed[[1]], "left out when the counts have no times",
      "Name the column of times as `index`."
    )
  }
  if (absent == "closed" && extend != "none") {
    stop_argument(
      "extend", extend, "left out when absent times are closed",
      "To fill them, use `absent = \"zero\"` or \"missing\"."
    )
  }
}

# Refuses a table whose absent times would be too many to fill in. Each of the
# grid's series stands for so many `twins`.
check_table_size <- function(grid, extend, twins) {
  if (!is.null(grid) && is.null(grid$calendar$open)) {
    ends <- vapply(grid$series, function(own) range(grid$ticks[own]), c(0, 0))
    if (extend %in% c("start", "both")) ends[1, ] <- min(ends)
    if (extend %in% c("end", "both")) ends[2, ] <- max(ends)
    check_cells(
      sum(twins * (1 + diff(ends) / grid$calendar$step)), "index",
      "The times from the first to the last", "Check the first and last times."
    )
  }
}

# A function from one series' rows, in order, to its steps. The table may be
# known to run on to a `last` time that has no row.
step_finder <- function(grid, extend, last = NULL) {
  if (is.null(grid)) {
    return(function(rows) list(rows = rows, position = seq_along(rows)))
  }
  present <- sort(unique(grid$ticks))
  function(rows) {
    time_index <- grid$ticks[rows]
    steps <- list(
      rows = rows, position = match(time_index, present), ticks = time_index,
      index = grid$times[rows]
    )
    if (is.null(grid$calendar$open)) {
      fill_steps(steps, grid$calendar, range(present, last), extend)
    } else {
      steps
    }
  }
}

# Inserts the absent times, and those out to the table's `ends` if asked.
fill_steps <- function(steps, calendar, ends, extend) {
  time_index <- steps$ticks
  room <- abs(ends - range(time_index)) / calendar$step
  added <- floor(room + 1e-6) * (extend == "both" | extend == c("start", "end"))
  at <- added[1] + cumsum(c(1, round(diff(time_index) / calendar$step)))
  n <- at[length(at)] + added[2]
  first <- room[1] - added[1]
  steps$position <- seq_len(n) + if (is_whole(first)) round(first) else first
  if (n > length(time_index)) {
    every <- time_index[1] + calendar$step * (seq_len(n) - at[1])
    steps$ticks <- replace(every, at, time_index)
    times <- calendar_times(calendar, steps$ticks)
    steps$index <- replace(times, at, steps$index)
    steps$rows <- replace(rep(NA, n), at, steps$rows)
  }
  steps
}

# A table's labels are sorted as text, so dates among them are sorted again.
# Numbers out of order are more likely a mistake. Labels that are in order on
# every reading can do without one.
input_grid <- function(input, group, absent, calendar, weeks) {
  readings <- if (isTRUE(input$labelled)) {
    time_readings(input$times, input$times_name)
  }
  in_order <- vapply(readings, function(times) {
    !is.unsorted(times, strictly = TRUE) &&
      index_grid(times, group, "closed", "", TRUE)$complete
  }, NA)
  if (sum(in_order) > 1 &&
    length(unique(lapply(readings[in_order], as.numeric))) > 1 &&
    all(grepl("^[0-9]+$", input$times))) {
    return(NULL)
  }
  read_index(
    input$times, group, absent %||% "missing", input$times_name,
    sort = !identical(names(readings), "numbers"), known = calendar,
    weeks = weeks
  )
}

# The counts as a `ts`, from the step after the first `lost`.
series_counts <- function(input, layout, series, absent, lost = 0) {
  counts <- input$counts[series$rows]
  if (absent == "zero") counts[is_unlisted(series)] <- 0
  if (!is.null(series$cumulated)) counts <- increments(series$cumulated)
  calendar <- layout$calendar
  if (!is.null(calendar$partial)) {
    days <- to_time_index(list(unit = "day"), series$index)
    counts[days %in% unclass(calendar$partial)] <- NA
  }
  if (lost > 0) counts <- counts[-seq_len(lost)]
  if (is.null(calendar)) {
    return(
      series_from(counts, input$tsp[1] + lost / input$tsp[3], input$tsp[3])
    )
  }
  start <- calendar_start(calendar, series$ticks[lost + 1])
  series_from(counts, start, calendar$frequency)
}
