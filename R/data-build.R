# From an input to a fit's data: its series, and the design that they share.

# `size` is NULL for counts that are out of none. Returns the `series` and their
# `design`, which has `notes` on what was done to the rows.
build_data <- function(input, size, absent, harmonics, period) {
  layout <- lay_out(input, absent)
  absent <- absent %||% "missing"
  covariates <- build_covariates(input, layout, absent)
  lost <- covariates$lost %||% numeric(length(layout$series))
  rows <- lengths(lapply(layout$series, `[[`, "rows")) - lost
  frequency <- layout$calendar$frequency %||% input$tsp[3]
  design <- c(
    check_seasons(
      harmonics, period %||% input$periods %||% frequency, sum(rows)
    ),
    list(
      centre = if (!is.null(covariates$x)) colMeans(covariates$x),
      has_offset = !is.null(covariates$offset), recipe = covariates$recipe,
      calendar = layout$calendar, notes = covariates$notes
    )
  )
  phases <- Map(function(one, lost) {
    phase <- one$position + if (!is.null(one$ticks)) {
      clock_lead(layout$calendar, one$ticks)
    } else {
      0
    }
    phase[seq_along(phase) > lost]
  }, layout$series, lost)
  first <- min(vapply(phases, `[`, 0, 1)) - 1
  stacked <- split_rows(rows)
  series <- lapply(seq_along(rows), function(i) {
    one <- layout$series[[i]]
    y <- series_counts(input, layout, one, absent, lost[i])
    own <- stacked[[i]]
    for (field in c("rows", "position", "ticks", "index")) {
      one[[field]] <- one[[field]][lost[i] + seq_len(rows[i])]
    }
    storage.mode(y) <- "integer"
    x <- if (!is.null(covariates$x)) covariates$x[own, , drop = FALSE]
    c(
      new_series(
        y, series_sizes(size, one, y),
        design_columns(design, phases[[i]] - first, x), covariates$offset[own]
      ),
      one,
      list(phase = phases[[i]] - first, frame = covariates$frames[[i]])
    )
  })
  list(series = series, design = design)
}

# A total that is the same in every row holds at absent times too.
series_sizes <- function(size, series, y) {
  if (length(size) < 2) {
    return(size)
  }
  own <- size[series$rows]
  given <- unique(own[!is.na(series$rows)])
  if (length(given) == 1) own[] <- given
  complete_sizes(own, y, function(at) time_words(series, at))
}

# Where step `at` of a series is, for a message.
time_words <- function(series, at) {
  paste0(
    if (is.na(series$rows[at])) {
      paste("the absent time", format(series$index[at]))
    } else {
      paste("row", series$rows[at])
    },
    key_suffix(series)
  )
}

key_suffix <- function(series) {
  if (!is.null(series$key)) paste0(" (", key_words(series$key), ")")
}

key_words <- function(key) {
  paste(vapply(key, as.character, ""), collapse = ", ")
}

build_covariates <- function(input, layout, absent) {
  if (is.null(input$formula) || length(all.names(input$formula[[3]])) == 0) {
    return(NULL)
  }
  frames <- lapply(layout$series, function(series) {
    tsp <- input$timed_tsp %||% input$tsp
    structure(
      series_frame(input, series, absent),
      times = list(tsp = tsp, index = series$index, rows = series$rows)
    )
  })
  recipe <- new_recipe(input, frames)
  if (is.null(recipe)) {
    return(NULL)
  }
  rows <- lengths(lapply(layout$series, `[[`, "rows"))
  values <- recipe_values(recipe, frames, rows, "formula")
  lost <- rows_lost(recipe, values, rows)
  if (any(lost == rows)) {
    stop_data(
      "formula", "looks back further than a series of ",
      counted(rows[lost == rows][1], "row"), " reaches. Use a shorter lag."
    )
  }
  kept <- which(sequence(rows) > rep(lost, rows))
  place <- function(row) {
    time_words(
      layout$series[[rep(seq_along(rows), rows)[kept[row]]]],
      sequence(rows)[kept[row]]
    )
  }
  if (any(lost > 0)) values <- lapply(values, take_rows, kept)
  c(recipe_matrix(recipe, values, "data", place), list(
    frames = frames, lost = lost,
    notes = covariate_notes(input, layout, recipe, lost)
  ))
}

# The variables that a series supplies for itself at any time.
own_variables <- function(input) {
  c(
    if (is.name(input$given$index$expression)) {
      all.vars(input$given$index$expression)
    },
    input$given$key$columns
  )
}

covariate_notes <- function(input, layout, recipe, lost) {
  inserted <- sum(is.na(unlist(lapply(layout$series, `[[`, "rows"))))
  filled <- setdiff(
    intersect(recipe_reads(recipe, lagged = TRUE), names(input$variables)),
    c(own_variables(input), all.vars(count_expression(input$formula)))
  )
  notes <- c(
    if (inserted > 0 && length(filled) > 0) {
      paste0(
        listing(filled), if (length(filled) > 1) " were" else " was",
        " interpolated at ", counted(inserted, "absent time"), "."
      )
    },
    if (any(lost > 0)) {
      paste0(
        "The lags cost the first ", counted(max(lost), "row"),
        if (length(lost) > 1) " of each series", ", whose count",
        if (sum(lost) > 1) "s are" else " is", " not fitted."
      )
    }
  )
  for (note in notes) inform("rows", note)
  notes
}

# Whether a covariate is made from the counts themselves.
reads_own_counts <- function(design, input) {
  !is.null(design$recipe) && any(
    all.vars(count_expression(input$formula)) %in% recipe_reads(
      design$recipe,
      lagged = TRUE
    )
  )
}

step_words <- function(series, at) {
  paste0(
    if (is.null(series$index)) paste("step", at) else format(series$index[at]),
    key_suffix(series)
  )
}
