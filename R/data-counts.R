# Counts as users hold them.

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
    paste0(
      "a count above `size` = ", big_number(size[which(values > size)[1]])
    ),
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
