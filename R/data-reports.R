# Tables with a row for each report. A row holds what its report added to a
# time's count, under the role `reported`, or the whole count as it then stood,
# under `version`.

report_roles <- c("reported", "version")

# The role that an input's reports have, or NULL.
report_role <- function(input) {
  Find(function(role) !is.null(input$given[[role]]), report_roles)
}

# Dates on the scale of a calendar's time index. A day of a month is a fraction
# of it, which is the same for the same day of any month and for their last
# days.
report_times <- function(calendar, x, name) {
  if (inherits(x, time_classes) == (calendar$unit == "number")) {
    check_time_class(calendar, x, name)
  }
  if (is_timed(calendar) && !inherits(x, "POSIXt")) {
    x <- as.POSIXct(format(x + 1), c(calendar$zone, "")[1]) - 1
  }
  if (calendar$unit != "month") {
    return(to_time_index(calendar[setdiff(names(calendar), "time_of_day")], x))
  }
  days <- to_time_index(list(unit = "day", zone = calendar$zone), x)
  month <- month_of(days)
  month + ifelse(month_of(days + 1) > month, 30, days - month_start(month)) / 31
}

# The input with one row for each time of each series, as it was known `as_of` a
# date. It has `reports`: the `role`, that date, and for each report its `row`
# of the new input, `when` it came and the `count` that it added.
input_as_of <- function(input, as_of, weeks = NULL) {
  role <- report_role(input)
  if (all(report_roles %in% names(Filter(length, input$given)))) {
    abort(
      "argument", "Give `reported` for rows that add to a count, or `version` ",
      "for rows that restate it, but not both.", argument = "version"
    )
  }
  if (is.null(input$times)) {
    stop_missing("index", "the times that are reported on")
  }
  unbounded <- is.numeric(input$size) && isTRUE(all(input$size == Inf))
  if (!unbounded || !is.null(input$ranges)) {
    stop_unsupported(
      "`", role, "` needs exact counts with no total. Use `size = Inf`; or ",
      "keep the latest row for each time, and make incomplete counts NA."
    )
  }
  # A time has many rows, and the first stands for it.
  first <- ifelse(duplicated(input$times), NA, 1L)
  grid <- read_index(
    input$times, first, "zero", input$times_name, weeks = weeks
  )
  when <- row_values(input$given[[role]]$value, role, length(input$counts))[[1]]
  when <- read_dates(fill_empty(when, input$empty), role, grid$calendar)
  rows <- seq_along(when)
  if (role == "version") rows <- rows[!is.na(input$counts)]
  if (length(input$empty) > 0) rows <- setdiff(rows, input$empty)
  days <- in_days(when)
  if (!is.null(as_of)) {
    as_of <- check_as_of(as_of, when, grid$calendar)
    rows <- rows[days[rows] <= in_days(as_of)]
    if (length(rows) == 0) {
      stop_argument("as_of", format(as_of), "no earlier than the first report")
    }
  }
  time <- in_days(calendar_times(grid$calendar, grid$ticks[rows]))
  rows <- rows[!stray_reports(time, days[rows], rows)]
  when <- report_times(grid$calendar, when[rows], role)
  table <- list(
    rows = rows, when = when, time = grid$ticks[rows],
    series = key_groups(input)[rows],
    as_of = max(when), skipped = 0
  )
  if (!is.null(as_of)) {
    as_of <- report_times(grid$calendar, as_of, "as_of")
    # Versions come at their own day of a step, so only whole steps are skipped.
    step <- grid$calendar$step
    table$skipped <- step * floor((as_of - table$as_of) / step + 1e-9)
    table$as_of <- if (role == "version") table$as_of + table$skipped else as_of
  }
  collapsed_input(input, role, table, grid$calendar)
}

# A date counts as the end of its day.
in_days <- function(x) {
  if (inherits(x, "POSIXt")) {
    seconds <- clock_seconds(as.numeric(as.POSIXct(x)), attr(x, "tzone")[1])
    seconds / 86400 - 1 + 1e-9
  } else {
    to_time_index(list(unit = if (is.object(x)) "day" else "number"), x)
  }
}

check_as_of <- function(as_of, when, calendar) {
  is_one <- is.atomic(as_of) && length(as_of) == 1 && !is.logical(as_of)
  date <- if (is_one && !is.na(as_of)) read_dates(as_of, "as_of", calendar)
  if (is.null(date) || is.object(date) != is.object(when)) {
    stop_argument("as_of", as_of, "one date, in the form that the reports have")
  }
  date
}

# `table` has each report's row of the input, its `time`, `series` and `when`.
collapsed_input <- function(input, role, table, calendar) {
  count <- as.double(input$counts[table$rows])
  lead <- if (role == "reported") {
    report_lead(table, replace(count, is.na(count), 0), calendar$step)
  } else {
    Inf
  }
  begun <- table$time - lead <= table$as_of
  order <- which(begun)[order(
    table$series[begun], table$time[begun], table$when[begun], method = "radix"
  )]
  first <- c(
    TRUE, diff(table$series[order]) != 0 | diff(table$time[order]) != 0
  )
  latest <- c(first[-1], TRUE)
  when <- table$when[order]
  count <- count[order]
  collapsed <- input_rows(input, table$rows[order][latest])
  check_report_role(role, count, first)
  if (role == "version") {
    twice <- table$rows[order][!first & c(FALSE, diff(when) == 0)]
    if (length(twice) > 0) {
      stop_data(
        role, "has a time twice in one version, as in row ", twice[1],
        ". Keep one row for each, or name the column of series as `key`."
      )
    }
    count <- count - c(0, count[-length(count)]) * !first
  } else {
    collapsed$counts <- as.vector(rowsum(count, cumsum(first)))
    collapsed <- as_missing(
      collapsed, which(collapsed$counts < 0), "a negative sum of reports",
      table$rows[order][latest]
    )
  }
  # A time's first report says that it had been published, even if it is 0.
  kept <- (count != 0 | first) & !is.na(collapsed$counts)[cumsum(first)]
  collapsed$given[report_roles] <- NULL
  collapsed$reports <- list(
    role = role, as_of = table$as_of, row = cumsum(first)[kept],
    when = when[kept], count = count[kept]
  )
  end <- if (role == "version") max(table$time) + table$skipped
  collapsed$last_time <- last_time(
    table$time[order], calendar$step, end %||% (table$as_of + lead)
  )
  collapsed
}

# The last time that has begun by `as_of`.
last_time <- function(times, step, as_of) {
  if (as_of - max(times) > max(diff(range(times)), 10 * step)) {
    stop_data(
      "reported", "or `as_of` has a date long after the last time of the ",
      "table. Correct it, or give an `as_of` before it."
    )
  }
  max(times) + step * floor((as_of - max(times)) / step + 1e-9)
}

# How long before its date a time can be reported on: nearly a step if many
# reports show that weeks or months are dated by their ends, and otherwise 0.
report_lead <- function(table, count, step) {
  ahead <- table$time - table$when
  within <- sum(abs(count[ahead > 0 & ahead < step]))
  lead <- if (within > 0.02 * sum(abs(count))) step * (1 - 1e-6) else 0
  early <- which(ahead > lead & count != 0)
  if (length(early) > 0) {
    warn(
      "reports", big_number(sum(abs(count[early]))), " cases were reported ",
      "before their time, as in row ", table$rows[early[1]], ". Each is taken ",
      "as reported at once, and is left out if its time is after the last ",
      "report. Check those dates."
    )
  }
  lead
}
