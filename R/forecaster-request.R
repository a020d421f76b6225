# What a user asks of the forecaster. A forecast keeps it, and can be made again
# from it: on the same data for its backtest, or on other data.

# `count` is NULL if the user did not give the steps, and otherwise a list of
# that. `pmf` is NULL if the user did not say. aggregate() lists its arguments
# in `sums`.
new_request <- function(input, call, count = NULL, newdata = NULL,
                        level = c(80, 95), cumulative = FALSE, ...,
                        period = NULL, absent = NULL, extend = NULL,
                        weeks = NULL, running = NULL, pmf = NULL, pool = TRUE,
                        members = "auto", as_of = NULL, max_delay = NULL,
                        n.back = 0, holidays = NULL) {
  # So that a stray argument is told of the user's own.
  known <- function(..., size, n.ahead, newdata, level, cumulative, index, key,
                    period, cl, pool, members, absent, extend, weeks, running,
                    pmf, reported, version, as_of, max_delay, n.back,
                    holidays) {
    check_no_dots(...)
  }
  known(...)
  # A forecast keeps its counts, and integers take half the room.
  if (max(abs(range(input$counts, 0, na.rm = TRUE))) <= most_size) {
    input$counts <- as.integer(input$counts)
  }
  reports <- check_report_options(
    input, as_of, max_delay, n.back, absent, members
  )
  only_back <- !identical(reports$n.back %||% 0, 0) &&
    is_number(count[[1]], 0, 0)
  list(
    input = input, call = call, reports = reports, holidays = holidays,
    count = if (only_back) 0L else check_steps(count), newdata = newdata,
    level = check_coverage(level),
    cumulative = check_flag(cumulative, "cumulative"),
    pmf = if (!is.null(pmf)) check_flag(pmf, "pmf"),
    reading = list(
      period = period, absent = absent, extend = extend, weeks = weeks,
      running = running
    ),
    pool = check_pool(pool, names(input$keys)),
    members = check_members(members), sums = NULL
  )
}

# NULL for a table with no reports. An `n.back` of NA stands for all the times
# that are not yet final.
check_report_options <- function(input, as_of, max_delay, n.back, absent,
                                 members) {
  options <- list(
    as_of = as_of,
    max_delay = if (!is.null(max_delay)) {
      check_count(max_delay, "max_delay", 0, 5000)
    },
    n.back = if (is.null(n.back)) NA else 1 * check_count(n.back, "n.back")
  )
  if (!is.null(report_role(input))) {
    if (identical(absent, "closed")) {
      stop_argument(
        "absent", absent, "\"zero\" or \"missing\" with late reports"
      )
    }
    if ("model" %in% members) {
      stop_argument("members", members, "\"regression\" with late reports")
    }
    return(options)
  }
  if (!identical(options, list(as_of = NULL, max_delay = NULL, n.back = 0))) {
    stop_missing("reported", paste(
      "the column that says when each row came in, or `version`, since",
      "`as_of`, `max_delay` and `n.back` are for late reports"
    ))
  }
}

check_pool <- function(pool, keys) {
  if (!isTRUE(pool) && !isFALSE(pool) &&
    !(is.character(pool) && length(pool) > 0 && all(pool %in% keys))) {
    stop_argument("pool", pool, paste0(
      "TRUE, FALSE or names of key columns",
      if (length(keys) > 0) paste0(" (", listing(keys, "\""), ")")
    ))
  }
  pool
}

check_members <- function(members) {
  known <- names(forecast_members())
  if (identical(members, "auto")) {
    return(members)
  }
  if (!is.character(members) || length(members) == 0 ||
    !all(members %in% known)) {
    stop_argument(
      "members", members, paste("\"auto\", or some of", listing(known, "\""))
    )
  }
  intersect(known, members)
}

# The input of `y` for the forecaster, to which a matrix, `mts` or `sts` is a
# series in each column.
columns_input <- function(y, given) {
  several <- !missing(y) &&
    (inherits(y, "sts") || (is.matrix(y) && ncol(y) > 1))
  if (several) matrix_input(y, given) else series_input(y, given)
}

matrix_input <- function(y, given) {
  for (role in intersect(c("key", report_roles), names(given))) {
    stop_argument(
      role, given[[role]]$value[[1]], "left out for a matrix of series"
    )
  }
  times <- given$index$value[[1]] %||% column_times(y)
  if (inherits(y, "sts")) y <- sts_counts(y)
  labels <- colnames(y) %||% as.character(seq_len(ncol(y)))
  if (anyDuplicated(labels) || anyNA(labels)) {
    stop_data("y", "has two columns of the same name. Give each its own.")
  }
  repeated <- function(x) if (NROW(x) == nrow(y)) rep_len(x, length(y)) else x
  role <- function(value) if (!is.null(value)) list(value = list(value))
  input <- counts_input(as.vector(without_times(y)), "y")
  input[c("tsp", "periods")] <- list(
    stats::tsp(y) %||% input$tsp, attr(y, "msts")
  )
  with_given(input, list(
    size = role(repeated(given$size$value[[1]])),
    index = role(if (NROW(times) == nrow(y)) rep(times, ncol(y)) else times),
    key = list(value = list(series = factor(labels, labels)[col(y)]))
  ))
}

column_times <- function(y) {
  if (!inherits(y, "sts")) {
    return(own_times(y, "y"))
  }
  require_package("surveillance", "`y`")
  if (!y@epochAsDate) {
    return(NULL)
  }
  steps <- seq_along(y@epoch) - 1
  if (any(y@epoch != steps + 1)) {
    return(surveillance::epoch(y))
  }
  # Adding up an `sts` over time leaves step numbers where its dates were. Its
  # weeks are then counted from the first Monday of its first year.
  warn(
    "index", "`y` has lost its dates, as an `sts` does when it is added up ",
    "over time. They are counted from its `start`, in ", y@start[1], ". If ",
    "that is wrong, give `index`."
  )
  steps <- steps + y@start[2] - 1
  first <- month_start(12 * y@start[1])
  if (12 %% y@freq == 0) {
    .Date(month_start(12 * y@start[1] + 12 / y@freq * steps))
  } else if (52 %% y@freq == 0) {
    .Date(first + (7 - weekday_of(first)) %% 7 + 364 / y@freq * steps)
  }
}

sts_counts <- function(y) {
  stats::ts(y@observed, start = y@start, frequency = y@freq)
}
