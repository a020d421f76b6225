# Several series laid end to end for the kernels of src/pool.h, and the effects
# of their covariates.

# Each series' values over its past and its future, all end to end.
pool_values <- function(future, value) {
  unlist(lapply(future, function(one) list(value(one$past), value(one))))
}

# Besides what src/pool.h lists, a pool has the `ticks` and the `phase` of each
# of its times. With no calendar, the phase stands for the ticks.
new_pool <- function(future) {
  known <- vapply(future, function(one) length(one$past$y), 0L)
  cells <- known + series_lengths(future)
  y <- unlist(lapply(future, function(one) {
    list(without_prelaunch(rough_counts(one$past), one$past$size), one$y)
  }), use.names = FALSE)
  # Series mostly share their times, which are then looked up once.
  spans <- lapply(future, function(one) {
    list(one$past$ticks, one$past$phase, one$ticks, one$phase)
  })
  same <- vapply(seq_along(spans), function(i) {
    i > 1 && identical(spans[[i]], spans[[i - 1]])
  }, NA)
  ticks <- pool_values(future[!same], function(x) x$ticks %||% x$phase)
  times <- sort(unique(ticks))
  time <- split(match(ticks, times), rep(seq_len(sum(!same)), cells[!same]))
  phase <- pool_values(future[!same], function(x) x$phase)
  list(
    cells = cells, known = known, y = y, times = length(times),
    time = unlist(time[cumsum(!same)], use.names = FALSE), ticks = times,
    phase = phase[match(times, ticks)], offset = pool_offset(future)
  )
}

# Offsets and log totals, less their mean over each series' data, so that its
# levels are about the size of its counts. NULL if there are none.
pool_offset <- function(future) {
  first <- future[[1]]
  if (is.null(first$offset) && identical(first$past$size, Inf)) {
    return(NULL)
  }
  unlist(lapply(future, function(one) {
    own <- lapply(list(one$past, one), log_exposure)
    counted <- own[[1]][!seq_along(own[[1]]) %in% one$past$outliers$step]
    top <- max(counted)
    unlist(own) - top - log(mean(exp(counted - top)))
  }))
}

# The covariates at each cell, each series' divided by its `unit`. That is the
# covariate's range within the median series that it varies in, or within the
# series itself if that is wider. So no one series sets the scale for others.
pool_design <- function(future) {
  check_cells(
    ncol(future[[1]]$x) * sum(vapply(future, function(one) {
      length(one$y) + length(one$past$y) + ncol(one$x)
    }, 0)), "formula", "The pool's covariates",
    "Use fewer, or smaller pools, as with `pool`."
  )
  x <- do.call(rbind, unlist(
    lapply(future, function(one) list(one$past$x, one$x)), recursive = FALSE
  ))
  ranges <- seen_ranges(future)
  unit <- ranges$upper - ranges$lower
  unit[is.na(unit) | unit <= 1e-9 * pmax(abs(ranges$lower), abs(ranges$upper))] <-
    NA
  usual <- apply(unit, 1, stats::median, na.rm = TRUE)
  unit[] <- pmax(unit, replace(usual, is.na(usual), Inf), na.rm = TRUE)
  series <- rep(seq_along(future), past_lengths(future) + series_lengths(future))
  list(x = x / t(unit)[series, , drop = FALSE], unit = unit)
}

# An effect is measured against the level over a quarter of the record, but over
# at least two years of months and at most a quarter of days.
covariate_window <- c(25, 91)

# The `slopes` of each series, a column each, and their `effect` at each cell.
pool_covariates <- function(pool, design) {
  window <- min(
    max(max(pool$known) / 4, covariate_window[1]), covariate_window[2]
  )
  result <- .Call(C_pool_covariates, pool, design$x, window)
  result$slopes <- result$slopes[, seq_along(pool$cells), drop = FALSE] /
    design$unit
  rownames(result$slopes) <- colnames(design$x)
  result
}
