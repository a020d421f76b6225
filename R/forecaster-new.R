# Series with no sales yet. They are forecast by what came of those in their
# pool that once had none.

# The series ahead of a key that only `newdata` has, given a past of one count
# of 0 at the last time of the series that it is `like`.
with_unseen_past <- function(one, like) {
  n <- length(like$y)
  past <- one[c("key", "constant")]
  past$y <- series_from(0L, series_times(like)[n], stats::frequency(like$y))
  past[c("ticks", "phase", "index")] <-
    list(like$ticks[n], like$phase[n], like$index[n])
  one$past <- c(past, list(
    x = one$x[1, , drop = FALSE], offset = one$offset[1], size = one$size[1],
    rows = NA, unseen = TRUE
  ))
  one
}

# The `mix` with new curves for the series that are `unseen`; and where series
# often begin late, for those that have had only zeros. `lead` has the results
# of the leading member.
with_new_series <- function(mix, lead, panel, request) {
  counts <- imputed_counts(panel)
  sold <- vapply(split_rows(panel$cells), function(cells) {
    any(counts[cells] > 0, na.rm = TRUE)
  }, NA, USE.NAMES = FALSE)
  unseen <- panel$unseen %||% logical(length(sold))
  if (all(sold) || all(!sold) || is.null(mix$curves)) {
    return(mix)
  }
  y <- pool_counts(panel)
  steps <- steps_of(panel)
  rows <- split_rows(steps)
  exposure <- (log_exposure(panel) %||% 0) + typical_effect(lead, panel)
  for (pool in split_pools(panel, request$pool)) {
    known <- which(!unseen & (seq_along(sold) %in% pool | !any(sold[pool])))
    groups <- list(
      list(series = pool[unseen[pool]], cells = launch_cells),
      list(
        series = pool[!sold[pool] & !unseen[pool] & attr(y, "launching")],
        cells = dormant_cells
      )
    )
    for (group in Filter(function(x) length(x$series) > 0, groups)) {
      cells <- group$cells(panel, y, known, max(steps[group$series]))
      mix$curves <- with_curve_rows(
        mix$curves, unlist(rows[group$series]),
        curves_like(panel, cells, group$series, exposure)
      )
    }
  }
  mix$notes <- bind_notes(list(mix$notes, series_notes(
    which(unseen),
    "This series has no history, so it is forecast as its pool's new ones were."
  )))
  mix
}

# The covariates' effect at each cell with the series' median slopes, up to a
# factor of e^2 either way. With a total it is left out, as it is no log ratio.
typical_effect <- function(lead, panel) {
  if (ncol(panel$x) == 0 || !is.null(panel$size)) {
    return(numeric(length(panel$y)))
  }
  slopes <- do.call(cbind, lapply(lead$parts, function(part) {
    member_slopes(part$trained)[colnames(panel$x), , drop = FALSE]
  }))
  effect <- drop(panel$x %*% apply(slopes, 1, stats::median))[panel$x_row]
  pmin(pmax(effect - stats::median(effect), -2), 2)
}

# A distribution needs this many counts. A pool with fewer of the kind wanted
# gives those of every series' last steps instead.
least_like <- 10

or_latest <- function(cells, panel, series) {
  cells <- cells[!is.na(panel$y[cells])]
  if (length(cells) >= least_like) {
    return(cells)
  }
  steps <- pmin(panel$known[series], least_like)
  cells <- sequence(steps, (cells_before(panel) + panel$known)[series], -1L)
  cells[!is.na(imputed_counts(panel)[cells])]
}

# Each of these series' first cell with a count of `y`, and its `last` of data.
record_ends <- function(panel, y, series) {
  seen <- which(!is.na(y))
  list(
    first = seen[match(series, cell_series(panel)[seen])],
    last = (cells_before(panel) + panel$known)[series]
  )
}

# For each step ahead, the cells at that age of the series that began late.
launch_cells <- function(panel, y, series, steps) {
  ends <- record_ends(panel, y, series)
  late <- which(panel$time[ends$first] > min(panel$time) + 3)
  lapply(seq_len(steps) - 1, function(age) {
    cells <- ends$first[late] + age
    or_latest(cells[cells <= ends$last[late]], panel, series)
  })
}

# For each step ahead, the cells that far on from one of the last twelve times
# at which a series had had only zeros.
dormant_cells <- function(panel, y, series, steps) {
  ends <- record_ends(panel, replace(y, y == 0, NA), series)
  before <- cells_before(panel)[series]
  lapply(seq_len(steps), function(step) {
    origins <- outer(ends$last - step, 0:11, "-")
    dormant <- origins > before & (is.na(ends$first) | origins < ends$first)
    or_latest(origins[dormant] + step, panel, series)
  })
}

# The curves at the steps ahead of these `series`, from the counts at each
# step's `cells`, whose log means differ as their `exposure` does.
curves_like <- function(panel, cells, series, exposure) {
  steps <- steps_of(panel)[series]
  ahead <- sequence(steps, (cells_before(panel) + panel$known)[series] + 1L)
  step <- sequence(steps)
  kind <- row_groups(list(step, exposure[ahead]))
  y <- imputed_counts(panel)
  curves <- lapply(match(seq_len(max(kind)), kind), function(k) {
    own <- cells[[step[k]]]
    counts <- round(y[own] * exp(exposure[ahead[k]] - exposure[own]))
    curves_of_draws(rbind(c(counts, if (length(counts) < 2) c(0, 1))))
  })
  curve_rows(bind_curves(curves), kind)
}
