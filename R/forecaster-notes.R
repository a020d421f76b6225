# Notes on what the forecaster assumed.

# What the counts themselves make doubtful.
data_notes <- function(panel) {
  counts <- least_counts(panel$y, panel$ranges)
  before <- cells_before(panel)
  size <- panel$size[1] %||% Inf
  notes <- lapply(seq_along(before), function(i) {
    y <- counts[before[i] + seq_len(panel$known[i])]
    y <- y[!is.na(y)]
    begun <- length(y) - prelaunch_zeros(y, size)
    c(
      if (begun < length(y)) {
        paste(
          "The zeros before the first count are taken to be before the series",
          "began."
        )
      },
      if (isTRUE(panel$unseen[i])) {
        NULL
      } else if (all(y == 0)) {
        "Every count is 0, so the chance of more rests on the priors."
      } else if (begun < least_trend_counts) {
        "With so few counts, the forecast rests largely on the priors."
      },
      if (panel$late[i] > 0) {
        paste0(
          "This series is ", counted(panel$late[i], "step"), " late, and is ",
          "forecast from its last count up to the others' times."
        )
      },
      if (panel$held[i]) {
        "The total ahead is not given, so it stays at its last value."
      }
    )
  })
  series_notes(rep(seq_along(notes), lengths(notes)), unlist(notes))
}

# The warnings among the conditions that were `heard`, and these `words` on the
# whole table.
warning_notes <- function(heard, words, all) {
  heard <- Filter(function(x) inherits(x, "warning"), heard)
  named <- lengths(lapply(heard, `[[`, "keys")) > 0
  said <- vapply(heard, conditionMessage, "")
  c(
    lapply(setdiff(c(words, said), said[named]), series_notes, series = NA),
    lapply(heard[named], function(x) {
      at <- match(x$keys, series_codes(all))
      series_notes(at[!is.na(at)], x$notes[!is.na(at)])
    })
  )
}

# The forecast with further `notes`, on the series with these `keys` or on the
# whole of it.
with_forecast_notes <- function(x, notes, keys = NULL) {
  if (length(notes) > 0) {
    x$notes <- x$notes %||%
      keyed_table(lapply(x$key, `[`, 0), list(note = character()))
    rows <- x$notes[rep(NA_integer_, length(notes)), , drop = FALSE]
    if (length(keys) > 0) rows[seq_along(keys)] <- as.list(keys)
    rows$note <- notes
    x$notes <- `rownames<-`(rbind(rows, x$notes), NULL)
  }
  x
}

# A last count beyond this quantile residual has a chance of one in 2,000.
surprising_z <- 3.3

# Notes on such a count, if it is also under half its mean or over three times
# it. Epidemics can double in a step.
last_count_notes <- function(result, panel) {
  if (!is.null(panel$completed)) {
    return(NULL)
  }
  last <- panel$y[cells_before(panel) + panel$known]
  mean <- result$fitted[cumsum(panel$known)]
  bind_notes(list(
    series_notes(
      which(last < mean / 2 & result$z < -surprising_z),
      "The last count is far below its forecast, and may be incomplete. If ",
      "so, make it NA; or with the dates of reports, use `renewal_nowcast()`."
    ),
    series_notes(
      which(last > 3 * (mean + 1) & result$z > surprising_z),
      "The last count is far above its forecast, and raises those ahead. If ",
      "it is a mistake or a backlog, make it NA."
    )
  ))
}
