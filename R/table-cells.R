# Counts and totals as users hold them.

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

# The cells of a published table that are no counts: corrections, codes, a
# spreadsheet's errors, and fractions. Each kind gets one note for the table.

# Beyond this share of odd cells, a column is unlikely to hold counts at all.
# One code, such as "n/a" or -999, may fill any share.
most_odd_cells <- 0.25

# The input with whole counts and totals, or NA. Counts that are `signed`, as
# late reports are, may be negative.
with_whole_counts <- function(input, signed = FALSE) {
  y <- input$counts
  if (anyNA(y) || min(y, 0) < 0 || max(y, 0) == Inf) {
    negative <- which(y < 0 & !signed)
    uncoded <- sum(y[negative] != commonest(y[negative]))
    check_values(
      y, y < 0 & uncoded > max(most_odd_cells * length(y), 2), input$name,
      "many negative values, and the first", "Give counts, not their changes."
    )
    unread <- which(is.nan(y) | is.infinite(y))
    if (length(unread) > 0 && !any(is.finite(y))) {
      stop_data(input$name, "holds no numbers. Give the column of counts.")
    }
    input <- as_missing(input, unread, "a cell that is no number")
    input <- as_missing(input, setdiff(negative, unread), "a negative count")
  }
  whole <- rounded(input$counts, input$name)
  input$counts <- whole$values
  input$notes <- c(input$notes, whole$note)
  if (length(input$size) > 1 && !all(input$size %in% Inf)) {
    input <- with_whole_totals(input)
  }
  input
}

# The same for a lone column.
whole_counts <- function(x, name, signed = FALSE) {
  input <- list(name = name, counts = cell_numbers(x, name))
  with_whole_counts(input, signed)$counts
}

# A count is missing if its total is, or is less. If that is so for much of a
# series the totals are at fault, and check_counts() says so.
with_whole_totals <- function(input) {
  whole <- whole_totals(input$size, "size")
  input$size <- whole$values
  input$notes <- c(input$notes, whole$note)
  size <- input$size[seq_along(input$counts)]
  odd <- !is.na(input$counts) & (is.na(size) | input$counts > size)
  if (any(odd)) {
    odd <- odd & stats::ave(1 * odd, key_groups(input)) <= most_odd_cells
  }
  as_missing(input, which(odd), "a count with a smaller total or none")
}

whole_totals <- function(size, name) {
  size <- cell_numbers(size, name)
  rounded(replace(size, which(is.nan(size) | size < 0), NA), name)
}

# `rows` has the user's own number for each of the input's.
as_missing <- function(input, at, what, rows = seq_along(input$counts)) {
  if (length(at) > 0) {
    input$counts[at] <- NA
    input$notes <- c(input$notes, noted(
      "cells", "`", input$name, "` has ", what, " in ",
      counted(length(at), "row"), " (", toString(utils::head(rows[at], 4)),
      if (length(at) > 4) ", ...", "), taken as missing."
    ))
  }
  input
}

# Rounding may move the values by this share of their sum, on average. Values up
# to 100 could be percentages, and must be ten times nearer to whole numbers.
most_rounding <- 0.02

# The whole `values`, and a `note` if any was not.
rounded <- function(x, name) {
  whole <- round(x)
  # A copy of a large column would stay in memory beside it.
  if (identical(x, whole)) {
    return(list(values = x))
  }
  broken <- is.finite(x) & !is_whole(x)
  if (!any(broken)) {
    return(list(values = whole))
  }
  # 1.234 may be a count of 1,234, read with the point as a decimal mark.
  largest <- max(x, na.rm = TRUE)
  thousands <- all(largest < 1000, x[broken] > 1, is_whole(1000 * x[broken])) &&
    (!all(is_whole(100 * x[broken])) || largest > 50 * max(x[broken]))
  moved <- sum(abs(x - whole), na.rm = TRUE) / sum(abs(x), na.rm = TRUE)
  small <- moved > most_rounding / if (largest > 100) 1 else 10
  check_values(
    x, broken & (thousands || small), name, "a fractional value",
    if (thousands) {
      thousands_remedy
    } else {
      "Counts are whole numbers; multiply a proportion by `size`."
    }
  )
  list(values = whole, note = noted(
    "cells", "`", name, "` has fractions in ", counted(sum(broken), "row"),
    ", which are rounded."
  ))
}

# The total that counts are out of.

stop_no_size <- function() {
  stop_missing("size", paste(
    "the total that the counts are out of, or `size = Inf` for counts with no",
    "total"
  ))
}

# Inf, one total, or a whole number or NA for each of `rows`.
check_sizes <- function(size, rows, name = "size") {
  if (identical(size, Inf)) {
    return(size)
  }
  if (length(size) < 2 || !is.atomic(size)) {
    return(check_count(size, name, 1, most_size, "For no total, use Inf."))
  }
  if (length(size) != rows) {
    stop_data(
      name, "has ", length(size), " values for ", counted(rows, "count"),
      ". Give one total, or one for each."
    )
  }
  if (all(size %in% Inf)) {
    return(Inf)
  }
  check_size_range(whole_values(size, name), name)
}

check_size_range <- function(size, name) {
  check_values(
    size, size < 0 | size > most_size, name, "a total out of range",
    paste("Totals run from 0 to", big_number(most_size))
  )
  size
}

# A series' own sizes: one if they are constant. Where the count is missing too,
# the last size carries on, and the first is carried back. `place` words a step.
complete_sizes <- function(size, y, place) {
  lacking <- which(is.na(size) & !is.na(y))[1]
  known <- which(!is.na(size))
  if (!is.na(lacking) || length(known) == 0) {
    stop_data(
      "size", "is missing at ", place(min(lacking, length(y), na.rm = TRUE)),
      ", where there is a count. Give its total, or make the count NA."
    )
  }
  size <- size[known[pmax(findInterval(seq_along(size), known), 1)]]
  if (all(size == size[1]) && size[1] > 0) size[1] else size
}
