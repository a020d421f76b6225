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
