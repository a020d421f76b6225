# A pool: the series that learn from each other, as the kernels of src/forecast
# take them; and the effects of their covariates and cycles.

# The pools of a panel's series, each named by the code of its keys.
split_pools <- function(panel, pool) {
  codes <- panel_codes(
    panel, if (is.character(pool)) pool else names(panel$keys)[!pool]
  )
  split(seq_along(codes), factor(codes, unique(codes)))
}

# Besides what src/forecast/pool.h lists, a pool has the `ticks` and the `phase`
# of each of its times. They include any times of the `trained` regression.
#
# Out of a total, a pool counts its rarer outcome. If that is the failures its
# `sign` is -1, and its linear predictor is minus that of the counts. So a
# forecast of the failures is the mirror image of one of the successes.
new_pool <- function(panel, trained = NULL) {
  used <- which(tabulate(panel$time, length(panel$times$ticks)) > 0)
  time_index <- as.double(c(panel$times$ticks[used], trained$times$ticks))
  phase <- c(panel$times$phase[used], trained$times$phase)
  times <- sort(unique(time_index))
  y <- as.vector(pool_counts(panel))
  sign <- 1
  if (!is.null(panel$size)) {
    y[panel$size == 0] <- NA
    sign <- trained$sign %||% rarer_sign(y, panel$size)
    if (sign < 0) y <- as.integer(panel$size - y)
    # A series whose totals have all been 0 starts as if from one failure.
    seen <- tabulate(cell_series(panel)[!is.na(y)], length(panel$cells)) > 0
    y[(cells_before(panel) + panel$known)[!seen]] <- 0L
  }
  pool <- list(
    family = if (is.null(panel$size)) "negative binomial" else "beta-binomial",
    cells = panel$cells, known = panel$known, sign = sign, y = y,
    raised = panel$raised,
    total = if (!is.null(panel$size)) pmax(panel$size, 1), size = panel$size,
    offset = if (!is.null(panel$offset)) sign * pool_offset(panel),
    times = length(times), time = match(panel$times$ticks, times)[panel$time],
    ticks = times, phase = phase[match(times, time_index)]
  )
  with_ranges_imputed(pool, panel)
}

# If the two outcomes are equally common, the first count that is not a tie
# decides.
rarer_sign <- function(y, size) {
  lead <- stats::na.omit(size - 2 * y)
  lead <- c(sum(lead), lead, 1)
  sign(lead[lead != 0][1])
}

# If this `share` of a panel's series, and so many, have more zeros at the start
# than such a `chance` allows, any is taken to have begun with its first count
# above 0. A new one cannot yet show it.
least_launches <- c(share = 0.1, series = 5, chance = 0.03)

# The counts, with the zeros from before each series began missing. The
# attribute `launching` says whether series often begin late.
pool_counts <- function(panel) {
  y <- imputed_counts(panel)
  before <- cells_before(panel)
  late <- which(!(y[before + 1] > 0) %in% TRUE & is.null(panel$size))
  cells <- lapply(late, function(i) {
    cells <- before[i] + seq_len(panel$known[i])
    cells[!is.na(y[cells])]
  })
  zeros <- function(chance) {
    vapply(cells, function(own) prelaunch_zeros(y[own], Inf, chance), 0)
  }
  likely <- zeros(least_launches[["chance"]]) > 0
  launching <- sum(likely) >=
    max(least_launches[["share"]] * length(before), least_launches[["series"]])
  # Unless launches are common, a series must show its own.
  cells <- cells[likely | launching]
  chance <- if (launching) Inf else launch_chance
  y[unlist(Map(utils::head, cells, zeros(chance)))] <- NA
  structure(y, launching = launching)
}

# The pool with a value for each count in a range, given any `effect` in it.
with_ranges_imputed <- function(pool, panel) {
  ranges <- panel$ranges
  if (all(is.na(ranges))) {
    return(pool)
  }
  if (pool$sign < 0) ranges <- pmax(pool$size - ranges[, 2:1], 0)
  lacking <- is.na(ranges[, 1])
  pool$y <- .Call(
    C_pool_ranges, pool,
    as.integer(replace(ranges[, 1], lacking, -1)),
    replace(ranges[, 2], lacking, 0)
  )
  pool
}

