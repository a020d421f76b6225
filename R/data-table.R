# What a spreadsheet, or the reading of a file, can do to a table.

# Lists the columns when one is not found, with the likely cause if their names
# or first values show one.
columns_words <- function(columns) {
  if (length(columns) == 0) {
    return(NULL)
  }
  labels <- iconv(names(columns), sub = "?")
  top <- unlist(lapply(columns, function(x) as.character(utils::head(x, 3))))
  top <- iconv(top, sub = "?")
  cause <- if (length(columns) == 1 && any(grepl("[;,|[:space:]]", top))) {
    separator_remedy
  } else if (any(grepl("^(X[.][.]+|\u00ef|\ufeff)", labels, useBytes = TRUE))) {
    "The file may begin with a byte-order mark: give `fileEncoding`."
  } else if (any(grepl("^(X|V[0-9]+|X[.]?[0-9].*)$", labels[-1]))) {
    paste(
      "The first line of the file may not be its header: see `skip` and",
      "`header` in `read.csv()`."
    )
  }
  paste(c("", paste0("The columns are ", few(labels, 4, 6), "."), cause),
    collapse = " "
  )
}

is_blank <- function(x) {
  if (is.character(x) || is.factor(x)) {
    values <- unique(x)
    x %in% values[!grepl("[^[:space:]]", values, useBytes = TRUE)]
  } else if (is.null(dim(x))) {
    is.na(x)
  } else {
    rowSums(!is.na(x)) == 0
  }
}

# The rows of a table that hold nothing at all, and are no times. In a table of
# one column such a row is a missing count, as it is between the rows of a table
# that is not `dated`.
empty_rows <- function(table, dated) {
  if (!is.data.frame(table) || length(table) < 2 ||
    !any(is_blank(table[[1]]))) {
    return(integer())
  }
  empty <- Reduce(`&`, lapply(table, is_blank))
  outside <- cumsum(!empty) == 0 | rev(cumsum(rev(!empty))) == 0
  if (all(empty)) integer() else which(empty & (dated | outside))
}

report_empty <- function(empty) {
  if (length(empty) > 0) {
    inform(
      "rows", "Left out ", counted(length(empty), "wholly empty row"), ": ",
      few(empty, 15, 6), "."
    )
  }
}

# `x` with another row's value in the `empty` ones, so that it can be read whole
# and errors can name the user's own row numbers.
fill_empty <- function(x, empty) {
  if (length(empty) == 0) {
    return(x)
  }
  rows <- seq_len(NROW(x))
  take_rows(x, replace(rows, empty, rows[-empty][1]))
}
