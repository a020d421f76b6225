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

# The numbers in a column of any class. A cell that is no number is NaN.
cell_numbers <- function(y, name) {
  if (inherits(y, "count_range")) {
    stop_ranges(paste0("`", name, "`"), "Give those that are exact, and NA.")
  }
  y <- plain_values(y, name)
  if (is_category(y)) y <- text_numbers(as.character(y), name)
  if (!(is.numeric(y) || is.logical(y))) {
    stop_argument(name, y, "counts, in a vector, `ts` or single column")
  }
  as.double(y)
}

# For arguments, where anything but a whole number or NA is a mistake.
whole_values <- function(y, name) {
  values <- cell_numbers(y, name)
  check_values(
    y, is.nan(values) | !(is.na(values) | is_whole(values)), name,
    "a value that is no whole number", "Correct it, or use NA if it is missing."
  )
  round(values)
}

# Digits may be grouped, as in "1,689,901", "1'689" or "1 689". Points group
# them only if some cell has two, since "1.234" alone could be a fraction.
text_numbers <- function(text, name) {
  cells <- unique(text)
  plain <- sub("^\u2212", "-", trimws(normal_text(cells, FALSE)))
  at <- match(text, cells)
  check_values(
    text, is_censored(plain)[at], name, "a censored count",
    paste(
      "To treat counts that are hidden for their size as missing would bias",
      "the mean. Wrap the column in `count_range()`, which reads \"<5\",",
      "\"10+\" and \"1-4\"."
    )
  )
  plain <- sub("^'", "", plain)
  points <- any(grepl("[0-9][.][0-9]{3}[.,][0-9]", plain))
  mark <- if (points) "[.' _]" else "[,' _]"
  grouped <- grepl(paste0(
    "^[-+]?[1-9][0-9]{0,2}(", mark, "[0-9]{2,3})*", mark,
    "[0-9]{3}([.,][0-9]+)?$"
  ), plain)
  plain[grouped] <- gsub(mark, "", plain[grouped])
  check_values(
    text, grepl("[0-9][;\t|]|,.*,|.-.*,", plain)[at], name,
    "text that holds several fields", separator_remedy
  )
  numbers <- suppressWarnings(as.numeric(chartr(",", ".", plain)))
  numbers[is.na(numbers) & !plain %in% c(NA, "", "NA")] <- NaN
  if (all(grepl("^[^.]*([.]000)?$", plain)) && !all(grepl("[.]", plain))) {
    check_values(
      text, grepl("[.]", plain)[at], name, "a point", thousands_remedy
    )
  }
  numbers[at]
}

thousands_remedy <- paste(
  "If that is a thousands separator, read the column as text and remove it;",
  "if not, round the counts."
)

# A bound or a range in place of a count: "<5", "100+", "1-4", "suppressed".
is_censored <- function(text) {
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

check_counts <- function(values, size, name) {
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
}
