# Reads a request's table into a panel, and sets aside the series at fault.

# The `panel`, with `notes` on its series and the table of those that `failed`
# or have `ended`. The table is read again without each series at fault, and
# only the last reading gives its messages and warnings. With `kept`, as
# set_up_with() takes it, the design is an earlier one.
read_panel <- function(request, kept = NULL) {
  input <- request$input
  if (!is.null(request$reports)) {
    return(read_reports(request, kept))
  }
  repeat {
    if (length(input$empty) == length(input$counts)) {
      report_failed(failed_series(input), nrow(input$failed))
    }
    heard <- list()
    hear <- function(condition) {
      heard <<- c(heard, list(condition))
      tryInvokeRestart("muffleWarning")
      tryInvokeRestart("muffleMessage")
    }
    read <- tryCatch(
      withCallingHandlers(
        read_series(input, request, kept),
        renewalts_warning = hear, renewalts_message = hear
      ),
      renewalts_error_data = identity
    )
    if (!inherits(read, "error")) break
    input <- set_aside(input, series_fault(read, input, request$reading))
  }
  noted <- vapply(heard, inherits, NA, "renewalts_message_level")
  for (condition in heard[!noted]) {
    (if (inherits(condition, "warning")) warning else message)(condition)
  }
  all <- read$setup$series
  owners <- rep(series_places(read$all, all), series_lengths(read$all))
  notes <- lapply(heard[noted], function(x) {
    series_notes(setdiff(owners[x$rows], NA), trimws(conditionMessage(x)))
  })
  panel <- noting_warnings(
    with_holidays(stack_panel(read$setup, read$series_ahead), request$holidays)
  )
  if (is.null(kept)) check_holidays_seen(panel$value)
  list(
    panel = panel$value,
    notes = bind_notes(c(
      warning_notes(heard, c(read$setup$design$notes, panel$notes), all), notes
    )),
    failed = read$failed, ended = key_table(Filter(has_ended, all), 1)
  )
}

# The same for a table of reports, whose series all run from its first time to
# its last. A time with no row has had no cases so far, unless the rows are
# versions.
read_reports <- function(request, kept) {
  given <- request$input
  known <- noting_warnings(
    input_as_of(given, request$reports$as_of, request$reading$weeks)
  )
  request[c("input", "reports")] <- list(known$value, NULL)
  request$input$notes <- c(known$value$notes, known$notes)
  request$reading <- report_reading(request$reading, known$value$reports$role)
  read <- read_panel(request, kept)
  read$panel$reports <- panel_reports(read$panel, known$value$reports)
  # The rows that were read are no longer the user's own.
  outliers <- read$panel$outliers
  for (k in seq_along(outliers$cell)) {
    time <- read$panel$times$index[read$panel$time[outliers$cell[k]]]
    read$panel$outliers$words[k] <-
      sub("in row [0-9]+", paste("at", format(time)), outliers$words[k])
  }
  read
}

report_reading <- function(reading, role) {
  reading$absent <- reading$absent %||%
    if (identical(role, "reported")) "zero" else "missing"
  reading$extend <- reading$extend %||% "both"
  reading
}

# The fault that `error` finds in some series; or if it is the table's, stops.
series_fault <- function(error, input, reading) {
  if (is.null(input$keys)) stop(error)
  fault <- if (identical(error$argument, input$times_name) &&
    !is.null(input$times) && is.null(error$rows)) {
    index_faults(input, reading$absent, reading$weeks)
  } else {
    error
  }
  if (!names_series(fault, input)) stop(error)
  fault
}

read_setup <- function(input, request, kept = NULL) {
  input$lenient <- TRUE
  # The forecaster tells for itself which zeros came before a series began.
  if (identical(request$reading$absent, "zero")) {
    request$reading$extend <- request$reading$extend %||% "both"
  }
  if (!is.null(kept)) {
    return(set_up_with(
      input_like(input, kept), with_defaults(c(order = 0, request$reading)),
      kept
    ))
  }
  setup <- do.call(set_up_fit, c(list(input, order = 0), request$reading))
  likely <- is.null(request$reading$period) && is.null(input$periods)
  if (likely) with_likely_periods(setup) else setup
}

