# A design is the recipe, shared by a fit's series, for what moves the hazards
# through time: the `harmonics` of each `period`, and the covariates' `recipe`
# and `centre`. It also holds the `calendar`, and if the periods are its cycles
# and some times are closed, the `origin`: the time index at which their phase
# is 1. It may have `shut` times (see below), and the
# forecaster's a `trend`.

# Periods in steps, from the names of a calendar's cycles.
named_periods <- function(period, calendar) {
  cycles <- if (!is.null(calendar)) calendar_cycles(calendar)
  if (length(period) == 0 || !all(period %in% names(cycles))) {
    stop_argument("period", period, paste0(
      "numbers of steps",
      if (!is.null(cycles)) paste(", or some of", listing(names(cycles), "\""))
    ), if (is.null(cycles)) "A cycle can be named only with `index`.")
  }
  unname(cycles[period])
}

# The steps in the shortest cycle that the data may have, or 1.
shortest_cycle <- function(design) {
  periods <- c(
    design$period,
    if (!is.null(design$calendar)) calendar_periods(design$calendar)
  )
  if (any(periods >= 2)) min(periods[periods >= 2]) else 1
}

# A season that is not seen to repeat cannot be told from a change of level.
least_cycles <- 1.5

# One number of harmonics serves every period.
check_seasons <- function(harmonics, period, rows) {
  if (length(harmonics) == 1) {
    harmonics <- check_count(harmonics, "harmonics")
  } else if (!all(is_whole(check_numbers(harmonics, "harmonics", 0)))) {
    stop_argument("harmonics", harmonics, "whole numbers")
  }
  period <- check_numbers(period, "period", 0, open = c(TRUE, FALSE))
  if (!length(harmonics) %in% c(1, length(period)) || anyDuplicated(period)) {
    stop_argument(
      "period", period, "a different period for each entry of `harmonics`"
    )
  }
  harmonics <- rep_len(round(harmonics), length(period))
  short <- which(2 * harmonics > period)[1]
  if (!is.na(short)) {
    abort(
      "argument", "`harmonics` = ", harmonics[short], " needs a `period` of ",
      "at least ", 2 * harmonics[short], ", and it is ", number(period[short]),
      ". Give `period`, the number of observations in a cycle, or fewer ",
      "harmonics.", argument = "harmonics"
    )
  }
  check_cells(2 * sum(harmonics) * rows, "harmonics", "The harmonics")
  list(harmonics = harmonics, period = period)
}

# Each step's phase, in steps, with a column for each period.
series_phases <- function(design, series) {
  n <- length(series$phase)
  matrix(vapply(design$period, function(period) {
    if (is.null(design$origin)) {
      return(as.double(series$phase))
    }
    1 + calendar_phase(design$calendar, series$ticks, design$origin, period)
  }, numeric(n)), n, length(design$period))
}

# A period in steps counts only the rows. If it looks like a cycle of the
# calendar, a holiday or a closed weekend puts it out of step with that.
check_slip <- function(design, all) {
  calendar <- design$calendar
  if (is.null(calendar$open) || !is.null(design$origin)) {
    return(invisible())
  }
  slip <- max(vapply(all, function(series) {
    passed <- calendar_phase(calendar, series$ticks, series$ticks[1])
    max(abs(passed - series$phase + series$phase[1]))
  }, 0))
  open <- calendar_cycles(calendar)
  whole <- calendar_cycles(replace(calendar, "open", list(NULL)))
  for (period in design$period[design$harmonics > 0]) {
    # Within a tenth, so that 252 trading days count as a year.
    near <- function(cycles) abs(period / cycles - 1) < 0.1
    meant <- which(ifelse(near(open), slip >= 1, near(whole)))[1]
    if (!is.na(meant)) {
      warn(
        "period", "`period` = ", number(period), " counts rows, so it slips ",
        "against the ", names(meant), " at each closed time",
        if (slip >= 1) c(", by ", counted(slip, "step"), " for holidays alone"),
        ". To follow the calendar, use `period = \"", names(meant), "\"`."
      )
    }
  }
}

