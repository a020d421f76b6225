# The panel: a table of series once it has been read, on one calendar.

# The series lie end to end. Each has a cell for each step of its data and then
# for each step ahead, where its count is NA. A panel has
#   for each series  its number of `cells`, of which `known` are data; its row
#                    of `keys` and of any `constants`; its `start` as a time of
#                    a `ts`; the steps that it is `late`; whether its total
#                    ahead is `held` at the last one; and whether it is
#                    `unseen` in the data;
#   for each cell    the count `y` and any `ranges`; any `size` and `offset`;
#                    the running total that is `cumulated`, if its series is
#                    one; its `time`, a row of `times`; its `row` of the user's
#                    table, or NA; and `x_row`, its row of the distinct
#                    covariates `x`;
#   times            the `ticks`, `phase` and any `index` of the distinct times;
#   outliers         the `cell`, `cause` and `words` of each;
#   reports          if the counts come in late; see panel_reports();
#   seen, noise      for a monitor of those, each cell's share that is in, and
#                    the squared relative error of that;
#   holidays         if it has any; see with_holidays();
#   unlisted         the times that may have been holidays before their list;
#   frequency, design, spec, arguments   which all the series share.
series_fields <- c(
  "cells", "known", "keys", "constants", "start", "late", "held", "unseen",
  "scored"
)
cell_fields <- c(
  "y", "ranges", "size", "offset", "time", "row", "x_row", "actual",
  "completed", "raised", "holiday_row", "cumulated", "seen", "noise"
)

# `ahead` has the steps ahead of some of the setup's series.
stack_panel <- function(setup, ahead) {
  past <- setup$series
  ahead <- if (length(ahead) > 0) {
    ahead[series_places(past, ahead)]
  } else {
    vector("list", length(past))
  }
  parts <- c(rbind(past, ahead))
  steps <- series_lengths(parts)
  parts <- parts[steps > 0]
  known <- steps[c(TRUE, FALSE)]
  cells <- known + steps[c(FALSE, TRUE)]
  labels <- intersect(names(setup$design$centre), colnames(past[[1]]$x))
  panel <- c(
    stack_times(parts), distinct_rows(parts, labels),
    list(
      cells = cells, known = known, keys = key_table(past, 1),
      constants = stack_constants(past),
      start = vapply(past, function(one) attr(one$y, "tsp")[1], 0),
      late = vapply(past, function(one) one$late %||% 0, 0),
      held = vapply(ahead, function(one) isTRUE(one$held_size), NA),
      unseen = vapply(past, function(one) isTRUE(one$unseen), NA),
      y = joined(parts, "y"), ranges = stack_ranges(parts),
      offset = joined(parts, "offset"),
      size = if (!identical(past[[1]]$size, Inf)) {
        as.double(
          unlist(lapply(parts, function(x) rep_len(x$size, length(x$y))))
        )
      },
      cumulated = if (any(setup$design$running)) {
        unlist(lapply(parts, function(x) x$cumulated %||% rep(NA, length(x$y))))
      },
      row = as.integer(joined(parts, "rows")),
      frequency = stats::frequency(past[[1]]$y)
    ),
    setup[c("design", "spec", "arguments")]
  )
  outliers <- lapply(past, `[[`, "outliers")
  panel$outliers <- list(
    cell = joined(outliers, "step") +
      rep(cumsum(cells) - cells, lengths(lapply(outliers, `[[`, "step"))),
    cause = joined(outliers, "cause"), words = joined(outliers, "words")
  )
  panel
}

# With no calendar, a time's phase stands for its time index.
stack_times <- function(parts) {
  # Series mostly share their times, which are then looked up once.
  twin <- vctrs::vec_group_id(lapply(parts, `[`, c("ticks", "phase")))
  parts <- parts[!duplicated(twin)]
  time_index <- lapply(parts, function(one) one$ticks %||% one$phase)
  times <- sort(unique(unlist(time_index)))
  first <- match(times, unlist(time_index))
  list(
    time = unlist(lapply(time_index, match, times)[twin]),
    times = list(
      ticks = compact(times),
      phase = compact(joined(parts, "phase")[first]),
      index = stacked_index(parts)[first]
    )
  )
}

