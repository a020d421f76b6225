#' Counts that are known only to lie in a range
#'
#' Health tables print "<5" for small counts, and a shop that sells out knows
#' only a floor on the demand. To make such counts `NA` would bias the mean.
#' Wrap them in `count_range()`, and the likelihood sums over each range.
#'
#' The result can be the `y` or the response of [renewal_fit()],
#' [renewal_select()], [renewal_auto()] and [renewal_forecast()], a path for
#' [drenewal()], or new counts for [renewal_monitor()]. Give any total as
#' `size`. Whether a count is hidden may depend on its range and on the counts
#' that were seen, but on nothing else.
#'
#' The likelihood is exact, for `lifetime = "hazard"` with a total or none. At
#' order 0 a range takes about as long as a few counts. At higher orders a
#' narrow range takes as long as all the counts in it, and a wide range as long
#' as a missing count. So wide ranges of large counts, or under a normal shock,
#' may need `order = 0`.
#'
#' Under feedback a hidden count feeds back its mean within the range, and its
#' variance there widens the next counts' distributions. As for a missing count,
#' that matches two moments and is not the exact sum.
#'
#' Residuals draw each hidden count from its one-step distribution within the
#' range, and [renewal_states()] gives its distribution given all the data.
#' The regression of [renewal_forecast()] gives each hidden count a value from
#' its distribution within the range, given its series' level and dispersion,
#' and estimates those again in turn. A series with no exact count rests on its
#' ranges alone. [renewal_cv()] tests such a forecast, but no sum and no fit.
#'
#' @param lower The least that each count can be, or `NA` if it is missing. Or
#'   else text such as `"7"`, `"<5"`, `"<=4"`, `">=10"`, `"10+"` or `"1-4"`. A
#'   `ts` keeps its times.
#' @param upper The most that each can be, which may be `Inf`. Left out for
#'   text.
#' @param least Where text such as `"<5"` begins. Use 1 if the table prints its
#'   zeros.
#' @return A vector of class `count_range`, which can be a column of a data
#'   frame. `as.matrix()` gives its bounds.
#' @examples
#' count_range(c("7", "<5", "0", "10+"), least = 1)
#'
#' # A table that hides counts from 1 to 4
#' printed <- ifelse(discoveries %in% 1:4, "<5", discoveries)
#' fit <- renewal_fit(count_range(printed, least = 1), size = Inf, order = 1)
#' plot(fit, which = 1)
#'
#' # A stock of 5
#' sold <- pmin(discoveries, 5)
#' demand <- count_range(sold, ifelse(sold == 5, Inf, sold))
#' renewal_fit(demand, size = Inf, order = 0, shock = "gamma")
#' @export
count_range <- function(lower, upper = lower, least = 0) {
  if (missing(lower)) stop_missing("lower", "the lower bounds, or text")
  least <- check_count(least, "least", 0, most_open_count)
  if (inherits(lower, "count_range") && missing(upper)) {
    return(lower)
  }
  text <- is_bound_text(lower)
  if (text && !missing(upper)) {
    stop_argument("upper", upper, "left out when `lower` is text")
  }
  bounds <- if (text) text_bounds(lower, least) else number_bounds(lower, upper)
  structure(new_count_range(bounds), tsp = stats::tsp(lower))
}

is_bound_text <- function(lower) {
  if (!is.atomic(lower) || NCOL(lower) > 1 || inherits(lower, "zoo")) {
    stop_argument("lower", lower, "a vector or `ts` of counts or of text")
  }
  is.character(lower) || is.factor(lower)
}

# The bounds are the two parts of a complex number, which makes the result a
# plain vector to data frames and to every tool that reorders their rows.
new_count_range <- function(bounds) {
  as_count_range(complex(real = bounds[, 1], imaginary = bounds[, 2]))
}

as_count_range <- function(values) {
  format <- saved_formats[["count_range"]]
  structure(values, class = "count_range", format = format)
}

number_bounds <- function(lower, upper) {
  lower <- whole_values(lower, "lower")
  if (!is.numeric(upper) && !is.logical(upper) ||
    !length(upper) %in% c(1, length(lower))) {
    stop_argument("upper", upper, "one number, or one for each of `lower`")
  }
  upper <- rep_len(as.vector(upper), length(lower))
  endless <- upper %in% Inf
  upper[!endless] <- whole_values(upper[!endless], "upper")
  check_values(
    lower, lower < 0, "lower", "a negative count", "Use NA if it is missing."
  )
  check_values(
    upper, is.na(lower) != is.na(upper) & !endless, "upper",
    "one bound without the other", "Use 0 or Inf for an end that is open."
  )
  check_values(
    upper, upper < lower, "upper", "a bound below `lower`", "Swap the two."
  )
  cbind(lower, replace(upper, is.na(lower), NA))
}

