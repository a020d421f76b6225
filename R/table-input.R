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

# Takes the series of a keyed input apart: to set aside those at fault.

# The input without the series that this `fault` names. Their rows stay as empty
# ones, so that later messages keep the user's own row numbers. `failed` gains
# a row and a message for each series.
set_aside <- function(input, fault) {
  group <- key_groups(input)
  at_fault <- group[fault$rows]
  first <- which(!duplicated(at_fault) & !is.na(at_fault))
  rows <- which(group %in% at_fault[first])
  input$failed <- rbind(input$failed, data.frame(
    row = fault$rows[first], message = vapply(first, fault$words, "")
  ))
  input$empty <- sort(c(input$empty, rows))
  input$counts[rows] <- NA
  if (!is.null(input$ranges)) input$ranges[rows, ] <- NA
  if (length(input$size) == length(input$counts)) input$size[rows] <- NA
  if (length(input$empty) < length(input$counts)) {
    input["times"] <- list(fill_empty(input$times, input$empty))
  }
  input
}

# Whether an error from reading this keyed input names some of its series.
names_series <- function(error, input) {
  group <- key_groups(input)
  own <- if (is.null(error$among)) {
    TRUE
  } else {
    error$among == length(group) && error$argument != "newdata"
  }
  own && length(error$rows) > 0 && any(!is.na(group[error$rows]))
}

# One wrong date can make a whole table's calendar look irregular, so the series
# at fault are found by reading each one's times alone.
index_faults <- function(input, absent, weeks) {
  rows <- unname(split(seq_along(input$counts), key_groups(input)))
  times <- lapply(rows, function(own) input$times[own])
  first <- vctrs::vec_duplicate_id(lapply(times, unclass))
  messages <- character(length(rows))
  for (i in unique(first)) {
    group <- structure(rep(1L, length(times[[i]])), keyed = TRUE)
    messages[i] <- tryCatch(renewalts_error_data = conditionMessage, {
      suppressMessages(read_index(
        times[[i]], group, absent %||% "missing", input$times_name,
        weeks = weeks
      ))
      ""
    })
  }
  bad <- which(nzchar(messages[first]))
  list(
    rows = vapply(rows[bad], `[`, 0L, 1),
    words = function(k) paste("Among its own rows,", messages[first[bad[k]]])
  )
}

# The input with only these of its rows.
input_rows <- function(input, rows) {
  count <- length(input$counts)
  own <- function(x) if (NROW(x) == count) take_rows(x, rows) else x
  fields <- intersect(
    c("counts", "ranges", "size", "implied_size", "times", "keys"), names(input)
  )
  input[fields] <- lapply(input[fields], own)
  input["variables"] <- list(
    if (!is.null(input$variables)) lapply(input$variables, own)
  )
  input$given <- lapply(input$given, function(role) {
    if (!is.null(role)) replace(role, "value", list(lapply(role$value, own)))
  })
  input$empty <- input$failed <- NULL
  input
}