# The offsets, less their mean over each series' data, so that its levels are
# about the size of its counts. With no total that is the mean of the exposures.
pool_offset <- function(panel) {
  used <- replace(is_known(panel), panel$outliers$cell, FALSE)
  offsets <- split(panel$offset[used], cell_series(panel)[used])
  means <- vapply(offsets, function(x) {
    if (is.null(panel$size)) max(x) + log(mean(exp(x - max(x)))) else mean(x)
  }, 0)
  panel$offset - rep(unname(means), panel$cells)
}

# The covariates at each cell, each series' divided by its `unit`. That is the
# covariate's range within the median series that it varies in, or within the
# series itself if that is wider. So no one series sets the scale for others.
scaled_covariates <- function(panel) {
  check_cells(
    ncol(panel$x) * sum(panel$cells + ncol(panel$x)), "formula",
    "The pool's covariates", "Use fewer, or smaller pools, as with `pool`."
  )
  if (ncol(panel$x) == 0) {
    return(
      list(x = cell_covariates(panel), unit = matrix(0, 0, length(panel$cells)))
    )
  }
  ranges <- seen_ranges(panel)
  unit <- ranges$upper - ranges$lower
  rounding <- 1e-9 * pmax(abs(ranges$lower), abs(ranges$upper))
  unit[is.na(unit) | unit <= rounding] <- NA
  usual <- apply(unit, 1, stats::median, na.rm = TRUE)
  unit[] <- pmax(unit, replace(usual, is.na(usual), Inf), na.rm = TRUE)
  list(
    x = cell_covariates(panel) / t(unit)[cell_series(panel), , drop = FALSE],
    unit = unit
  )
}

# An effect is measured against the level over a quarter of the record, but over
# at least two years of months and at most a quarter of days.
covariate_window <- c(25, 91)

# A holiday's week is measured against so few, since over more of them the rise
# of an epidemic would pass for its effect.
holiday_weeks <- 5

has_covariates <- function(panel) {
  ncol(panel$x) > 0 || !is.null(panel$holidays)
}

# The slopes, with a row for each covariate and each column of the holidays, and
# a column for each series. For their `noise`, see src/forecast/covariates.h.
pool_slopes <- function(pool, panel, scaled = scaled_covariates(panel)) {
  window <- min(
    max(max(pool$known) / 4, covariate_window[1]), covariate_window[2]
  )
  holidays <- if (!is.null(panel$holidays)) {
    list(
      x = t(panel$holidays$x), row = panel$holiday_row,
      group = panel$holidays$group, long_steps = panel$holidays$long_steps
    )
  }
  weekly <- isTRUE(holidays$long_steps) && panel$frequency > 13
  if (weekly && ncol(panel$x) == 0) window <- holiday_weeks
  # A month's holidays must not be credited with its days and working days,
  # whose effects the regression learns. These terms span about a tenth.
  days <- if (!is.null(holidays)) month_terms(pool, panel$design$calendar)
  x <- if (is.null(days)) {
    scaled$x
  } else {
    cbind(10 * t(days)[pool$time, ], scaled$x)
  }
  found <- .Call(C_pool_covariates, pool, x, holidays, window)
  kept <- seq_len(nrow(found$slopes)) > length(days[, 1])
  slopes <- found$slopes[kept, seq_along(pool$cells), drop = FALSE]
  own <- seq_len(ncol(panel$x))
  slopes[own, ] <- slopes[own, ] / scaled$unit
  rownames(slopes) <- c(colnames(panel$x), colnames(panel$holidays$x))
  structure(slopes, noise = found$noise)
}

# The covariates times their slopes at each cell, less the mean of that over the
# series' data. NULL if there are no slopes.
covariate_effect <- function(panel, slopes) {
  if (length(slopes) == 0) {
    return(NULL)
  }
  series <- cell_series(panel)
  effect <- numeric(length(series))
  for (label in intersect(rownames(slopes), colnames(panel$x))) {
    effect <- effect + panel$x[panel$x_row, label] * slopes[label, series]
  }
  mean <- rowsum(effect * is_known(panel), series) / panel$known
  unname(effect - mean[series] + (holiday_effect(panel, slopes) %||% 0))
}

# The `effect` of these cycles at each cell, given that of the `covariates`;
# their `strength`; and the `estimates` of those that had none.
seasonal_effect <- function(pool, cycles, covariates) {
  pool["effect"] <- list(covariates)
  .Call(C_pool_cycles, pool, unname(as.list(cycles)))
}
