# The covariates and offset at the steps of a fit's series.

# The recipe of a `kept` fit has its summaries, bases and levels already.
build_covariates <- function(input, layout, absent, skip, kept) {
  if (is.null(input$formula) || length(all.names(input$formula[[3]])) == 0) {
    return(NULL)
  }
  shared <- shared_variables(
    input$variables[supplied_variables(input)], layout$series
  )
  frames <- lapply(layout$series, function(series) {
    tsp <- input$timed_tsp %||% input$tsp
    structure(
      series_frame(input, series, absent, shared),
      times = list(
        tsp = tsp, index = series$index, rows = series$rows,
        before = steps_before(kept, series)
      )
    )
  })
  recipe <- kept$design$recipe %||% new_recipe(input, frames)
  if (is.null(recipe)) {
    return(NULL)
  }
  rows <- lengths(lapply(layout$series, `[[`, "rows"))
  values <- recipe_values(recipe, frames, rows, "formula")
  unexposed <- unexposed_steps(recipe, values, input, layout, absent)
  if (length(unlist(unexposed)) > 0) {
    frames <- Map(with_exposure, frames, unexposed, list(recipe))
    values <- recipe_values(recipe, frames, rows, "formula")
  }
  lagged <- rows_lost(recipe, values, rows)
  lost <- pmax(lagged, skip)
  if (any(lost == rows)) {
    short <- which(lost == rows)
    stop_at_rows(
      "formula", vapply(layout$series[short], first_row, 0),
      function(k) {
        c(
          "looks back further than a series of ",
          counted(rows[short[k]], "row"), " reaches. Use a shorter lag."
        )
      }
    )
  }
  used <- which(sequence(rows) > rep(lost, rows))
  place <- function(row) {
    time_words(
      layout$series[[rep(seq_along(rows), rows)[used[row]]]],
      sequence(rows)[used[row]]
    )
  }
  attr(place, "owners") <- function() {
    rep(vapply(layout$series, first_row, 0), rows - lost)
  }
  if (any(lost > 0)) values <- lapply(values, take_rows, used)
  c(recipe_matrix(recipe, values, "data", place, rows - lost), list(
    frames = frames, lost = lost, unexposed = unexposed,
    notes = covariate_notes(
      input, layout, recipe, lagged * (lagged > skip), unlist(unexposed), shared
    )
  ))
}

# The steps from the first of a `kept` fit's series to the first of the same
# series in other data, so that seq_along() counts on; NULL if not known.
steps_before <- function(kept, series) {
  calendar <- kept$design$calendar
  old <- Find(
    function(x) key_codes(x$key)[1] %in% key_codes(series$key)[1], kept$series
  )
  if (!is.null(calendar) && is.null(calendar$open) && !is.null(old)) {
    times <- attr(old$frame, "times")
    first <- to_time_index(calendar, times$index[1])
    (times$before %||% 0) + round((series$ticks[1] - first) / calendar$step)
  }
}

# For each series, the steps that tell nothing: those with no exposure and no
# count above 0, and those with neither a known exposure nor a count.
unexposed_steps <- function(recipe, values, input, layout, absent) {
  offsets <- intersect(attr(recipe$terms, "offset"), which(recipe$rowwise))
  offset <- Reduce(`+`, values[offsets])
  if (all(is.finite(offset))) {
    return(NULL)
  }
  Map(function(series, own) {
    y <- as.vector(series_counts(input, layout, series, absent))
    none <- offset[own] %in% -Inf
    if (any(none & y > 0, na.rm = TRUE)) {
      blaming(series, stop_data(
        "data", "has a count above 0 with no exposure in ",
        time_words(series, which(none & y > 0)[1]), ". Correct one of them."
      ))
    }
    steps <- which(none | (is.na(offset[own]) & is.na(y)))
    if (length(steps) < length(y)) steps
  }, layout$series, split_rows(lengths(lapply(layout$series, `[[`, "rows"))))
}

# The hidden units go on through such steps as they do through absent times.
with_exposure <- function(frame, steps, recipe) {
  offsets <- recipe$expressions[attr(recipe$terms, "offset")]
  for (name in intersect(unlist(lapply(offsets, all.vars)), names(frame))) {
    known <- !seq_len(NROW(frame[[name]])) %in% steps
    frame[[name]] <- interpolate(frame[[name]], known)
  }
  frame
}

# The variables that a series supplies for itself at any time.
own_variables <- function(input) {
  c(index_names(input$given$index), input$given$key$columns)
}

# The others but the counts, which the user must give at each time.
supplied_variables <- function(input) {
  setdiff(
    names(input$variables),
    c(own_variables(input), all.vars(count_expression(input$formula)))
  )
}

