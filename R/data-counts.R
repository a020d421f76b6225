# The one way in for a user's series.

# A `ts` of whole numbers, as doubles, with NA where a count or a time is
# missing.
as_series <- function(y, name) {
  if (is.data.frame(y)) y <- only_column(y, name)
  if (length(dim(y)) > 1 && prod(dim(y)[-1]) != 1) only_column(y, name)
  index <- index_of(y, name)
  values <- whole_values(
    if (inherits(y, "zoo")) zoo::coredata(y) else y, name
  )
  if (length(values) == 0) stop_data(name, "is empty. Give a series of counts.")
  if (is.null(index)) {
    times <- stats::tsp(y) %||% c(1, NA, 1)
    return(series_from(values, times[1], times[3]))
  }
  grid <- regular_grid(index, name)
  filled <- rep(NA_real_, grid$position[length(values)])
  filled[grid$position] <- values
  skipped <- length(filled) - length(values)
  if (skipped > 0) report_skipped(y, skipped, grid, index, name)
  series_from(filled, grid$start, grid$frequency)
}

only_column <- function(y, name) {
  if (length(dim(y)) != 2 || ncol(y) != 1) {
    stop_data(
      name, "has ", prod(dim(y)[-1]), " columns",
      if (length(colnames(y)) > 0) c(" (", few(colnames(y), 4, 6), ")"),
      ", and a series is one. Pick the column of counts, or use a formula ",
      "such as `count ~ x`."
    )
  }
  y[[1]]
}

report_skipped <- function(y, skipped, grid, index, name) {
  after <- format(index[which(diff(grid$position) > 1)[1]])
  if (inherits(y, "table")) {
    stop_data(
      name, "is a table that skips the time after ", after, ". `table()` ",
      "leaves out times with no events, so that may be a zero or a gap. ",
      "Tabulate a factor whose levels are all the times."
    )
  }
  inform(
    "skipped", "The index of `", name, "` skips ", skipped, " time",
    if (skipped > 1) "s", " (first after ", after, "), treated as NA."
  )
}

# Stops at the first value for which `bad` is TRUE.
check_values <- function(values, bad, name, fault, remedy) {
  at <- which(bad)[1]
  if (!is.na(at)) {
    stop_data(
      name, "has ", fault, ", ", describe(as.vector(values)[at]),
      ", at position ", at, ". ", remedy
    )
  }
}

whole_values <- function(y, name) {
  if (is.factor(y) || is.character(y)) y <- digits_to_numbers(y, name)
  if (!(is.numeric(y) || is.logical(y)) || inherits(y, "integer64")) {
    stop_argument(name, y, "counts, in a vector, `ts` or single column")
  }
  values <- as.double(y)
  if (is.double(y)) {
    check_values(
      values, is.infinite(values) | is.nan(values), name,
      "an infinite or undefined value", "Use NA for a count that is missing."
    )
    check_values(
      values, !is.na(values) & !is_whole(values), name, "a fractional value",
      "Counts are whole numbers; multiply a proportion by `size`."
    )
  }
  round(values)
}

# By their labels, never a factor's codes. "1.000" could be a thousand, and is
# refused.
digits_to_numbers <- function(y, name) {
  text <- as.character(y)
  plain <- trimws(iconv(enc2utf8(text), "UTF-8", "ASCII", sub = "?"))
  missing <- is.na(plain) | plain %in% c("", "NA")
  check_values(
    text, !missing & !grepl("^[-+]?[0-9]+([.]0{0,2})?$", plain), name,
    "text that is not a whole number",
    "Correct it, or if it marks a missing count, read it with `na.strings`."
  )
  as.numeric(replace(plain, missing, NA))
}

# With no total, the filter needs room in an integer for the units behind a
# count.
most_open_count <- 1e8

# The series as integers from 0 to `size`.
check_counts <- function(series, size, name) {
  values <- as.vector(series)
  check_values(
    values, values < 0, name, "a negative count",
    "If that is a code for a missing count, replace it by NA."
  )
  size <- rep_len(size, length(values))
  check_values(
    values, values > size, name,
    paste0("a count above `size` = ", big_number(size[which(values > size)[1]])),
    "Check `size`; for counts with no total, use `size = Inf`."
  )
  check_values(
    values, values > ifelse(size == Inf, most_open_count, Inf), name,
    paste("a count above", big_number(most_open_count)),
    "Count in larger units."
  )
  storage.mode(series) <- "integer"
  series
}
