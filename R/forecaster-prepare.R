# Makes a panel safe to learn from: its outliers are left out, and covariates
# ahead are held near the values that the data have seen.

# The `panel` that the members take, and `notes` on what was assumed.
prepare_panel <- function(panel) {
  outliers <- panel$outliers
  series <- findInterval(outliers$cell - 1, cells_before(panel))
  wrong <- outliers$cause > 1
  panel$y <- replace(panel$completed %||% panel$y, outliers$cell, NA)
  if (!is.null(panel$unlisted)) panel$y[panel$time %in% panel$unlisted] <- NA
  panel$reports <- panel$nowcast <- NULL
  panel <- with_outliers_interpolated(panel)
  within <- within_range(panel)
  list(panel = within$panel, notes = bind_notes(list(
    series_notes(series[wrong], outliers$words[wrong], mistake_words),
    data_notes(panel), within$notes
  )))
}

# The panel that a forecaster's members were given.
trained_panel <- function(forecaster) {
  prepare_panel(panel_part(forecaster$panel, forecaster$series))$panel
}

# The mean of a missing count still moves a model's level, so a covariate or
# exposure that is an outlier is replaced too.
with_outliers_interpolated <- function(panel) {
  wrong <- panel$outliers$cell[panel$outliers$cause > 1]
  before <- cells_before(panel)
  x <- if (length(wrong) > 0) cell_covariates(panel)
  for (i in unique(findInterval(wrong - 1, before))) {
    cells <- before[i] + seq_len(panel$known[i])
    x[cells, ] <- interpolate(x[cells, , drop = FALSE], !cells %in% wrong)
    if (!is.null(panel$offset)) {
      panel$offset[cells] <- interpolate(panel$offset[cells], !cells %in% wrong)
    }
  }
  if (length(x) > 0) panel[c("x", "x_row")] <- list(x, seq_len(nrow(x)))
  panel
}

# A slope is followed this many times its covariate's range beyond that range.
# Half of it takes a trend a fair way, and at most doubles the error in a slope.
most_extrapolation <- 0.5

# The `lower` and `upper` ends of each covariate in each series, at the times
# with a count. Each is a matrix with a column for each series.
seen_ranges <- function(panel) {
  seen <- which(!is.na(least_counts(panel$y, panel$ranges)))
  series <- cell_series(panel)[seen]
  row <- panel$x_row[seen]
  ends <- function(decreasing) {
    t(matrix(ncol = ncol(panel$x), apply(panel$x, 2, function(x) {
      # Of the values assigned to a series, the last one stays.
      at <- order(x[row], decreasing = decreasing)
      replace(rep(NA_real_, length(panel$cells)), series[at], x[row[at]])
    })))
  }
  list(lower = ends(TRUE), upper = ends(FALSE))
}

# How far each covariate has moved within any series, in the panel or in any
# that its forecaster was trained on.
widest_ranges <- function(panel, ranges = seen_ranges(panel)) {
  if (ncol(panel$x) > 0) {
    widest <- apply(ranges$upper - ranges$lower, 1, max, na.rm = TRUE)
    labels <- colnames(panel$x)
    stats::setNames(
      pmax(widest, panel$widest[labels] %||% 0, na.rm = TRUE), labels
    )
  }
}

# The `panel` with its covariates ahead held within reach, and `notes` on those
# that were not. A series' own level absorbs any constant in a covariate, so
# what counts is how far the covariate moves. Each series may go as far from its
# own range as the covariate has moved within any series.
within_range <- function(panel) {
  labels <- colnames(panel$x)
  if (length(labels) == 0) {
    return(list(panel = panel, notes = series_notes()))
  }
  ranges <- seen_ranges(panel)
  width <- ranges$upper - ranges$lower
  widest <- widest_ranges(panel, ranges)
  # Centring can leave rounding error in a constant.
  rounding <- 1e-9 * (abs(panel$design$centre[labels]) + widest)
  constant <- widest <= rounding
  ahead <- which(!is_known(panel))
  series <- cell_series(panel)[ahead]
  reach <- (1 + most_extrapolation) * widest - width
  given <- t(cell_covariates(panel, ahead))
  held <- pmin(
    pmax(given, (ranges$lower - reach)[, series]),
    (ranges$upper + reach)[, series]
  )
  far <- rowsum(1 * t(abs(held - given) > rounding & !constant), series) > 0
  at <- which(t(far), arr.ind = TRUE)
  panel$x_row[ahead] <- nrow(panel$x) + seq_along(ahead)
  panel$x <- rbind(panel$x, t(held))
  list(panel = panel, notes = bind_notes(list(
    series_notes(
      at[, 2], "`", labels[at[, 1]], "` is far outside its range in the data, ",
      "so its effect is followed only half that range beyond it."
    ),
    if (any(constant)) {
      series_notes(
        NA, "The data cannot show an effect of ",
        listing(labels[constant]), " (constant or aliased), so there is taken ",
        "to be none."
      )
    }
  )))
}

mistake_words <- " It is taken for a mistake, and the count is left out."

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
