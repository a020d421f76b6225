# The counts that came after the data: those that a forecast is held against,
# and those that a monitor watches.

# Reads them with the code that read the `data`. The result is an input, which
# also has its `table`, and as `given` what new_rows() makes of that.
later_counts <- function(data, x, name) {
  old <- data$input
  framed <- is.data.frame(x) || (has_columns(x) && !is.null(old$formula))
  input <- if (framed) {
    table_counts(old, later_columns(old, x, name), name)
  } else if (NCOL(x) > 1 || inherits(x, "sts")) {
    matrix_input(x, list())
  } else {
    with_whole_counts(counts_input(x, name))
  }
  input$table <- if (framed) x else series_table(input, x)
  given <- new_rows(data, input$table, name)
  if (!is.null(old$keys) && !given$keyed) {
    stop_argument(name, x, paste("a table with the key", listing(given$labels)))
  }
  if (all(given$keyed, lengths(given$rows) == 0, length(given$unseen) > 0)) {
    stop_unseen_key(given, "No row has one of theirs. Give the same keys.")
  }
  replace(input, "given", list(given))
}

# The counts and any totals in the `columns` of a table like the `old` input's.
table_counts <- function(old, columns, name) {
  home <- environment(old$formula) %||% baseenv()
  input <- if (is.null(old$formula)) {
    roles <- c(lapply(old$given, `[[`, "columns"), names(old$keys), "index")
    others <- columns[setdiff(names(columns), unlist(roles))]
    dates <- mapply(is_date_column, others, names(others))
    counts_input(list2DF(others[!as.logical(dates)]), name)
  } else {
    counts <- count_expression(old$formula)
    needed <- intersect(all.vars(counts), names(old$variables))
    if (!all(needed %in% names(columns))) {
      stop_data(
        name, "must hold the new counts, and lacks ",
        listing(setdiff(needed, names(columns))), ".", columns_words(columns)
      )
    }
    counts_input(evaluate_response(counts, columns, home, name), name)
  }
  input["size"] <- list(totals_in(old, columns, name))
  input$size <- if (length(input$size) == length(input$counts)) input$size
  reports <- isTRUE(old$given$reported$columns %in% names(columns))
  with_whole_counts(input, signed = reports)
}

# A vector, matrix or time series as a table of its rows' keys and times.
series_table <- function(input, x) {
  table <- list2DF(c(list(row = seq_along(input$counts)), input$keys))
  table$index <- input$times
  if (inherits(x, "sts")) x <- sts_counts(x)
  if (!is.null(stats::tsp(x))) {
    attr(table, "timed") <- series_like(seq_len(NROW(x)), x)
  }
  table
}

# The counts of a series at the steps that have these `rows` of the `later`
# input. With `zeros`, a step with no row had no events. If the series is a
# running total that stood at `before`, they are its increments.
counts_at <- function(later, rows, zeros, before = NULL) {
  y <- later$counts[rows]
  if (is.null(before)) {
    return(replace(y, zeros & is.na(rows), 0))
  }
  increments(carried_on(y, zeros & is.na(rows), before), before)
}

# The counts of the forecast's `terms` as those of its own rows.
summed_counts <- function(x, counts, row = x$terms$row) {
  if (!is.null(row)) counts <- add_up(counts, row) + (x$terms$seen %||% 0)
  as_rows(x, counts)
}

# A count for each of the forecast's rows, or NA.
actual_counts <- function(x, actual, name = "actual") {
  came <- actual_terms(x, actual, name)
  summed_counts(x, came$counts, came$row)
}

