# Reads a formula and its data. An `input` is a list of the `series`, its
# `name` for messages, the `size` that a two-column response implies, and the
# `covariates`: their matrix `x` and `offset`, and what is needed to build
# those again from new data.

series_input <- function(y) {
  if (missing(y)) stop_missing("y", "a series of counts, or a formula")
  list(series = as_series(y, "y"), name = "y")
}

formula_input <- function(formula, data) {
  if (!inherits(formula, "formula") || length(formula) != 3) {
    abort(
      "argument", "`formula` must have the counts on its left, as in ",
      "`count ~ x`.",
      argument = "formula"
    )
  }
  columns <- as_columns(data, "data")
  terms <- in_data("formula", stats::terms(formula, data = columns))
  if (attr(terms, "intercept") == 0) {
    abort(
      "argument", "`formula` has no intercept, but the hazards play that ",
      "part and are always fitted. Drop the `- 1` or `0 +`.",
      argument = "formula"
    )
  }
  response <- in_data(
    "formula", eval(formula[[2]], columns, environment(formula))
  )
  input <- response_input(response, data, deparse(formula[[2]], nlines = 1))
  rows <- NROW(response)
  kept <- capture_variables(terms, columns, rows)
  input$covariates <- covariates_of(
    stats::delete.response(kept$terms), kept$data
  )
  input$covariates[c("formula", "data")] <-
    list(stats::formula(kept$terms), kept$data)
  if (length(attr(terms, "variables")) > 2) {
    check_covariate_rows(input, rows)
  } else {
    input$covariates["x"] <- list(NULL)
  }
  input
}

check_covariate_rows <- function(input, rows) {
  if (nrow(input$covariates$x) != rows) {
    stop_data(
      input$name, "has ", rows, " values but the covariates have ",
      nrow(input$covariates$x), ". Give one row for each time."
    )
  }
  if (length(input$series) != rows) {
    stop_data(
      input$name, "skips times, and the covariates are unknown there. Add a ",
      "row for each, with its covariates and an NA count."
    )
  }
}

as_columns <- function(data, name) {
  if (is.null(data) || (is.list(data) && !inherits(data, "POSIXlt"))) {
    return(data)
  }
  if (is.environment(data)) {
    return(as.list(data))
  }
  if (length(dim(data)) != 2 || is.null(colnames(data))) {
    stop_argument(name, data, "a data frame, or a matrix with column names")
  }
  as.data.frame(if (inherits(data, "zoo")) zoo::coredata(data) else data)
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

response_input <- function(response, data, name) {
  size <- NULL
  if (NCOL(response) == 2 && !is.data.frame(response)) {
    size <- whole_values(response[, 1], name) +
      whole_values(response[, 2], name)
    response <- response[, 1]
  }
  # The rows of a time series keep its times.
  if (is.null(attributes(unname(response))) && length(response) == NROW(data)) {
    if (stats::is.ts(data)) response <- series_like(response, data)
    if (inherits(data, "zoo")) {
      response <- zoo::zoo(response, index_of(data, "data"))
    }
  }
  list(series = as_series(response, name), name = name, size = size)
}

# Copies what the formula uses out of the caller's frames, so that a saved fit
# is whole and holds nothing else. Variables with a value for each row become
# `data`; constants and the user's own functions go in the terms' environment.
capture_variables <- function(terms, columns, rows) {
  from <- environment(terms) %||% globalenv()
  home <- new.env(parent = globalenv())
  data <- list()
  variables <- all.vars(terms)
  for (name in unique(all.names(attr(terms, "variables")))) {
    if (name %in% variables) {
      value <- columns[[name]] %||% get0(name, from)
      if (NROW(value) == rows && !is.function(value)) {
        data[[name]] <- value
        next
      }
    } else {
      value <- get0(name, from, mode = "function")
      if (identical(value, get0(name, asNamespace("stats")))) next
    }
    if (!is.null(value)) home[[name]] <- value
  }
  environment(terms) <- home
  list(terms = terms, data = data)
}

# With `like`, the covariates of a fit, the columns are built as they were then.
covariates_of <- function(terms, data, like = NULL, name = "data") {
  frame <- in_data(name, stats::model.frame(terms, data,
    na.action = stats::na.pass, xlev = like$levels,
    drop.unused.levels = is.null(like)
  ))
  check_complete(frame, name)
  if (is.null(like)) {
    check_text_columns(frame)
    terms <- attr(frame, "terms")
  } else {
    in_data(name, stats::.checkMFClasses(attr(terms, "dataClasses"), frame))
  }
  x <- in_data(name, stats::model.matrix(terms, frame, like$contrasts))
  offset <- stats::model.offset(frame)
  list(
    x = matrix(x[, -1], nrow(x), dimnames = list(NULL, colnames(x)[-1])),
    offset = if (!is.null(offset)) as.double(offset), terms = terms,
    levels = stats::.getXlevels(terms, frame), contrasts = attr(x, "contrasts")
  )
}

check_complete <- function(frame, name) {
  for (column in names(frame)) {
    values <- frame[[column]]
    bad <- if (is.numeric(values)) !is.finite(values) else is.na(values)
    row <- which(rowSums(as.matrix(bad)) > 0)[1]
    if (!is.na(row)) {
      stop_data(
        name, "has a missing or infinite covariate: `", column, "` in row ",
        row, ". Covariates are needed at every time, even where the count is ",
        "NA, and no row is dropped. Fill it in."
      )
    }
  }
}

# A column of numbers that was read as text would otherwise become a factor
# with a level for each value.
check_text_columns <- function(frame) {
  for (column in names(Filter(is.character, frame))) {
    text <- trimws(iconv(enc2utf8(frame[[column]]), "UTF-8", "ASCII", sub = ""))
    numeric <- grepl("^[-+]?[0-9.,' ]*[0-9][0-9.,%]*$", text)
    if (mean(numeric) > 0.5) {
      row <- c(which(is.na(suppressWarnings(as.numeric(text)))), 1)[1]
      stop_data(
        column, "is text that looks like numbers (row ", row, " is ",
        describe(frame[[column]][row]), "). Convert it with `as.numeric()`, ",
        "or write `factor(", column, ")` if it names categories."
      )
    }
  }
}