# Integers take half the room.
compact <- function(x) {
  if (all(x == round(x) & abs(x) < 1e9, na.rm = TRUE)) as.integer(x) else x
}

# The distinct rows `x` of these covariates, and each cell's `x_row`. Factors
# and holidays have many columns, but few distinct rows.
distinct_rows <- function(parts, labels) {
  if (length(labels) == 0) {
    return(list(x = matrix(0, 1, 0), x_row = NULL))
  }
  x <- bind_rows(lapply(parts, function(one) one$x[, labels, drop = FALSE]))
  row <- row_groups(lapply(labels, function(label) x[, label]), nrow(x))
  list(x = x[match(seq_len(max(row)), row), , drop = FALSE], x_row = row)
}

cell_covariates <- function(panel, cells = seq_along(panel$y)) {
  panel$x[panel$x_row[cells] %||% rep(1, length(cells)), , drop = FALSE]
}

cell_series <- function(panel) {
  rep.int(seq_along(panel$cells), panel$cells)
}

is_known <- function(panel) {
  rep.int(
    rep(c(TRUE, FALSE), length(panel$known)),
    rbind(panel$known, steps_of(panel))
  )
}

steps_of <- function(panel) {
  panel$cells - panel$known
}

cells_before <- function(panel) {
  cumsum(panel$cells) - panel$cells
}

panel_codes <- function(panel, columns = names(panel$keys)) {
  if (length(columns) == 0) {
    return(character(length(panel$cells)))
  }
  key_codes(panel$keys[columns])
}

# The panel of some of the `series`, each with its first so many `cells`.
panel_part <- function(panel, series, cells = panel$cells[series],
                       before = cells_before(panel)) {
  if (identical(cells, panel$cells) && !is.unsorted(series)) {
    return(panel)
  }
  at <- sequence(cells, before[series] + 1L)
  panel[series_fields] <- lapply(panel[series_fields], take_rows, series)
  panel[cell_fields] <- lapply(panel[cell_fields], take_rows, at)
  panel$cells <- cells
  if (!is.null(panel$x_row)) {
    used <- unique(panel$x_row)
    panel$x <- panel$x[used, , drop = FALSE]
    panel$x_row <- match(panel$x_row, used)
  }
  if (!is.null(panel$reports)) {
    panel$reports$cell <- match(panel$reports$cell, at)
    panel$reports <- keep_reports(panel$reports, !is.na(panel$reports$cell))
  }
  cell <- match(panel$outliers$cell, at)
  panel$outliers <- lapply(
    replace(panel$outliers, "cell", list(cell)), `[`, !is.na(cell)
  )
  panel
}

# The panel as it stood at the time `origin`, with its steps ahead up to the
# time `end`; both are rows of `times`. It has the series that had begun by then
# and go on after it, and it keeps each cell's count as `actual`.
panel_as_of <- function(panel, origin, end) {
  panel$actual <- replace(
    least_counts(panel$y, panel$ranges),
    setdiff(panel$nowcast$cell, panel$nowcast$final), NA
  )
  totals <- which(!is.na(panel$cumulated))
  panel$actual[totals] <- panel$cumulated[totals]
  if (!is.null(panel$reports)) {
    panel <- reports_as_of(
      panel,
      max(panel$times$ticks[panel$time[is_known(panel)]]) -
        panel$times$ticks[origin]
    )
  }
  series <- cell_series(panel)
  count <- function(at) tabulate(series[at & is_known(panel)], max(series))
  known <- count(panel$time <= origin)
  cells <- count(panel$time <= end)
  begun <- count(panel$time <= origin & !is.na(imputed_counts(panel))) > 0
  kept <- which(begun & (cells > known | end == origin))
  if (length(kept) == 0) {
    stop_data(
      "origins", "has one at which no series has counts before and after."
    )
  }
  panel <- panel_part(panel, kept, cells[kept])
  panel[c("known", "late", "held")] <-
    list(known[kept], 0 * kept, logical(length(kept)))
  past <- is_known(panel)
  if (!is.null(panel$reports)) {
    panel$reports <- keep_reports(panel$reports, past[panel$reports$cell])
  }
  # An absent time is known to be a zero only once its series has a later row.
  if (!isTRUE(panel$arguments$extend %in% c("end", "both"))) {
    listed <- which(past & !is.na(panel$row))
    last <- replace(0 * kept, cell_series(panel)[listed], listed)
    past <- seq_along(past) <= rep(last, panel$cells)
  }
  panel$y[!past] <- NA
  if (!is.null(panel$ranges)) {
    panel$scored <- scored_bounds(panel)
    panel$ranges[!past, ] <- NA
  }
  cells <- which(is_known(panel))
  found <- find_outliers(
    panel$y[cells], panel$known, log_exposure(panel)[cells],
    cell_covariates(panel, cells), panel$times$phase[panel$time[cells]],
    panel$design
  )
  panel$outliers <- list(cell = cells[found$cell], cause = found$cause)
  panel
}