# The harmonics at a series' steps, and then the centred covariates. A sine that
# is zero at every time is left out, as is a wave that a shorter period already
# has.
design_columns <- function(design, series, covariates) {
  phase <- series$phase
  if (all(design$harmonics == 0) && is.null(covariates %||% design$trend)) {
    return(matrix(0, length(phase), 0))
  }
  k <- rep(sequence(design$harmonics), each = 2)
  period <- rep(design$period, 2 * design$harmonics)
  turns <- series_phases(design, series)[, match(period, design$period),
    drop = FALSE
  ] * rep(2 * k / period, each = length(phase))
  sine <- seq_along(k) %% 2 == 0
  waves <- cospi(turns)
  waves[, sine] <- sinpi(turns[, sine])
  colnames(waves) <- sprintf(
    "%s%d%s", ifelse(sine, "sin", "cos"), k,
    if (length(design$period) > 1) paste0("_", number(period, 6)) else ""
  )
  again <- duplicated(ifelse(sine, -1, 1) * signif(k / period, 12))
  again <- again | colnames(waves) %in% design$shut$aliased
  waves[series$shut, ] <- 0
  cbind(
    waves[, !(again | (sine & 2 * k == period)), drop = FALSE],
    if (!is.null(design$trend)) {
      cbind(`(trend)` = trend_at(design$trend, phase))
    },
    if (!is.null(covariates)) {
      covariates -
        rep(design$centre[colnames(covariates)], each = length(phase))
    }
  )
}

# Each series with its `x`, `offset` and any `constant`, from the `covariates`
# of all their rows.
with_covariates <- function(all, design, covariates) {
  Map(function(series, own, i) {
    x <- if (!is.null(covariates$x)) covariates$x[own, , drop = FALSE]
    series$shut <- structural_zeros(design, series)
    series$x <- design_columns(design, series, x)
    series["offset"] <- list(covariates$offset[own])
    series$constant <- if (!is.null(covariates$constants)) {
      waves <- colnames(series$x)[seq_len(ncol(series$x) - ncol(x))]
      c(
        stats::setNames(numeric(length(waves)), waves),
        replace(covariates$constants[i, ] - design$centre, colnames(x), 0)
      )
    }
    series
  }, all, split_rows(series_lengths(all)), seq_along(all))
}

# A line that rises by one from the phase `first` to `last`. After that it is
# damped, and rises by `reach` more at most.
trend_at <- function(trend, phase) {
  x <- (phase - trend$last) / (trend$last - trend$first)
  0.5 + ifelse(x > 0, -trend$reach * expm1(-x / trend$reach), pmax(x, -1))
}

varies_in_time <- function(design) {
  any(design$harmonics > 0) || !is.null(design$trend %||% design$shut) ||
    needs_new_data(design)
}

needs_new_data <- function(design) {
  length(design$centre) > 0 || design$has_offset
}

# The columns that are constant, or combinations of those before them.
aliased_columns <- function(x, centre, intercept = rep(1, nrow(x))) {
  if (ncol(x) == 0) {
    return(character())
  }
  x <- x - outer(intercept, drop(intercept %*% x) / sum(intercept^2))
  # Centring a constant can leave rounding error, which would pass for spread.
  origin <- abs(c(centre, numeric())[colnames(x)])
  spread <- apply(abs(x), 2, max)
  rounding <- 1e-13 * max(abs(intercept)) * ifelse(is.na(origin), 1, origin)
  x[, spread <= rounding] <- 0
  parts <- qr(x)
  colnames(x)[parts$pivot[seq_len(ncol(x)) > parts$rank]]
}

# Beyond this the odds overflow when a shock is added.
most_eta <- 300

is_within_reach <- function(eta) {
  is.null(eta) || max(abs(eta)) <= most_eta
}

check_eta <- function(eta, name) {
  far <- which(!(abs(eta %||% 0) <= most_eta))[1]
  if (!is.na(far)) {
    stop_data(
      name, "moves the logit hazards by ", number(eta[far]), " in row ", far,
      ", and the limit is ", most_eta, ". Check the covariates' units."
    )
  }
  eta
}

# The series with the harmonics and trend of this design, and its own
# covariates.
with_columns <- function(series, design) {
  waves <- design_columns(design, series, NULL)
  own <- intersect(names(design$centre), colnames(series$x))
  series$x <- cbind(waves, series$x[, own, drop = FALSE])
  series$constant <- if (!is.null(series$constant)) {
    c(
      stats::setNames(numeric(ncol(waves)), colnames(waves)),
      series$constant[names(design$centre)]
    )
  }
  series
}

