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

# The term `(1 | site)` of a formula, which gives each series a random level.

# The calls to `|` among a formula's terms. One inside a function, as in
# `I(a | b)`, is a logical "or".
bar_terms <- function(x) {
  if (is_call_to(x, c("|", "||"))) {
    list(x)
  } else if (is_call_to(x, c("(", "+", "-", "*", ":"))) {
    unlist(lapply(as.list(x)[-1], bar_terms))
  }
}

# So is `(a | b)`, if both sides are variables of 0 and 1 only.
is_logical_or <- function(bar, columns, from) {
  all(vapply(as.list(bar)[-1], function(side) {
    value <- tryCatch(eval(side, columns, from), condition = function(e) NULL)
    length(value) > 1 && (is.logical(value) || is.numeric(value)) &&
      all(value %in% c(0, 1, NA))
  }, NA))
}

# The right side of a formula without a `term` that is added to it; NULL if
# nothing is left.
without_term <- function(x, term) {
  if (identical(x, term) || identical(x, call("(", term))) {
    return(NULL)
  }
  if (length(x) == 3 && is_call_to(x, c("+", "-"))) {
    adds <- is_call_to(x, "+")
    left <- without_term(x[[2]], term)
    right <- if (adds) without_term(x[[3]], term) else x[[3]]
    if (adds && (is.null(left) || is.null(right))) {
      return(left %||% right)
    }
    x[2:3] <- list(left %||% 1, right)
  }
  x
}

# The call `1 | site` if the formula has it, or NULL. It must be `allowed`.
random_level <- function(formula, columns, allowed) {
  bars_of <- function(x) {
    Filter(function(bar) {
      !is_logical_or(bar, columns, environment(formula))
    }, bar_terms(x))
  }
  bars <- bars_of(formula[[3]])
  if (length(bars) == 0) {
    return(NULL)
  }
  level <- bars[[1]]
  found <- c(
    "`formula` has the random ", if (length(bars) > 1) "terms " else "term ",
    listing(vapply(bars, deparse1, ""))
  )
  if (!allowed) {
    abort(
      "argument", found, ", and only a fit takes one. A forecast learns each ",
      "series' level anyway, so leave the term out and give `key`.",
      argument = "formula"
    )
  }
  if (!identical(level[[2]], 1) ||
    !all(all.names(level[[3]]) %in% c(":", all.vars(level))) ||
    length(bars_of(without_term(formula[[3]], level))) > 0) {
    stop_unsupported(
      found, ". The only one offered is a level for each series, as in ",
      "`+ (1 | site)` or `+ (1 | region:site)`. Other groups and slopes can ",
      "be covariates, and `renewal_boot(method = \"jackknife\")` allows for ",
      "clusters of series."
    )
  }
  level
}

# The `key` as given, or else the columns that any random `level` names.
level_key <- function(level, key, data, caller) {
  if (is.null(level)) {
    return(key)
  }
  groups <- all.vars(level)
  if (is.null(key)) {
    expression <- as.call(c(quote(c), lapply(groups, as.name)))
    if (length(groups) == 1) expression <- expression[[2]]
    return(column_argument(
      expression, eval(expression, caller), data, "key", caller
    ))
  }
  if (!setequal(groups, key$columns %||% all.vars(key$expression))) {
    stop_unsupported(
      "`formula` has a level for each `", deparse1(level[[3]]), "`, but `key` ",
      "is `", deparse1(key$expression %||% key$columns), "`. A random level ",
      "belongs to one series, so both must name the same columns."
    )
  }
  key
}
