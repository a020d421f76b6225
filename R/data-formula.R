# Reads a formula and its data into an input.

# Only a caller that takes a `random` level may be given one.
formula_input <- function(formula, data, given = list(), random = FALSE) {
  check_formula(formula)
  columns <- as_columns(data, "data")
  level <- random_level(formula, columns, random)
  if (!is.null(level)) {
    given$key <- level_key(level, given$key, data, environment(formula))
    formula[[3]] <- without_term(formula[[3]], level) %||% 1
  }
  # A dot stands for the columns that have no other part.
  roles <- unlist(lapply(given[names(given) != "size"], `[[`, "columns"))
  others <- columns[setdiff(names(columns), roles)]
  terms <- in_data("formula", stats::terms(formula, data = others))
  # With no other column the dot stands for nothing, and R leaves it in.
  if ("." %in% all.vars(terms)) {
    terms <- stats::terms(formula, data = others, simplify = TRUE)
    if ("." %in% all.vars(terms)) terms[[3]] <- 1
  }
  if (attr(terms, "intercept") == 0) {
    abort(
      "argument", "`formula` has no intercept, but the hazards play that part ",
      "and are always fitted. Drop the `- 1` or `0 +`.", argument = "formula"
    )
  }
  response <- evaluate_response(formula[[2]], columns, environment(formula))
  input <- response_input(response, data, deparse(formula[[2]], nlines = 1))
  reference <- Find(
    function(x) inherits(x, c("ts", "zoo")), list(response, data)
  )
  input <- c(
    input, capture_variables(terms, columns, NROW(response), reference)
  )
  input$random <- level
  with_table(input, given, data)
}

# A sum or difference of columns needs those that are text as numbers.
evaluate_response <- function(left, columns, home, name = "formula") {
  if (is_call_to(left, c("cbind", "+", "-"))) {
    text <- names(Filter(is_category, columns[all.vars(left)]))
    columns[text] <- Map(cell_numbers, columns[text], text)
  }
  in_data(name, evaluate_columns(left, columns, home), columns)
}

check_formula <- function(formula) {
  if (!inherits(formula, "formula") || length(formula) != 3) {
    abort(
      "argument", "`formula` must have the counts on its left, as in ",
      "`count ~ x`. If each row is one event, count them with ",
      "`renewal_counts()`.", argument = "formula"
    )
  }
  left <- formula[[2]]
  if (is_call_to(left, "|")) {
    total <- left[[3]]
    if (is_call_to(total, "trials")) total <- total[[2]]
    parts <- c(deparse1(left[[2]]), deparse1(total))
    abort(
      "argument", "`formula` has `", deparse1(left), "` on its left, which R ",
      "reads as a logical \"or\". For counts out of a total, write `cbind(",
      parts[1], ", ", parts[2], " - ", parts[1], ") ~ ", deparse1(formula[[3]]),
      "`.", argument = "formula"
    )
  }
}

response_input <- function(response, data, name) {
  size <- NULL
  if (NCOL(response) == 2 && !is.data.frame(response)) {
    if (is.complex(response)) {
      stop_ranges("`cbind()`", "Give the total as `size`.")
    }
    size <- cell_numbers(response[, 1], name) +
      cell_numbers(response[, 2], name)
    response <- response[, 1]
  }
  input <- counts_input(response, name)
  # The rows of a time series keep its times.
  plain <- is.null(attributes(unname(response))) ||
    (inherits(response, "count_range") && is.null(stats::tsp(response)))
  if (plain && length(response) == NROW(data)) {
    input$tsp <- stats::tsp(data) %||% input$tsp
    input$periods <- attr(data, "msts")
    if (inherits(data, "zoo")) input$times <- own_times(data, "data")
  }
  c(input, list(implied_size = size))
}

