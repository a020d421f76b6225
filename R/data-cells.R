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
      counted(length(at), "row"), " (", few(rows[at], 15, 4),
      "), taken as missing."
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
