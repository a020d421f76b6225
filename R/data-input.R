# What a user gave, in the order of its rows. An input has:
#   name, counts   the response;
#   size           its total as given or implied, or NULL;
#   times          its own times, and `times_name`; or else `tsp`;
#   keys           a data frame that names each row's series, or NULL;
#   formula        with the `variables` that it uses, a value for each row;
#   given          how `size`, `index` and `key` were given, for update().

column_roles <- c("size", "index", "key")

# An argument that may name columns, bare or quoted. `value` is evaluated only
# if it does not. Other expressions see the columns where they would otherwise
# fail.
column_argument <- function(expression, value, data, name, caller = emptyenv()) {
  columns <- if (is.list(data) || (is.matrix(data) && !is.null(colnames(data)))) as_columns(data, "data")
  used <- all.vars(expression)
  bare <- is.name(expression) || (is.call(expression) &&
    identical(expression[[1]], quote(c)) && name == "key" &&
    all(vapply(as.list(expression)[-1], is.name, NA)))
  result <- list(expression = expression)
  if (bare && all(used %in% names(columns))) {
    return(c(result, list(columns = used, value = columns[used])))
  }
  unseen <- Filter(function(x) is.null(get0(x, caller)) || is.function(get0(x, caller)), used)
  if (is.call(expression) && any(unseen %in% names(columns)) &&
    !any(c("$", "[[", "with") %in% all.names(expression))) {
    value <- in_data(name, eval(expression, columns, caller))
    return(c(result, list(columns = intersect(used, names(columns)), value = list(value))))
  }
  value <- tryCatch(value, error = function(e) {
    stop_data(
      name, "is no column of the data, and could not be evaluated: ",
      conditionMessage(e), "."
    )
  })
  if (is.character(value) && length(value) > 0 && all(value %in% names(columns)) &&
    !anyDuplicated(value) && (name == "key" || length(value) == 1)) {
    quoted <- if (length(value) == 1) as.name(value) else as.call(lapply(c("c", value), as.name))
    return(column_argument(quoted, NULL, columns, name))
  }
  if (!is.null(value)) c(result, list(value = list(value)))
}

# A tsibble knows its own index and key.
with_table_roles <- function(given, data) {
  if (inherits(data, "tbl_ts")) {
    roles <- list(
      index = as.vector(attr(data, "index")),
      key = setdiff(names(attr(data, "key")), ".rows")
    )
    for (role in names(roles)) {
      if (is.null(given[[role]]) && length(roles[[role]]) > 0) {
        given[[role]] <- column_argument(NULL, roles[[role]], data, role)
      }
    }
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
  as.list(as.data.frame(if (inherits(data, "zoo")) zoo::coredata(data) else data))
}

# Gives R's own errors about a formula a class and a subject.
in_data <- function(name, code) {
  tryCatch(code, error = function(e) {
    if (inherits(e, "renewalts_error")) stop(e)
    stop_data(
      name, "could not be evaluated: ", conditionMessage(e),
      ". Check the names, types and levels of the variables."
    )
  })
}

series_input <- function(y, given = list(), name = "y") {
  if (missing(y)) stop_missing("y", "a series of counts, or a formula")
  given <- with_table_roles(given, y)
  if (is.data.frame(y)) {
    y <- as.data.frame(y)
    y <- y[setdiff(names(y), unlist(lapply(given, `[[`, "columns")))]
  }
  with_given(counts_input(y, name), given)
}

counts_input <- function(y, name) {
  if (is.data.frame(y)) y <- only_column(y, name)
  if (length(dim(y)) > 1 && prod(dim(y)[-1]) != 1) only_column(y, name)
  times <- own_times(y, name)
  counts <- whole_values(if (inherits(y, "zoo")) zoo::coredata(y) else y, name)
  if (length(counts) == 0) stop_data(name, "is empty. Give a series of counts.")
  list(
    name = name, counts = counts, times = times, times_name = name,
    tsp = stats::tsp(y) %||% c(1, NA, 1), periods = attr(y, "msts"),
    is_table = inherits(y, "table"), labelled = length(dim(y)) == 1
  )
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

# The index of a zoo or xts series, or the labels of a table if they are times.
own_times <- function(y, name) {
  if (inherits(y, "zoo")) {
    package <- if (inherits(y, "xts")) "xts" else "zoo"
    require_package(package, paste0("`", name, "`"))
    times <- zoo::index(y)
    attr(times, "tclass") <- NULL
    if (inherits(times, "Date")) attr(times, "tzone") <- NULL
    return(times)
  }
  labels <- if (length(dim(y)) == 1) names(y)
  if (length(labels) > 1 && are_times(labels)) labels
}

are_times <- function(x) {
  !is.null(tryCatch(time_readings(x, ""), renewalts_error = function(e) NULL))
}

with_given <- function(input, given) {
  rows <- length(input$counts)
  by_row <- function(role) {
    values <- given[[role]]$value
    if (role == "key" && is.data.frame(values[[1]])) values <- as.list(values[[1]])
    for (value in values) {
      if (!(is.atomic(value) || inherits(value, "POSIXlt")) || length(value) != rows) {
        stop_argument(role, value, paste(
          "a column of the data, or a vector with a value for each of its",
          counted(rows, "row")
        ))
      }
    }
    values
  }
  if (!is.null(given$index)) {
    input[c("times", "times_name", "labelled")] <-
      list(by_row("index")[[1]], given$index$columns[1] %||% "index", FALSE)
  }
  if (!is.null(given$key)) {
    keys <- by_row("key")
    names(keys) <- names(keys) %||% "key"
    input$keys <- list2DF(keys)
    check_values(
      seq_len(rows), !stats::complete.cases(input$keys), "key", "no value in a row",
      "Fill it in."
    )
  }
  input$size <- given_size(given$size$value[[1]], input$implied_size, input$name)
  input$given <- given
  input
}

# `size` as given, or as a two-column response implies it; NULL if neither.
given_size <- function(size, implied, name) {
  same <- is.null(size) || is.null(implied) ||
    (is_plain_number(size) && length(size) %in% c(1, length(implied)) &&
      all(as.vector(size) == implied, na.rm = TRUE))
  if (!same) {
    stop_argument(
      "size", size,
      paste("the row total of", name, "which is", describe(unique(implied))),
      "Leave it out."
    )
  }
  size %||% implied
}

# Each row's series, numbered in the order of the keys.
key_groups <- function(keys, rows) {
  if (is.null(keys)) {
    return(rep(1L, rows))
  }
  order <- do.call(order, c(unname(as.list(keys)), method = "radix"))
  codes <- lapply(keys, function(key) match(key, key)[order])
  starts <- Reduce(`|`, lapply(codes, function(code) c(TRUE, diff(code) != 0)))
  replace(integer(rows), order, cumsum(starts))
}