covariate_notes <- function(input, layout, recipe, lost, unexposed, shared) {
  absent <- sum(is.na(joined(layout$series, "rows")))
  filled <- if (absent > 0) {
    intersect(recipe_reads(recipe, lagged = TRUE), supplied_variables(input))
  }
  guessed <- vapply(filled, function(name) {
    sum(is.na(unlist(lapply(layout$series, filled_rows, shared[[name]]))))
  }, 0)
  were <- function(labels) {
    paste(listing(labels), if (length(labels) > 1) "were" else "was")
  }
  notes <- c(
    if (any(guessed < absent)) {
      paste0(
        were(filled[guessed < absent]), " taken from the other series at ",
        counted(absent - min(guessed), "absent time"), "."
      )
    },
    if (any(guessed > 0)) {
      paste0(
        were(filled[guessed > 0]), " interpolated at ",
        counted(max(guessed), "absent time"), "."
      )
    },
    if (length(unexposed) > 0) {
      paste0(
        "With no exposure, ", counted(length(unexposed), "row"), " can tell ",
        "nothing. Such a count is missing, and its exposure interpolated."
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

# The variables of a formula at a series' steps, absent times included.

# At an absent time, the index and key are known, and the count is NA or 0. A
# covariate has the value that `shared` finds in other series, if there is one.
series_frame <- function(input, series, absent, shared = NULL) {
  rows <- series$rows
  frame <- lapply(input$variables, take_rows, rows)
  index <- intersect(index_names(input$given$index), names(frame))
  if (length(index) > 0) {
    frame[index] <- index_columns(input$given$index, series$index)[index]
  }
  if (anyNA(rows) && length(frame) > 0) {
    counts <- count_expression(input$formula)
    zeroed <- absent == "zero" & is.name(counts)
    for (name in setdiff(names(frame), c(index, input$given$index$columns))) {
      if (!name %in% all.vars(counts)) {
        own <- filled_rows(series, shared[[name]])
        frame[[name]] <- interpolate(
          take_rows(input$variables[[name]], own), !is.na(own)
        )
      } else if (all(zeroed, is.numeric(frame[[name]]))) {
        frame[[name]][is_unlisted(series)] <- 0
      }
    }
  }
  frame
}

# Numbers are interpolated in a straight line, and anything else keeps its last
# value. Beyond the rows that are `known`, the nearest serves.
interpolate <- function(x, known) {
  at <- which(known)
  before <- at[pmax(findInterval(seq_along(known), at), 1)]
  filled <- take_rows(x, before)
  if (is.numeric(x) || inherits(x, c("Date", "POSIXct", "difftime"))) {
    passed <- findInterval(seq_along(known), at, left.open = TRUE)
    after <- at[pmin(passed + 1, length(at))]
    share <- (seq_along(known) - before) / pmax(after - before, 1)
    share[after == before] <- 0
    filled <- filled + share * (take_rows(x, after) - filled)
  }
  filled
}

# A covariate belongs to the time, as a holiday does, if the series disagree at
# no more than this share of the times at which it is not at its usual value.
most_disagreement <- 0.1

# For each of the `variables` that all the series share at each time, or all
# those with the same value of one key column: that column's `label`, and for
# each value and time its `code` and a `row` of the table that has it.
shared_variables <- function(variables, all) {
  rows <- joined(all, "rows")
  if (length(all) < 2 || !anyNA(rows) || is.null(all[[1]]$ticks)) {
    return(NULL)
  }
  labels <- names(all[[1]]$key)
  groupings <- lapply(c(list(NULL), labels[length(labels) > 1]), function(x) {
    code <- unlist(lapply(all, time_codes, x))[!is.na(rows)]
    list(label = x, code = code, first = match(code, code))
  })
  rows <- rows[!is.na(rows)]
  lapply(Filter(function(x) is.null(dim(x)), variables), function(x) {
    x <- match(x, x)[rows]
    for (by in groupings) {
      disputed <- unique(by$first[x != x[by$first]])
      again <- by$first[duplicated(by$first)]
      telling <- intersect(by$first[x != commonest(x)], again)
      if (length(telling) > 0 &&
        length(disputed) <= most_disagreement * length(telling)) {
        agreed <- setdiff(by$first, disputed)
        return(list(
          label = by$label, code = by$code[agreed], row = rows[agreed]
        ))
      }
    }
  })
}

time_codes <- function(series, label) {
  if (is.null(label)) {
    return(series$ticks)
  }
  paste(key_codes(series$key[label]), series$ticks)
}

# A series' rows, with a row of another series at each absent time that has a
# `shared` value.
filled_rows <- function(series, shared) {
  rows <- series$rows
  if (!is.null(shared)) {
    codes <- time_codes(series, shared$label)[is.na(rows)]
    rows[is.na(rows)] <- shared$row[match(codes, shared$code)]
  }
  rows
}