# The expression that gives the totals in new data, or NULL.
size_expression <- function(input) {
  size <- input$given$size
  left <- input$formula[[2]]
  if (!is.null(size$columns)) {
    size$expression
  } else if (is_call_to(left, "cbind") && length(left) == 3) {
    rest <- left[[3]]
    whole <- is_call_to(rest, "-") && length(rest) == 3 &&
      identical(rest[[3]], left[[2]])
    if (whole) rest[[2]] else call("+", left[[2]], rest)
  } else if (is_call_to(size$expression, "$")) {
    size$expression[[3]]
  } else if (is.name(size$expression) && length(size$value[[1]]) > 1) {
    size$expression
  }
}

# Copies what the formula uses out of the caller's frames, so that a saved fit
# is whole and holds nothing else. Values with a row for each count become the
# `variables`, as plain values. Those that were time series are named in
# `timed`, and others' classes are in `forms`. Whatever is no column goes in the
# formula's environment too.
capture_variables <- function(terms, columns, rows, reference) {
  from <- environment(terms) %||% globalenv()
  home <- new.env(parent = globalenv())
  variables <- list()
  timed <- character()
  used <- all.vars(terms)
  for (name in unique(all.names(attr(terms, "variables")))) {
    if (name %in% used) {
      value <- find_variable(name, columns, from, terms)
      if (inherits(value, c("ts", "zoo"))) {
        reference <- reference %||% value
        value <- align_series(value, reference, name)
        timed[[name]] <- c("zoo", "ts")[1 + stats::is.ts(value)]
      }
      if (NROW(value) == rows && !is.function(value)) {
        variables[[name]] <- without_times(value)
        if (name %in% names(columns)) next
      }
    } else {
      value <- get0(name, from, mode = "function")
      if (identical(value, get0(name, asNamespace("stats")))) next
    }
    if (!is.null(value)) home[[name]] <- value
  }
  environment(terms) <- home
  list(
    formula = stats::formula(terms), variables = plain_columns(variables),
    forms = forms_of(variables), timed = timed,
    timed_tsp = if (stats::is.ts(reference)) stats::tsp(reference)
  )
}

find_variable <- function(name, columns, from, terms) {
  value <- columns[[name]] %||% get0(name, from)
  if (is.null(value) && name %in% attr(terms, "term.labels")) {
    stop_data(
      "formula", "could not be evaluated: '", name, "' is not found.",
      columns_words(columns)
    )
  }
  value
}

without_times <- function(x) {
  if (inherits(x, "zoo")) x <- zoo::coredata(x)
  if (stats::is.ts(x)) {
    x <- unclass(x)
    attr(x, "tsp") <- attr(x, "msts") <- NULL
  }
  if (inherits(x, "POSIXlt")) as.POSIXct(x) else x
}

# The rows of a time series at the times of `reference`.
align_series <- function(x, reference, name) {
  rows <- if (stats::is.ts(x) && stats::is.ts(reference)) {
    ts_rows(x, stats::tsp(reference), NROW(reference))
  } else if (inherits(x, "zoo") && inherits(reference, "zoo")) {
    times <- lapply(list(reference, x), own_times, name)
    if (identical(class(times[[1]]), class(times[[2]]))) {
      match(unclass(times[[1]]), unclass(times[[2]]))
    }
  }
  if (length(rows) == 0 || anyNA(rows)) {
    span <- function(x) paste(format(range(stats::time(x))), collapse = " to ")
    stop_data(
      name, "is a time series from ", span(x), ", which lacks some times of ",
      "the others, from ", span(reference), ". Give it those times, or use ",
      "`as.vector()` to pair the values by position."
    )
  }
  if (stats::is.ts(x)) {
    series_like(take_rows(without_times(x), rows), reference)
  } else {
    take_rows(x, rows)
  }
}

# The rows of a `ts` at `count` times from tsp[1]; NA where it has none.
ts_rows <- function(x, tsp, count) {
  own <- stats::tsp(x)
  first <- (tsp[1] - own[1]) * own[3]
  even <- abs(own[3] / tsp[3] - 1) < 1e-8 && abs(first - round(first)) < 1e-3
  if (!even) first <- NA
  match(round(first) + seq_len(count), seq_len(NROW(x)))
}
