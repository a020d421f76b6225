# What a user gave, in the order of its rows. An input has:
#   name, counts   the response, and any `ranges` as util-ranges.R has them;
#   size           its total as given or implied, or NULL;
#   times          its own times, and `times_name`; or else `tsp`;
#   keys           a data frame that names each row's series, or NULL;
#   empty          the rows that hold nothing, and are left out;
#   formula        with the `variables` that it uses, a value for each row;
#   columns        the names of all the table's columns;
#   notes          what was made of its cells and keys;
#   given          how `size`, `index` and `key` were given, for update().

series_input <- function(y, given = list(), name = "y") {
  if (missing(y)) stop_missing("y", "a series of counts, or a formula")
  if (!is.data.frame(y)) {
    return(with_given(counts_input(y, name), given))
  }
  others <- setdiff(names(y), joined(given, "columns"))
  with_table(counts_input(as.data.frame(y)[others], name), given, y)
}

# Completes an input whose counts may be a column of `table`.
with_table <- function(input, given, table) {
  if (is.data.frame(table) && nrow(table) == length(input$counts)) {
    empty <- empty_rows(table, !is.null(given$index))
    input$empty <- empty[is.na(least_counts(input$counts, input$ranges)[empty])]
    report_empty(input$empty)
  }
  input$columns <- c(colnames(table) %||% names(table), names(input$variables))
  with_given(input, given)
}

counts_input <- function(y, name) {
  if (is.data.frame(y)) y <- only_column(y, name)
  if (length(dim(y)) > 1 && prod(dim(y)[-1]) != 1) only_column(y, name)
  times <- own_times(y, name)
  values <- split_ranges(if (inherits(y, "zoo")) zoo::coredata(y) else y, name)
  if (length(y) == 0) stop_data(name, "is empty. Give a series of counts.")
  list(
    name = name, counts = values$counts, ranges = values$ranges, times = times,
    times_name = name,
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
      "such as `count ~ x`. If each row is one event, count them with ",
      "`renewal_counts()`."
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

with_given <- function(input, given) {
  rows <- length(input$counts)
  by_row <- function(role) {
    lapply(row_values(given[[role]]$value, role, rows), fill_empty, input$empty)
  }
  if (!is.null(given$index)) {
    name <- if (length(given$index$columns) == 1) given$index$columns
    input[c("times", "times_name", "labelled")] <-
      list(by_row("index")[[1]], name %||% "index", FALSE)
  }
  if (!is.null(given$key)) {
    keys <- by_row("key")
    names(keys) <- names(keys) %||% "key"
    input$keys <- list2DF(keys)
    check_values(
      NULL, !stats::complete.cases(input$keys), "key", "no value", no_key_remedy
    )
  }
  input$size <- given_size(
    given$size$value[[1]], input$implied_size, input$name
  )
  input$given <- given
  input <- with_whole_counts(with_one_spelling(input), !is.null(given$reported))
  if (is.null(input$times)) check_sum_rows(input)
  # Lags of the counts, and a key in the formula, are of the values as read.
  counts <- count_expression(input$formula)
  read <- as.list(input$keys)[intersect(names(input$keys), given$key$columns)]
  if (is.name(counts) && is.null(input$ranges)) {
    read[[as.character(counts)]] <- input$counts
  }
  used <- intersect(names(read), names(input$variables))
  input$variables[used] <- read[used]
  input
}

# With no times, spellings collide if together they would make a series half as
# long again as any other.
with_one_spelling <- function(input) {
  times <- c(
    list(input$times), input$given$reported$value, input$given$version$value
  )
  spelt <- one_spelling(input$keys, function(rows, others, spelling) {
    others <- lapply(others, `[`, rows)
    if (is.null(input$times)) {
      longest <- max(tabulate(key_groups(input)))
      return(max(tabulate(row_groups(others, length(rows)))) > 1.5 * longest)
    }
    cell <- row_groups(c(others, lapply(times, `[`, rows)))
    any(spelling != spelling[match(cell, cell)])
  })
  input$keys <- spelt$keys
  input$notes <- unique(c(input$notes, spelt$notes))
  input
}

row_values <- function(values, role, rows) {
  if (all(role == "key", is.data.frame(values[[1]]), length(values[[1]]) > 0)) {
    values <- plain_columns(as.list(values[[1]]))
  }
  for (value in values) {
    if (!(is.atomic(value) || inherits(value, "POSIXlt")) ||
      length(value) != rows) {
      stop_argument(role, value, paste(
        "a column of the data, or a vector with a value for each of its",
        counted(rows, "row")
      ))
    }
  }
  values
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

# The expression that gives the counts.
count_expression <- function(formula) {
  left <- formula[[2]]
  if (is_call_to(left, "cbind")) left[[2]] else left
}