# The data with their structural zeros found. Five open weekdays can tell only
# four waves of a week apart, so the waves beyond those are left out, among the
# first `most` harmonics of each period.
with_open_harmonics <- function(data, most = data$design$harmonics) {
  data <- with_structural_zeros(data)
  design <- data$design
  if (is.null(design$shut)) {
    return(data)
  }
  data$design$shut$aliased <- unlist(lapply(which(most > 0), function(i) {
    design$harmonics <- replace(0 * most, i, most[i])
    aliased_columns(bind_rows(lapply(data$series, function(series) {
      design_columns(design, series, NULL)[!series$shut, , drop = FALSE]
    })), NULL)
  }))
  data$series <- lapply(data$series, with_columns, data$design)
  data
}

# Times of the day, week or year at which every count is 0. A design's `shut`
# has the `cells` of each cycle that are structural zeros, and the harmonics
# that are `aliased` on the other times. A series' `shut` marks those of its
# steps.

# For each cycle that the design has, the cell of each of a series' steps.
design_seasons <- function(design, series) {
  calendar <- design$calendar
  cycles <- if (identical(calendar$unit, "month")) {
    "month"
  } else if (!is.null(calendar) && calendar$unit != "number") {
    timed <- is_timed(calendar)
    c("hour"[timed], "weekday", "hour of the week"[timed], "month")
  }
  cells <- sapply(
    cycles, season_of, calendar = calendar, time_index = series$ticks,
    simplify = FALSE
  )
  periods <- design$period[is_whole(design$period) & is.null(design$origin)]
  steps <- lapply(periods, function(period) round(series$phase - 1) %% period)
  c(cells, stats::setNames(steps, number(periods)))
}

# NULL if the design has no structural zeros.
structural_zeros <- function(design, series) {
  shut <- design$shut$cells
  if (!is.null(shut)) {
    Reduce(`|`, Map(`%in%`, design_seasons(design, series)[names(shut)], shut))
  }
}

# The cells in which every count is 0, unless chance could have put the zeros
# there. A visit is a run of steps in one cell, such as one August's days. The
# chance is that of dealing only empty visits to some set of as many cells.
empty_cells <- function(y, cell) {
  visit <- cumsum(c(TRUE, diff(cell) != 0))
  seen <- !is.na(y)
  empty <- drop(rowsum(as.double(y[seen]), visit[seen])) == 0
  cell <- cell[seen][!duplicated(visit[seen])]
  shut <- intersect(setdiff(cell, cell[!empty]), cell[duplicated(cell)])
  visits <- sum(cell %in% shut)
  chance <- lchoose(length(unique(cell)), length(shut)) +
    lchoose(sum(empty), visits) - lchoose(length(empty), visits)
  # With no zero anywhere else, the same month of two years is enough.
  if (chance < log(if (visits == sum(empty)) 0.05 else 0.001)) sort(shut)
}

# The `series` and their `design`, with any times that are structural zeros in
# all of them. Each cycle is searched among the times that the cycles before it
# left open.
with_structural_zeros <- function(data) {
  design <- data$design
  phase <- joined(data$series, "phase")
  y <- as.double(unlist(lapply(data$series, imputed_counts)))
  totals <- drop(rowsum(y, phase, na.rm = TRUE))
  totals[rowsum(1 * !is.na(y), phase) == 0] <- NA
  first <- match(sort(unique(phase)), phase)
  each <- lapply(data$series, design_seasons, design = design)
  shut <- list()
  for (cycle in names(each[[1]])) {
    cell <- joined(each, cycle)[first]
    shut[[cycle]] <- empty_cells(totals, cell)
    totals[cell %in% shut[[cycle]]] <- NA
  }
  if (length(shut) > 0) {
    data$design$shut <- list(cells = shut)
    data$design$notes <- c(design$notes, paste0(
      "Every count is 0 ",
      paste(Map(season_words, shut, names(shut)), collapse = ", and "),
      ", so those times are taken as shut."
    ))
    data$series <- lapply(data$series, function(series) {
      c(series, list(shut = structural_zeros(data$design, series)))
    })
  }
  data
}

season_words <- function(cells, cycle) {
  clock <- function(seconds) format(.POSIXct(seconds, "UTC"), "%H:%M")
  switch(cycle,
    hour = paste("at", few(clock(cells), 1, 6)),
    weekday = paste("on", listing(weekday_names[cells + 1], "")),
    `hour of the week` = paste("on", few(
      paste(weekday_names[cells %/% 86400 + 1], clock(cells)), 1, 3
    )),
    month = paste("in", listing(month.name[cells + 1], "")),
    paste("at step", few(cells + 1, 6, 6), "of every", cycle)
  )
}
