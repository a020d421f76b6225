# Evaluates a formula's covariates so that they mean in a forecast what they
# meant in the fit. A recipe has the `terms`; their variables' `expressions`,
# with summaries of the data replaced by their values; which of those are
# `rowwise`, needing no other row; and the `levels` and `contrasts` of factors.
# A frame is a list of one series' variables.

# NULL if there are no covariates.
new_recipe <- function(input, frames) {
  terms <- stats::delete.response(stats::terms(input$formula))
  expressions <- as.list(attr(terms, "variables"))[-1]
  if (length(expressions) == 0) {
    return(NULL)
  }
  recipe <- list(terms = terms, timed = input$timed, forms = input$forms)
  recipe$lenient <- input$lenient
  recipe$expressions <- lapply(expressions, with_true_lags, environment(terms))
  freeze_recipe(recipe, frames)
}

freeze_recipe <- function(recipe, frames) {
  all <- bind_frames(frames)
  recipe$expressions <- lapply(recipe$expressions, freeze, all, recipe)
  recipe$rowwise <- vapply(recipe$expressions, is_rowwise, NA, all, recipe)
  recipe
}

bind_frames <- function(frames) {
  names <- names(frames[[1]])
  all <- lapply(names, function(name) bind_rows(lapply(frames, `[[`, name)))
  structure(all, names = names, times = attr(frames[[1]], "times"))
}

frame_rows <- function(frame, rows) {
  structure(lapply(frame, take_rows, rows), times = attr(frame, "times"))
}

# A frame's `times` are the `tsp` and `index` that its time series get back.
evaluate <- function(expression, frame, recipe) {
  for (name in intersect(names(recipe$timed), names(frame))) {
    frame[[name]] <- with_times(
      frame[[name]], recipe$timed[[name]], attr(frame, "times")
    )
  }
  before <- attr(frame, "times")$before
  if (!is.null(before)) frame$seq_along <- function(x) before + seq_along(x)
  frame$.lag <- true_lag
  without_times(
    evaluate_plain(expression, frame, recipe$forms, environment(recipe$terms))
  )
}

with_times <- function(x, kind, times) {
  if (kind == "ts") {
    return(series_from(x, times$tsp[1], times$tsp[3]))
  }
  dated <- length(times$index) == NROW(x)
  zoo::zoo(x, if (dated) times$index else seq_len(NROW(x)))
}

true_lag <- function(x, k = 1, default = NA, n = k) {
  n <- check_count(
    n, "k",
    remedy = "`lag(x, k)` is `x` as it was k steps before."
  )
  x <- without_times(x)
  rows <- seq_len(NROW(x)) - n
  lagged <- take_rows(x, replace(rows, rows < 1, NA))
  lagged[rep_len(rows < 1, length(lagged))] <- default
  lagged
}

# stats::lag() moves a series' times and not its values, so in a model frame it
# does nothing. A user's own lag() is left alone.
with_true_lags <- function(x, home) {
  if (!is.call(x)) {
    return(x)
  }
  if (is_call_to(x, "stats::lag")) {
    stop_data(
      "formula", "has `", deparse1(x), "`, which moves a series' times and ",
      "not its values. For the value k steps before, write `lag(x, k)`."
    )
  }
  own <- get0("lag", home, mode = "function", inherits = FALSE)
  if (is_call_to(x, "dplyr::lag") ||
    (is_call_to(x, "lag") && (is.null(own) || isNamespace(environment(own))))) {
    x[[1]] <- quote(.lag)
  }
  map_calls(x, with_true_lags, home)
}

map_calls <- function(x, f, ...) {
  for (i in which(vapply(as.list(x), is.call, NA))) {
    if (i > 1) x[[i]] <- f(x[[i]], ...)
  }
  x
}

# These read only how long a variable is, or its times.
shape_functions <- c(
  "length", "NROW", "nrow", "seq_along", "time", "cycle", "frequency", "index",
  "fourier", "seasonaldummy"
)

function_name <- function(x) {
  sub(".*::", "", deparse1(x[[1]]))
}

# Replaces each summary, such as min(t), by its value, and fixes the basis of
# each term, such as poly(), that R knows how to. A summary's length does not
# depend on the number of rows.
freeze <- function(x, frame, recipe) {
  if (!is.call(x) || !any(all.vars(x) %in% names(frame)) ||
    function_name(x) %in% c(shape_functions, "function", "~")) {
    return(x)
  }
  x <- map_calls(x, freeze, frame, recipe)
  rows <- NROW(frame[[1]])
  value <- try_evaluate(x, frame, recipe)
  if (NROW(value) == rows) {
    return(stats::makepredictcall(value, x))
  }
  doubled <- try_evaluate(x, frame_rows(frame, rep(seq_len(rows), 2)), recipe)
  shaped <- any(called_functions(x) %in% shape_functions)
  constant <- is.atomic(value) & length(value) > 0 & !shaped &
    length(doubled) == length(value)
  if (constant) value else x
}

# Any fault is reported when the term is evaluated in earnest.
try_evaluate <- function(x, frame, recipe) {
  tryCatch(
    suppressWarnings(evaluate(x, frame, recipe)),
    error = function(e) NULL
  )
}

# Whether shuffling the rows only shuffles the values.
is_rowwise <- function(x, frame, recipe) {
  if (!is.call(x) || length(frame) == 0) {
    return(TRUE)
  }
  if (any(called_functions(x) %in% c(".lag", shape_functions))) {
    return(FALSE)
  }
  shuffle <- order(even_points(NROW(frame[[1]]), 1))
  value <- try_evaluate(x, frame, recipe)
  NROW(value) != length(shuffle) || same_values(
    take_rows(value, shuffle),
    try_evaluate(x, frame_rows(frame, shuffle), recipe)
  )
}