# The `counts` that came, any `size`, and the `row` of the forecast that each
# goes to. That is NULL for a vector or `ts`, which has the forecast's own rows.
actual_terms <- function(x, actual, name) {
  rows <- length(x$pred)
  if (is.data.frame(actual) || inherits(actual, c("sts", "zoo")) ||
    NCOL(actual) > 1) {
    came <- placed_counts(x, actual, name)
  } else {
    at <- if (stats::is.ts(actual) && is.null(x$key)) {
      ts_rows(actual, stats::tsp(x$pred), rows)
    } else if (length(actual) > rows) {
      stop_data(
        name, "has ", length(actual), " counts for ", counted(rows, "step"),
        ". Give only those that follow the data, or a table or `ts` with times."
      )
    }
    came <- list(counts = whole_counts(actual, name)[at %||% seq_len(rows)])
  }
  if (all(is.na(came$counts))) {
    stop_data(
      name, "has no count at any time of the forecast. Give the later rows."
    )
  }
  came
}

# Finds each of the forecast's terms in a table.
placed_counts <- function(x, actual, name) {
  x <- check_own_forecast(x, "object", "A table of the counts that came")
  input <- x$request$input
  series <- forecast_terms(x)$series
  data <- list(input = input, series = series, design = x["calendar"])
  later <- later_counts(data, actual, name)
  if (!is.null(later$ranges)) {
    stop_ranges(paste0("`", name, "`"), range_scores_remedy)
  }
  role <- report_role(input)
  later <- with_reports_joined(later, input$given[role], x$calendar)
  given <- later$given
  rows <- Map(rows_at_steps, series, given$rows, list(given), list(x$calendar))
  zeros <- identical(report_reading(x$request$reading, role)$absent, "zero")
  span <- if (zeros && !is.null(given$ticks)) range(given$ticks)
  counts <- Map(function(rows, one, running) {
    y <- later$counts[rows]
    if (is.null(span)) {
      return(y)
    }
    # Beyond the table's own times, a step with no row is not yet known.
    ticks <- to_time_index(x$calendar, one$index)
    no_row <- is.na(rows) & ticks >= span[1] & ticks <= span[2]
    if (is.null(running)) {
      replace(y, no_row, 0)
    } else {
      carried_on(y, no_row, running$last)
    }
  }, rows, series, x$terms$running %||% list(NULL))
  rows <- unlist(rows)
  list(
    counts = replace(unlist(counts), all(is.na(rows)), NA),
    size = later$size[rows], row = x$terms$row
  )
}

# The one of a series' `rows` at each of its steps, or NA. With no times, they
# are its steps in order.
rows_at_steps <- function(series, rows, given, calendar) {
  steps <- length(series$y)
  if (!is.null(given$ticks)) {
    ticks <- to_time_index(calendar, series$index)
    own <- given$ticks[rows]
    later_steps(calendar, ticks[1] - calendar$step, own, given$name)
    rows[match_time_index(ticks, own, calendar)]
  } else if (!is.null(given$ts)) {
    rows[ts_rows(given$ts, stats::tsp(series$y), steps)]
  } else {
    rows[seq_len(steps)]
  }
}

# The `later` input with one row for each time, if it has a `role`'s column of
# reports: the sum of their counts, or the latest version.
with_reports_joined <- function(later, role, calendar) {
  given <- later$given
  label <- role[1][[1]]$columns
  if (!isTRUE(label %in% names(given$columns))) {
    return(later)
  }
  when <- read_dates(given$columns[[label]], names(role), calendar)
  cell <- row_groups(c(given$columns[given$labels], list(given$ticks)))
  latest <- order(is.na(later$counts), -xtfrm(when))
  kept <- seq_along(cell) %in% latest[!duplicated(cell[latest])]
  if (names(role) == "reported") {
    sums <- add_up(later$counts, cell)[cell]
    later$counts <- replace(sums, which(sums < 0), NA)
  }
  later$given$rows <- lapply(given$rows, function(rows) rows[kept[rows]])
  later
}

# NULL unless the series is a running total.
last_total <- function(series) {
  series$cumulated[length(series$y)]
}

report_unwatched <- function(keys, quiet) {
  if (length(keys) > 0 && any(quiet)) {
    warn(
      "newdata", "`newdata` has no new row for ", big_number(sum(quiet)),
      " series (", few_keys(lapply(keys, `[`, quiet)),
      "), so they are not watched. ",
      "If no row means a count of 0, say `absent = \"zero\"` for the baseline."
    )
  }
}
