# Arguments that name columns of the user's data.

# An argument that may name columns, bare or quoted. `value` is evaluated only
# if it does not. Other expressions see the columns where they would otherwise
# fail. An index of several columns keeps any `parts` that it had before.
column_argument <- function(expression, value, data, name,
                            caller = emptyenv(), parts = NULL) {
  columns <- if (has_columns(data)) as_columns(data, "data")
  used <- all.vars(expression)
  result <- list(expression = expression)
  if (is_bare(expression, name) && all(used %in% names(columns))) {
    value <- role_values(columns[used], name)
    if (name == "index" && length(used) > 1) {
      result$parts <- parts %||% index_parts(value)
      value <- list(joined_index(value, result$parts))
    }
    return(c(result, list(columns = used, value = value)))
  }
  if (needs_columns(expression, names(columns), caller)) {
    result$columns <- intersect(used, names(columns))
    result$value <- list(
      in_data(name, evaluate_columns(expression, columns, caller))
    )
    return(result)
  }
  value <- tryCatch(value, error = function(e) {
    stop_data(
      name, "is no column of the data, and could not be evaluated: ",
      conditionMessage(e), ".", columns_words(columns)
    )
  })
  quoted <- quoted_columns(value, names(columns), name)
  if (!is.null(quoted)) {
    return(column_argument(quoted, NULL, columns, name))
  }
  if (!is.null(value)) c(result, list(value = role_values(list(value), name)))
}

# An index of durations keeps its class, in which results are labelled.
role_values <- function(values, name) {
  lapply(values, function(x) {
    timed <- name == "index" && inherits(x, "difftime")
    if (timed) x else plain_values(x, name)
  })
}

has_columns <- function(data) {
  is.list(data) || (is.matrix(data) && !is.null(colnames(data)))
}

# One name, or for a key or an index several in c().
is_bare <- function(expression, name) {
  is.name(expression) || (name != "size" && is.call(expression) &&
    identical(expression[[1]], quote(c)) &&
    all(vapply(as.list(expression)[-1], is.name, NA)))
}

# An argument that names some of `columns`, bare as a key may be, or as text. A
# bare name that is neither a column nor an object comes back as text too, for
# the caller to refuse.
column_names <- function(expression, value, columns) {
  used <- all.vars(expression)
  if (!is_bare(expression, "key") || length(used) == 0) {
    return(value)
  }
  if (all(used %in% columns)) {
    used
  } else {
    tryCatch(value, error = function(e) used)
  }
}

needs_columns <- function(expression, columns, caller) {
  unseen <- Filter(function(x) {
    is.null(get0(x, caller)) || is.function(get0(x, caller))
  }, all.vars(expression))
  is.call(expression) && any(unseen %in% columns) &&
    !any(c("$", "[[", "with") %in% called_functions(expression))
}

# The bare form of the names of columns; NULL for any other value.
quoted_columns <- function(value, columns, name) {
  if (!is.character(value) || !all(value %in% columns)) {
    return(NULL)
  }
  if (length(value) == 1) {
    as.name(value)
  } else if (name != "size" && length(value) > 1 && !anyDuplicated(value)) {
    as.call(lapply(c("c", value), as.name))
  }
}

# A tsibble knows its own index and key. Another table's index is by default its
# column of dates.
with_table_roles <- function(given, data) {
  by_name <- function(labels, role) {
    if (length(labels) > 0) column_argument(NULL, labels, data, role)
  }
  if (inherits(data, "tbl_ts")) {
    given$index <- given$index %||% by_name(c(attr(data, "index")), "index")
    given$key <- given$key %||%
      by_name(setdiff(names(attr(data, "key")), ".rows"), "key")
  } else if (is.data.frame(data) && length(data) > 1 && is.null(given$index)) {
    used <- joined(given, "columns")
    others <- as.list(data)[setdiff(names(data), used)]
    keys <- Filter(function(x) length(x) == nrow(data), given$key$value)
    given$index <- by_name(date_column(others, keys), "index")
  }
  given
}

as_columns <- function(data, name) {
  if (is.null(data) || (is.list(data) && !inherits(data, "POSIXlt"))) {
    return(if (is.data.frame(data)) as.list(data) else data)
  }
  if (is.environment(data)) {
    return(as.list(data))
  }
  if (length(dim(data)) != 2 || is.null(colnames(data))) {
    stop_argument(name, data, "a data frame, or a matrix with column names")
  }
  as.list(
    as.data.frame(if (inherits(data, "zoo")) zoo::coredata(data) else data)
  )
}

# Gives R's own errors about a formula a class and a subject.
in_data <- function(name, code, columns = NULL) {
  tryCatch(code, error = function(e) {
    if (inherits(e, "renewalts_error")) stop(e)
    stop_data(
      name, "could not be evaluated: ", conditionMessage(e), ".",
      columns_words(columns) %||%
        " Check the names, types and levels of the variables."
    )
  })
}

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

separator_remedy <- paste(
  "The file was probably read with the wrong separator: give `sep`, or use",
  "`read.csv2()` or `read.delim()`."
)