# To score only the exact counts would favour wrong forecasts. So a series is
# scored between two bounds, beyond which its counts may be hidden: those of its
# ranges ahead, and of its last one before. A row for each series.
scored_bounds <- function(panel) {
  hidden <- which(!is.na(panel$ranges[, 1]))
  series <- cell_series(panel)[hidden]
  ahead <- !is_known(panel)[hidden]
  used <- ahead | !duplicated(2 * series + ahead, fromLast = TRUE)
  ranges <- panel$ranges[hidden[used], , drop = FALSE]
  series <- factor(series[used], seq_along(panel$cells))
  open <- ranges[, 2] == Inf
  unname(cbind(
    tapply(ranges[!open, 2], series[!open], max, default = 0),
    tapply(ranges[open, 1], series[open], min, default = Inf)
  ))
}

# For each series, the outline of its data or of its steps `ahead`; see
# series_outline().
panel_outlines <- function(panel, ahead, before = cells_before(panel)) {
  skip <- panel$known * ahead
  steps <- if (ahead) steps_of(panel) else panel$known
  start <- panel$start + skip / panel$frequency
  keys <- as.list(panel$keys)
  time <- index <- NULL
  lapply(seq_along(steps), function(i) {
    cells <- before[i] + skip[i] + seq_len(steps[i])
    if (!identical(panel$time[cells], time)) {
      time <<- panel$time[cells]
      index <<- panel$times$index[time]
    }
    series_outline(with_true_times(list(
      y = series_from(panel$y[cells], start[i], panel$frequency),
      ranges = range_rows(panel$ranges, cells), index = index,
      size = panel$size[cells],
      cumulated = if (!ahead && !all(is.na(panel$cumulated[cells]))) {
        panel$cumulated[cells]
      },
      key = if (length(keys) > 0) lapply(keys, `[`, i),
      ticks = panel$times$ticks[time]
    ), panel$design$calendar))
  })
}

# A panel of one series as a fit takes it: its data, or its steps `ahead`.
panel_series <- function(panel, ahead) {
  cells <- which(is_known(panel) != ahead)
  time <- panel$time[cells]
  size <- panel$size[cells] %||% rep(Inf, length(cells))
  series <- panel_outlines(panel, ahead)[[1]]
  series[c("key", "size")] <- NULL
  with_constants_in_x(c(series, list(
    size = if (!ahead && all(size == size[1] & size > 0)) size[1] else size,
    x = cell_covariates(panel, cells), offset = panel$offset[cells],
    constant = if (!is.null(panel$constants)) panel$constants[1, ],
    phase = 1 * panel$times$phase[time],
    ticks = if (!is.null(panel$design$calendar)) 1 * panel$times$ticks[time]
  )))
}

keep_reports <- function(reports, kept) {
  fields <- c("cell", "when", "count")
  replace(reports, fields, lapply(reports[fields], `[`, kept))
}

# The panel with only the reports that had come in this long `ago`.
reports_as_of <- function(panel, ago) {
  reports <- panel$reports
  reports$as_of <- reports$as_of - ago
  reports <- keep_reports(reports, reports$when <= reports$as_of + 1e-9)
  panel$y[!is.na(panel$y)] <- if (reports$role == "reported") 0L else NA
  panel$y[unique(reports$cell)] <-
    as.integer(pmax(rowsum(reports$count, reports$cell, reorder = FALSE), 0))
  replace(panel, "reports", list(reports))
}