# The variables whose values a term reads at the same time. With `lagged`, those
# that it reads at earlier times too.
variables_read <- function(x, lagged = FALSE) {
  if (!is.call(x)) {
    return(all.vars(x))
  }
  name <- function_name(x)
  if (name %in% shape_functions || (name == ".lag" && !lagged)) {
    return(character())
  }
  unique(unlist(lapply(as.list(x)[-1], variables_read, lagged)))
}

recipe_reads <- function(recipe, lagged = FALSE) {
  unique(unlist(lapply(recipe$expressions, variables_read, lagged)))
}

# From a recipe and frames to the columns of the covariates.

# Each variable's values over all the frames. One that reads other rows sees
# only those of its own series.
recipe_values <- function(recipe, frames, rows, name) {
  all <- bind_frames(frames)
  labels <- vapply(as.list(attr(recipe$terms, "variables"))[-1], deparse1, "")
  values <- Map(function(x, rowwise, label) {
    value <- in_data(name, if (rowwise) {
      evaluate(x, all, recipe)
    } else {
      bind_rows(lapply(frames, evaluate, expression = x, recipe = recipe))
    })
    if (NROW(value) != sum(rows)) {
      stop_data(
        name, "gives ", counted(NROW(value), "value"), " of `", label, "` for ",
        counted(sum(rows), "time"), ". Write the formula in terms of ",
        "variables with a value for each row."
      )
    }
    value
  }, recipe$expressions, recipe$rowwise, labels)
  stats::setNames(values, labels)
}

is_unknown <- function(x) {
  bad <- if (is.numeric(x)) !is.finite(x) else is.na(x)
  if (is.null(dim(bad))) bad else rowSums(bad) > 0
}

# The first rows of each series, at which a lag has nothing to look back on.
rows_lost <- function(recipe, values, rows) {
  unknown <- Reduce(
    `|`, lapply(values[!recipe$rowwise], is_unknown), logical(sum(rows))
  )
  vapply(
    split(unknown, rep(seq_along(rows), rows)), function(x) {
      sum(cumprod(x))
    }, 0,
    USE.NAMES = FALSE
  )
}

# `place` words a row. It may have the attribute `owners`, a function that gives
# for each row one of the table's rows of the same series.
check_covariates_known <- function(values, name, place) {
  for (label in names(values)) {
    rows <- which(is_unknown(values[[label]]))
    if (length(rows) > 0) {
      owners <- attr(place, "owners") %||% function() NULL
      stop_at_rows(name, owners()[rows], function(k) {
        c(
          "has a missing or infinite covariate: `", label, "` in ",
          place(rows[k]), ". Covariates are needed at every time, even where ",
          "the count is NA, and no row is dropped. Fill it in."
        )
      })
    }
  }
}

# A `lenient` recipe takes a level that its data never had as their commonest,
# and says which rows those were.
with_known_levels <- function(values, recipe) {
  for (label in intersect(names(values), names(recipe$commonest))) {
    text <- as.character(values[[label]])
    for (level in setdiff(text, recipe$levels[[label]])) {
      message(new_condition("level", "message", rows = which(text == level), c(
        "No count has been seen with `", label, "` = ", describe(level),
        ", so it is taken to have no effect beyond the usual ",
        describe(recipe$commonest[[label]]), ".\n"
      )))
      values[[label]] <- text <- replace(
        text, text == level, recipe$commonest[[label]]
      )
    }
  }
  values
}

# The model `frame`, its matrix `x` with no intercept, and its `offset`. A
# recipe that has no `levels` yet is returned with them. Given the `counts` of
# rows in each series, some columns may come as `constants`.
recipe_matrix <- function(recipe, values, name, place, counts = NULL) {
  check_covariates_known(values, name, place)
  first <- is.null(recipe$classes)
  if (first) check_text_columns(values)
  if (first && isTRUE(recipe$lenient)) {
    recipe$commonest <- lapply(Filter(is_category, values), function(x) {
      as.character(commonest(x))
    })
    # A factor needs two levels to have a column, even one of zeros.
    for (label in names(recipe$commonest)) {
      if (all(values[[label]] == recipe$commonest[[label]])) {
        recipe$levels[[label]] <- c(recipe$commonest[[label]], "(other)")
      }
    }
  } else {
    values <- with_known_levels(values, recipe)
  }
  terms <- recipe$terms
  names(values) <- paste0("v", seq_along(values))
  attr(terms, "predvars") <- as.call(lapply(c("list", names(values)), as.name))
  frame <- in_data(name, stats::model.frame(terms, values,
    na.action = stats::na.pass, xlev = recipe$levels
  ))
  if (first) {
    unset <- setdiff(names(Filter(is.factor, frame)), names(recipe$levels))
    frame[unset] <- lapply(frame[unset], function(x) {
      if (all(tabulate(x, nlevels(x)) > 0)) x else droplevels(x)
    })
  }
  if (!first) in_data(name, stats::.checkMFClasses(recipe$classes, frame))
  parts <- in_data(name, split_matrix(terms, frame, recipe$contrasts, counts))
  if (first) {
    recipe[c("levels", "contrasts", "classes", "assign")] <- list(
      stats::.getXlevels(terms, frame), attr(parts$whole, "contrasts"),
      attr(attr(frame, "terms"), "dataClasses"),
      attr(parts$whole, "assign")[-1]
    )
  }
  offset <- stats::model.offset(frame)
  list(
    x = parts$x, constants = parts$constants, frame = frame, recipe = recipe,
    offset = if (!is.null(offset)) as.double(offset)
  )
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
        describe(frame[[column]][row]), "). ",
        "Remove any thousands separators and convert it with `as.numeric()`, ",
        "or write `factor(", column, ")` if it names categories."
      )
    }
  }
}
