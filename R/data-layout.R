# Lays an input's rows out as series of consecutive steps.

# The `calendar`, if there is one, and for each of the `series`: the input's
# `rows` at its steps, NA where a time is absent; its `key`; its `position`
# among all the series' steps; and the `ticks` and `index` of its times.
# `absent` and `extend` are NULL if the user did not say.
lay_out <- function(input, absent, extend = NULL, calendar = NULL,
                    weeks = NULL) {
  group <- key_groups(input)
  grid <- if (!is.null(input$times)) {
    input_grid(input, group, absent, calendar, weeks)
  }
  check_absence(grid, absent %||% "missing", extend %||% "none", weeks)
  order <- grid$order %||% order(group, na.last = NA)
  groups <- if (is.null(input$keys)) list(order) else split(order, group[order])
  steps_of <- step_finder(grid, extend %||% "none")
  series <- lapply(unname(groups), function(rows) {
    key <- if (!is.null(input$keys)) lapply(input$keys, `[`, rows[1])
    c(steps_of(rows), list(key = key))
  })
  layout <- list(calendar = grid$calendar, series = series)
  if (!is.null(grid)) report_absent(layout, input, absent)
  if (identical(absent, "zero") && is.null(extend)) report_ragged(series)
  layout
}

extensions <- c("none", "end", "start", "both")

check_absence <- function(grid, absent, extend, weeks) {
  untimed <- "left out when the counts have no times"
  remedy <- "Name the column of times as `index`."
  if (is.null(grid) && absent != "missing") {
    stop_argument("absent", absent, untimed, remedy)
  }
  if (is.null(grid) && extend != "none") {
    stop_argument("extend", extend, untimed, remedy)
  }
  if (is.null(grid) && !is.null(weeks)) {
    stop_argument("weeks", weeks, untimed, remedy)
  }
  if (absent == "closed" && extend != "none") {
    stop_argument(
      "extend", extend, "left out when absent times are closed",
      "To fill them, use `absent = \"zero\"` or \"missing\"."
    )
  }
}

# A function from one series' rows, in order, to its steps.
step_finder <- function(grid, extend) {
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
      fill_steps(steps, grid$calendar, range(present), extend)
    } else {
      steps
    }
  }
}

# Inserts the absent times, and those out to the table's `ends` if asked.
fill_steps <- function(steps, calendar, ends, extend) {
  ticks <- steps$ticks
  room <- abs(ends - range(ticks)) / calendar$step
  added <- floor(room + 1e-6) * (extend == "both" | extend == c("start", "end"))
  at <- added[1] + cumsum(c(1, round(diff(ticks) / calendar$step)))
  n <- at[length(at)] + added[2]
  check_cells(n, "index", "The times from the first to the last")
  first <- room[1] - added[1]
  steps$position <- seq_len(n) + if (is_whole(first)) round(first) else first
  if (n > length(ticks)) {
    every <- ticks[1] + calendar$step * (seq_len(n) - at[1])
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
input_grid <- function(input, group, absent, calendar, weeks) {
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
    sort = !identical(names(readings), "numbers"), known = calendar,
    weeks = weeks
  )
}

# The variables at a series' steps. At an absent time, the index and key are
# known, the count is NA or 0, and numbers are interpolated in a straight line;
# anything else keeps its last value. Beyond the rows, the nearest serves.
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
  before <- at[pmax(findInterval(seq_along(known), at), 1)]
  filled <- take_rows(x, before)
  if (is.numeric(x) || inherits(x, c("Date", "POSIXct", "difftime"))) {
    passed <- findInterval(seq_along(known), at, left.open = TRUE)
    after <- at[pmin(passed + 1, length(at))]
    share <- (seq_along(known) - before) / pmax(after - before, 1)
    share[after == before] <- 0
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
