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
    cell <- unlist(lapply(each, `[[`, cycle))[first]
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
