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

# Reports whose dates are missing or impossible, or whose counts are of the
# other role.

# A few dates lie apart from the rest if the gap is so many `times` any other,
# and is `far` in days. A `pause` is enough if the row's other date is in range.
stray_gap <- c(times = 3, far = 120, pause = 14)

few_of <- function(rows) {
  min(2 + rows / 1000, rows / 50)
}

# Whether each of the `days` is one of a few before, or `after`, such a gap.
lie_apart <- function(days, least, after = TRUE) {
  sign <- if (after) 1 else -1
  distinct <- sort(unique(sign * days))
  gaps <- diff(distinct)
  if (all(gaps <= least)) {
    return(logical(length(days)))
  }
  few <- few_of(length(days))
  beyond <- length(days) - cumsum(tabulate(match(sign * days, distinct)))
  outer <- beyond[seq_along(gaps)] <= few
  inner <- gaps[!outer & beyond[seq_along(gaps)] < length(days) - few]
  wide <- outer & gaps > max(least, stray_gap[["times"]] * inner)
  sign * days > min(distinct[which(wide)], Inf)
}

# Whether each report has a date that cannot be right, with a warning if any
# does. `time` and `when` are in days, and `rows` are the user's. Some may
# be `known` to be wrong.
stray_reports <- function(time, when, rows, known = FALSE) {
  late <- lie_apart(when, stray_gap[["pause"]])
  stray <- known | (late & all(time[late] <= max(when[!late]))) |
    (lie_apart(time, stray_gap[["pause"]]) & time > max(when)) |
    lie_apart(time, stray_gap[["far"]], after = FALSE) |
    lie_apart(time, stray_gap[["far"]])
  if (any(stray)) {
    warn(
      "reports", counted(sum(stray), "row"), " left out, with a date far from ",
      "the others, or after the last report. The first is row ", rows[stray][1],
      ". Correct it to have it counted."
    )
  }
  stray
}

# Days for the cases that have none. Each takes the delay of a dated case of its
# `series`, from the same day `entered` or the nearest before. Those are taken
# in the order of their delays at evenly spread places, so that nothing is
# random. `cases` is the number in each row.
shared_out <- function(day, entered, series, cases) {
  span <- diff(range(entered)) + 1
  code <- (series - 1) * span + entered - min(entered)
  dated <- which(!is.na(day) & cases > 0)
  dated <- dated[order(code[dated], day[dated])]
  row <- which(is.na(day))
  row <- row[order(code[row], cases[row])]
  row <- rep(row, pmax(abs(cases[row]), 1, na.rm = TRUE))
  codes <- unique(code[dated])
  donor <- pmax(findInterval(code[row], codes), 1)
  next_is_own <- codes[donor] %/% span != series[row] - 1 &
    codes[pmin(donor + 1, length(codes))] %/% span == series[row] - 1
  donor <- donor + next_is_own
  weights <- add_up(cases[dated], code[dated])
  golden <- (seq_along(row) * (sqrt(5) - 1) / 2) %% 1
  place <- cumsum(weights)[donor] - golden * weights[donor]
  like <- dated[findInterval(place, cumsum(cases[dated])) + 1]
  list(
    row = row, day = pmax(entered[row] - (entered - day)[like], min(day[dated]))
  )
}

# Stops if the rows of each time look like those of the other role. `count` is
# in the order of the reports, and `first` marks each time's first.
check_report_role <- function(role, count, first) {
  last <- which(c(first[-1], TRUE) & !first)
  if (role == "reported") {
    # Counts so far level off, where new reports die away.
    ratio <- (count[last] / count[last - 1])[which(count[last - 1] >= 5)]
    mistaken <- mean(ratio >= 1) > 0.9 & stats::median(ratio) < 1.15
  } else {
    time <- cumsum(first)
    largest <- count[order(time, count, method = "radix")][last]
    ratio <- (count[last] / largest)[largest >= 5]
    mistaken <- mean(ratio < 0.5) > 0.5
  }
  if (length(ratio) >= 10 && mistaken) {
    stop_data(
      role, "names a column whose rows seem to hold ", if (role == "reported") {
        "each time's count so far, as they never fall. Give it as `version`."
      } else {
        "only the new cases, as they die away. Give it as `reported`."
      }
    )
  }
}
