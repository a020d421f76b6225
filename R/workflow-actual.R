# Finds the counts that followed a forecast.

# The counts of the forecast's `terms` as those of its own rows.
summed_counts <- function(x, counts, row = x$terms$row) {
  if (!is.null(row)) {
    counts <- as.vector(rowsum(as.double(counts), row)) + (x$terms$seen %||% 0)
  }
  as_rows(x, counts)
}

# A count for each of the forecast's rows, or NA.
actual_counts <- function(x, actual, name = "actual") {
  rows <- length(x$pred)
  table <- is.data.frame(actual) || inherits(actual, c("sts", "zoo")) ||
    NCOL(actual) > 1
  counts <- if (table) {
    summed_counts(x, table_counts(x, actual, name))
  } else if (stats::is.ts(actual) && is.null(x$key)) {
    at <- ts_rows(actual, stats::tsp(x$pred), rows)
    summed_counts(x, whole_values(actual, name)[at], NULL)
  } else if (length(actual) <= rows) {
    summed_counts(x, whole_values(actual, name)[seq_len(rows)], NULL)
  } else {
    stop_data(
      name, "has ", length(actual), " counts for ", counted(rows, "step"),
      ". Give only those that follow the data, or a table or `ts` with times."
    )
  }
  if (all(is.na(counts))) {
    stop_data(
      name, "has no count at any time of the forecast. Give the later rows."
    )
  }
  counts
}

# Reads a table as the data were read, and finds each of the forecast's terms in
# it. With no times, a series' rows are its steps ahead in order.
table_counts <- function(x, actual, name) {
  request <- check_own_forecast(
    x, "object", "A table of the counts that came"
  )$request
  old <- request$input
  if (!is.null(old$formula)) {
    old$formula[[2]] <- count_expression(old$formula)
    old$formula[[3]] <- 1
  }
  for (role in report_roles) {
    if (!all(old$given[[role]]$columns %in% colnames(actual))) {
      old$given[[role]] <- NULL
    }
  }
  input <- renewed_input(
    old, actual, Inf, environment(old$formula) %||% baseenv()
  )
  if (!is.null(report_role(input))) input <- input_as_of(input, NULL)
  if (!is.null(input$ranges)) {
    stop_ranges(paste0("`", name, "`"), range_scores_remedy)
  }
  series <- forecast_terms(x)$series
  calendar <- x$calendar
  place <- if (!is.null(calendar) && !is.null(input$times)) {
    list(
      to_time_index(calendar, stacked_index(series)),
      time_index_like(calendar, input$times, name)
    )
  } else {
    step <- stats::ave(
      seq_along(input$counts), key_groups(input), FUN = seq_along
    )
    timed <- stats::is.ts(actual) || inherits(actual, "sts")
    if (timed) {
      list(stacked_times(series), input$tsp[1] + (step - 1) / input$tsp[3])
    } else {
      list(sequence(series_lengths(series)), step)
    }
  }
  codes <- Map(function(keys, place) {
    paste(if (length(keys) > 0) key_codes(keys), round(place, 6))
  }, list(key_table(series), input$keys), place)
  if (anyDuplicated(codes[[2]][codes[[2]] %in% codes[[1]]])) {
    stop_data(name, "repeats a time of a series. Keep one row for each.")
  }
  at <- match(codes[[1]], codes[[2]])
  reading <- report_reading(request$reading, report_role(request$input) %||% "")
  absent <- is.na(at) & place[[1]] <= max(place[[2]]) &
    place[[1]] >= min(place[[2]])
  replace(input$counts[at], absent & identical(reading$absent, "zero"), 0)
}