# The ways to write a range, with the bounds that each gives its numbers `a`
# and `b`. A lower bound of NA is the user's `least`.
range_forms <- list(
  `N` = function(a, b) cbind(a, a),
  `(<|lessthan|fewerthan|under)N` = function(a, b) cbind(NA, a - 1),
  `(<=|\\\\u2264)N|Nor(less|fewer)` = function(a, b) cbind(NA, a),
  `(>|morethan|over)N` = function(a, b) cbind(a + 1, Inf),
  `(>=|\\\\u2265)N|N([+]|ormore)` = function(a, b) cbind(a, Inf),
  `N(-|\\\\u2013|to)N` = function(a, b) cbind(a, b)
)

# NA where text has none of those forms.
read_bounds <- function(text, least) {
  plain <- iconv(enc2utf8(text), "UTF-8", "ASCII", sub = "Unicode")
  plain <- tolower(gsub("<U[+]([0-9A-F]+)>", "\\\\u\\1", plain))
  plain <- gsub("([^0-9]) +| +([^0-9]|$)|^ +", "\\1\\2", plain)
  digits <- gsub("\\\\u....", "-", plain)
  number <- function(pattern) {
    suppressWarnings(as.numeric(sub(pattern, "\\1", digits)))
  }
  a <- number("^[^0-9]*([0-9]+).*$")
  b <- number("^.*[^0-9]([0-9]+)$")
  bounds <- matrix(NA_real_, length(text), 2)
  for (form in names(range_forms)) {
    at <- grep(paste0("^(", gsub("N", "[0-9]+", form), ")$"), plain)
    if (length(at) > 0) bounds[at, ] <- range_forms[[form]](a[at], b[at])
  }
  bounds[is.na(bounds[, 1]) & !is.na(bounds[, 2]), 1] <- least
  bounds
}

text_bounds <- function(text, least) {
  text <- as.character(text)
  kinds <- unique(text)
  bounds <- read_bounds(kinds, least)[match(text, kinds), , drop = FALSE]
  check_values(
    text, is.na(bounds[, 1]) & !trimws(text) %in% c(NA, "", "NA"), "lower",
    "text that is no count or range",
    "Replace it by one such as \"7\", \"<5\", \"10+\" or \"1-4\", or by NA."
  )
  check_values(
    text, bounds[, 2] < bounds[, 1], "lower", "an empty range",
    "Correct it, or `least`."
  )
  bounds
}

# The exact `counts` of a vector, and its `ranges`.
split_ranges <- function(y, name) {
  # ts() takes the class away, and leaves the format.
  if (!is.complex(y) || is.null(attr(y, "format"))) {
    return(list(counts = cell_numbers(y, name), ranges = NULL))
  }
  bounds <- unname(as.matrix(structure(y, class = "count_range")))
  exact <- bounds[, 1] == bounds[, 2]
  counts <- ifelse(exact, bounds[, 1], NA_real_)
  bounds[which(exact | (bounds[, 1] == 0 & bounds[, 2] == Inf)), ] <- NA
  list(counts = counts, ranges = range_rows(bounds, seq_along(counts)))
}

# The reverse, for anything with counts `y` and perhaps `ranges`.
with_ranges <- function(x) {
  if (is.null(x$ranges)) {
    return(x$y)
  }
  new_count_range(ifelse(is.na(x$ranges), x$y, x$ranges))
}

# A `count_range` as a vector.

#' @export
as.matrix.count_range <- function(x, ...) {
  check_format(attr(x, "format"), "x", "count_range")
  values <- unclass(x)
  if (!is.complex(values)) stop_damaged("bounds")
  cbind(lower = as.vector(Re(values)), upper = as.vector(Im(values)))
}

#' @export
format.count_range <- function(x, ...) {
  bounds <- as.matrix(x)
  digits <- function(j) format(bounds[, j], scientific = FALSE, trim = TRUE)
  rest <- ifelse(bounds[, 2] == Inf, "+", paste0("-", digits(2)))
  ends <- ifelse(bounds[, 1] == bounds[, 2], "", rest)
  replace(paste0(digits(1), ends), is.na(x), "NA")
}

#' @export
as.character.count_range <- function(x, ...) {
  replace(format(x), is.na(x), NA)
}

#' @export
print.count_range <- function(x, ...) {
  print(format(x), quote = FALSE)
  invisible(x)
}

#' @export
`[.count_range` <- function(x, ...) {
  as_count_range(as.vector(unclass(x))[...])
}

#' @export
`[[.count_range` <- `[.count_range`

#' @export
`[<-.count_range` <- function(x, ..., value) {
  NextMethod(value = unclass(count_range(value)))
}

#' @export
c.count_range <- function(...) {
  as_count_range(unlist(lapply(list(...), count_range), use.names = FALSE))
}

#' @export
rep.count_range <- function(x, ...) {
  x[rep(seq_along(x), ...)]
}

#' @export
as.data.frame.count_range <- as.data.frame.vector

#' @export
Ops.count_range <- function(e1, e2) stop_arithmetic()

#' @export
Math.count_range <- function(x, ...) stop_arithmetic()

#' @export
Summary.count_range <- function(..., na.rm) stop_arithmetic()

#' @export
mean.count_range <- function(x, ...) stop_arithmetic()

stop_arithmetic <- function() {
  stop_ranges("Arithmetic", "`as.matrix()` gives the bounds.")
}
