# Counts as users hold them.

# Stops at the first value for which `bad` is TRUE. `fault` is words, or a
# function that gives them for a position. `values` is NULL if there is nothing
# to show, as for a blank cell.
check_values <- function(values, bad, name, fault, remedy) {
  at <- which(bad)
  if (length(at) > 0) {
    stop_at_rows(name, at, among = length(bad), function(k) {
      c(
        "has ", if (is.function(fault)) fault(at[k]) else fault,
        if (!is.null(values)) c(", ", describe(as.vector(values[at[k]])), ","),
        " at position ", at[k], ". ", remedy
      )
    })
  }
}

no_key_remedy <- "Fill it in, with a name such as \"unknown\", or drop the row."

whole_values <- function(y, name) {
  if (inherits(y, "count_range")) {
    stop_ranges(paste0("`", name, "`"), "Give those that are exact, and NA.")
  }
  y <- plain_values(y, name)
  if (is.factor(y) || is.character(y)) y <- digits_to_numbers(y, name)
  if (!(is.numeric(y) || is.logical(y))) {
    stop_argument(name, y, "counts, in a vector, `ts` or single column")
  }
  values <- as.double(y)
  whole <- if (is.double(y)) round(values) else values
  if (is.double(y) && !(identical(values, whole) && is.finite(sum(values)))) {
    check_values(
      values, is.infinite(values) | is.nan(values), name,
      "an infinite or undefined value", "Use NA for a count that is missing."
    )
    check_values(
      values, !is.na(values) & !is_whole(values), name, "a fractional value",
      if (may_be_thousands(values)) {
        paste(
          "If the point is a thousands separator, read the column as text and",
          "remove it. Otherwise round it, or multiply a proportion by `size`."
        )
      } else {
        "Counts are whole numbers; multiply a proportion by `size`."
      }
    )
  }
  whole
}

# Whether numbers could be counts such as 987 and 1.234, read with the point as
# a decimal mark.
may_be_thousands <- function(values) {
  broken <- values[which(!is_whole(values))]
  all(values < 1000, broken > 1, is_whole(1000 * broken), na.rm = TRUE) &&
    (any(values >= 100, na.rm = TRUE) || !all(is_whole(100 * broken)))
}

# Digits in threes: "1,689,901", "712.004", "1'689" or "1 689". Any space that
# is not ASCII has become question marks.
has_thousands <- function(plain) {
  grepl("^[-+]?[0-9]{1,3}(([,.' _]|[?]+)[0-9]{3})+([.,]0{1,2})?$", plain)
}

thousands_remedy <- paste(
  "Remove them, as with `as.numeric(gsub(\"[^0-9]\", \"\", x))` if there",
  "are no decimals."
)

# By their labels, never a factor's codes. "1.000" could be a thousand, and is
# refused.
digits_to_numbers <- function(y, name) {
  text <- as.character(y)
  plain <- trimws(iconv(enc2utf8(text), "UTF-8", "ASCII", sub = "?"))
  missing <- is.na(plain) | plain %in% c("", "NA")
  check_values(
    text, is_censored(text), name, "a censored count",
    paste(
      "To treat counts that are hidden for their size as missing would bias",
      "the mean. Wrap the column in `count_range()`, which reads \"<5\",",
      "\"10+\" and \"1-4\"."
    )
  )
  check_values(
    text, has_thousands(plain), name, "text with thousands separators",
    thousands_remedy
  )
  check_values(
    text, grepl("[^;\t|][;\t|]", plain) | grepl(",.*,|-.*,", plain), name,
    "text that holds several fields", separator_remedy
  )
  check_values(
    text, !missing & !grepl("^[-+]?[0-9]+([.]0{0,2})?$", plain), name,
    "text that is not a whole number",
    paste(
      "Correct it. If it marks a count that is missing, and not one withheld",
      "for being small, read it with `na.strings`."
    )
  )
  suppressWarnings(as.numeric(replace(plain, missing, NA)))
}

# A bound or a range in place of a count: "<5", "100+", "1-4", "suppressed".
is_censored <- function(text) {
  text <- trimws(iconv(enc2utf8(text), "UTF-8", "UTF-8", sub = "?"))
  grepl(ignore.case = TRUE, x = text, paste0(
    "^([<>\u2264\u2265]=?|(less|fewer|more) than|under|over) *[0-9]+$|",
    "^[0-9]{1,3} *(-|\u2013|to) *[0-9]{1,3}$|",
    "^[0-9]+ *([+]|or (more|less|fewer))$|suppress|censor|redact"
  ))
}

separator_remedy <- paste(
  "The file was probably read with the wrong separator: give `sep`, or use",
  "`read.csv2()` or `read.delim()`."
)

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
  check_values(
    values, values > size, name,
    function(at) {
      paste("a count above `size` =", big_number(size[min(at, length(size))]))
    },
    paste(
      "Check `size`, and that the row is no sum of the others. For counts with",
      "no total, use `size = Inf`."
    )
  )
  check_values(
    values, values > ifelse(size == Inf, most_open_count, Inf), name,
    paste("a count above", big_number(most_open_count)),
    "Count in larger units."
  )
  storage.mode(series) <- "integer"
  series
}

# Noisy counts rise this many times between falls about once in 8! tries.
rises_per_run <- 8

# A note if the counts rise and never fall, but to start again from near zero.
# `all` has each series' counts.
running_total_note <- function(all) {
  rises <- falls <- 0
  for (y in all) {
    y <- y[!is.na(y)]
    before <- y[-length(y)]
    after <- y[-1]
    if (any(after < before & after >= before / 3)) {
      return(NULL)
    }
    rises <- rises + sum(after > before)
    falls <- falls + sum(after < before)
  }
  if (rises >= rises_per_run * max(falls, 1)) {
    paste(
      "These counts look like running totals, since they only",
      if (falls > 0) "rise until they start again." else "rise.",
      "If so, fit the count of each step, as from `diff()`."
    )
  }
}
