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
    own <- lapply(list(one$past, one), function(x) {
      exposure <- if (x$size[1] < Inf) log(pmax(x$size, 0.01)) else 0
      numeric(length(x$y)) + (x$offset %||% 0) + exposure
    })
    top <- max(own[[1]])
    unlist(own) - top - log(mean(exp(own[[1]] - top)))
  }))
}

# The covariates at each cell, with the `unit` that makes each one's range 1.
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
  range <- seen_range(future)
  unit <- range[2, ] - range[1, ]
  unit[unit <= 1e-9 * apply(abs(range), 2, max)] <- Inf
  list(x = x / rep(unit, each = nrow(x)), unit = unit)
}

# An effect is measured against the level over a quarter of the record, but over
# at least two years of months and at most a quarter of days.
covariate_window <- c(25, 91)

# The `slopes` of each series and then of the pool, a column each, and their
# `effect` at each cell.
pool_covariates <- function(pool, design) {
  window <- min(
    max(max(pool$known) / 4, covariate_window[1]), covariate_window[2]
  )
  result <- .Call(C_pool_covariates, pool, design$x, window)
  result$slopes <- result$slopes / design$unit
  rownames(result$slopes) <- colnames(design$x)
  result
}
