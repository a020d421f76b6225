# Counts that are known only to lie in a range. In an input, a series or model
# data such a count is NA, and the matrix `ranges` has its lower and upper
# bounds in that row. The other rows are NA, and with no such count `ranges` is
# NULL.

# Those rows of `ranges`, which may reach past its end.
range_rows <- function(ranges, rows) {
  if (!is.null(ranges)) {
    ranges <- take_rows(ranges, replace(rows, which(rows > nrow(ranges)), NA))
    if (!all(is.na(ranges))) ranges
  }
}

# The ranges of several series, end to end.
stack_ranges <- function(all) {
  if (has_ranges(all)) {
    do.call(rbind, lapply(all, function(x) {
      range_rows(x$ranges, seq_along(x$y)) %||% matrix(NA, length(x$y), 2)
    }))
  }
}

has_ranges <- function(all) {
  any(lengths(lapply(all, `[[`, "ranges")) > 0)
}

# The counts, with the lower bound in place of each that lies in a range. Only
# those that are missing are then NA.
least_counts <- function(y, ranges) {
  if (is.null(ranges)) {
    return(y)
  }
  at <- which(!is.na(ranges[, 1]))
  replace(y, at, ranges[at, 1])
}

# A series' counts with about the middle of each range, which is good enough to
# start a search, or to see whether anything was counted. It is never 0. A wide
# range is taken to end near the largest count.
imputed_counts <- function(x) {
  if (is.null(x$ranges)) {
    return(x$y)
  }
  least <- least_counts(x$y, x$ranges)
  at <- which(!is.na(x$ranges[, 1]))
  upper <- ifelse(x$ranges[at, 2] == Inf, least[at], x$ranges[at, 2])
  size <- rep_len(x$size %||% Inf, length(least))[at]
  upper <- pmin(upper, size, max(least, na.rm = TRUE) + 5)
  replace(x$y, at, as.integer(ceiling((least[at] + upper) / 2)))
}

stop_ranges <- function(what, remedy) {
  stop_unsupported(
    what, " needs exact counts, and some of these are known only to lie in a ",
    "range. ", remedy
  )
}

range_scores_remedy <- paste(
  "To score only the others would favour wrong forecasts. Compare fits by the",
  "log score of `renewal_check()`, or by `AIC()`."
)