read_series <- function(input, request, kept) {
  # Totals beyond the counts are the future's.
  later <- NULL
  if (is.null(input$keys) && length(input$size) > length(input$counts)) {
    later <- input$size[-seq_along(input$counts)]
    input$size <- input$size[seq_along(input$counts)]
    input$given$size$value[[1]] <- input$size
  }
  setup <- read_setup(input, request, kept)
  if (identical(request$count, 0L)) {
    return(
      list(setup = setup, all = setup$series, failed = failed_series(input))
    )
  }
  setup$design$calendar <- with_closed_holidays(setup, request$holidays)
  # A monitor's `newdata` has counts, and may leave out their zeros.
  watching <- isTRUE(request$watching)
  series_ahead <- future_series(
    setup, request$count,
    if (watching) request$newdata else check_newdata(setup, request$newdata),
    later, holds_size = TRUE,
    fills = watching && identical(request$reading$absent, "zero")
  )
  # A key that only `newdata` has is a new series, if the table has known ones.
  unseen <- past_lengths(series_ahead) == 0
  if (all(unseen)) {
    stop_data(
      "newdata", "has ", few_keys(key_table(series_ahead, 1)), ", and none of ",
      "the data's keys. Correct them; or if these series are new, give the ",
      "rows of some known series too."
    )
  }
  if (all(any(unseen), !watching, is.null(input$reports))) {
    ends <- vapply(setup$series, function(one) series_end(one)$phase, 0)
    series_ahead[unseen] <- lapply(
      series_ahead[unseen], with_unseen_past, setup$series[[which.max(ends)]]
    )
    setup$series <- c(setup$series, lapply(series_ahead[unseen], `[[`, "past"))
    unseen[] <- FALSE
  }
  empty <- Filter(
    function(x) all(is.na(imputed_counts(x$past))), series_ahead[!unseen]
  )
  if (length(empty) > 0) {
    stop_at_rows(input$name, vapply(empty, first_row, 0), function(k) no_counts)
  }
  failed <- failed_series(input)
  if (any(unseen)) {
    failed <- with_failures(failed, key_table(series_ahead, 1), ifelse(
      unseen, paste0("`", input$name, "` ", no_counts), NA
    ))
  }
  list(
    setup = setup, all = series_ahead, series_ahead = series_ahead[!unseen],
    failed = failed
  )
}

# The setup's calendar, with the `holidays` ahead at which it is closed.
with_closed_holidays <- function(setup, holidays) {
  calendar <- setup$design$calendar
  if (!is.null(holidays) && !is.null(calendar$open) &&
    !calendar$unit %in% c("number", "month")) {
    time_index <- joined(setup$series, "ticks")
    days <- range(time_index_days(calendar, time_index)) + c(0, 3660)
    calendar$holidays <- closed_holidays(
      holiday_table(holidays, days), calendar, time_index
    )
  }
  calendar
}

no_counts <- "has too few observations: every count is missing."

# The table of series that `failed`, with those of these `keys` that have a
# `failure`, which is otherwise NA.
with_failures <- function(failed, keys, failure) {
  bad <- !is.na(failure)
  failed <- rbind(
    failed, keyed_table(lapply(keys, `[`, bad), list(message = failure[bad]))
  )
  if (all(bad)) report_failed(failed, nrow(failed))
  failed
}

failed_series <- function(input) {
  if (!is.null(input$keys)) {
    keys <- lapply(input$keys, `[`, as.integer(input$failed$row))
    table <- keyed_table(
      keys, list(message = as.character(input$failed$message))
    )
    list2DF(lapply(table, `[`, order(row_groups(keys))))
  }
}

report_failed <- function(failed, count) {
  if (NROW(failed) > 0) {
    words <- c(
      big_number(nrow(failed)), " of ", big_number(count),
      " series failed. For ", key_words(failed[1, -ncol(failed), drop = FALSE]),
      ": ", failed$message[1]
    )
    if (nrow(failed) == count) abort("data", words)
    warn("failures", words, " See `$failed`.")
  }
}
