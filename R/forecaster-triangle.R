# A panel's reports, by time and by the period in which they came.

# A panel's `reports` have the `role` and `as_of` of data-reports.R, and for
# each report its `cell`, `when` it came and the `count` that it added.
panel_reports <- function(panel, reports) {
  if (!is.null(reports)) {
    listed <- which(is_known(panel) & !is.na(panel$row))
    cell <- replace(
      integer(max(reports$row)), panel$row[listed], listed
    )[reports$row]
    c(reports[c("role", "as_of")], lapply(
      list(cell = cell, when = reports$when, count = reports$count), `[`,
      cell > 0
    ))
  }
}

# The steps from each cell's time to the last time of the data.
cell_ages <- function(panel) {
  time_index <- panel$times$ticks[panel$time]
  round(
    (max(time_index[is_known(panel)]) - time_index) / panel$design$calendar$step
  )
}

# Earlier nowcasts are replayed from so many steps back, and each of them looks
# back five half-lives for its delays.
replayed_steps <- 48
report_history <- replayed_steps + 60

# The open-ended class of delays begins no sooner than this, and at so many
# times the slowest series' mean delay, so that its shape matters little.
open_class <- c(least = 14, means = 3, most = 1000)

# The reports on the last so many `times`, as a report_table of
# src/forecast/delays.h has them, but with each one's `series` and no `start`.
# Report periods are a step long, and the last one ends at `as_of`. The times
# go at least so far `back`.
dated_reports <- function(panel, back) {
  reports <- panel$reports
  calendar <- panel$design$calendar
  ages <- cell_ages(panel)
  age <- ages[reports$cell]
  ago <- pmin(floor((reports$as_of - reports$when) / calendar$step + 1e-9), age)
  # Only a report that is not a time's first shows how old a time can be and
  # still change. The oldest hundredth of those are let go.
  later <- c(FALSE, diff(reports$cell) == 0) & ago < report_history
  reach <- stats::quantile(c(0, (age - ago)[later]), 0.99, type = 1)[[1]]
  times <- min(max(ages) + 1, max(report_history + max(reach, 14), back))
  at <- which(age < times)
  first <- c(TRUE, diff(reports$cell[at]) != 0 | diff(ago[at]) != 0)
  net <- add_up(reports$count[at], cumsum(first)[seq_along(at)])
  at <- at[first][net != 0]
  x <- list(
    series = cell_series(panel)[reports$cell[at]], count = net[net != 0],
    time = as.integer(times - 1 - age[at]),
    period = as.integer(times - 1 - ago[at])
  )
  count <- length(panel$cells)
  check_cells(12 * times * count, "data", "The table of reports")
  unpublished <- which(is_known(panel) & is.na(panel$y) & ages < times)
  missing <- matrix(0L, times, count)
  missing[(cell_series(panel) * times - ages)[unpublished]] <- 1L
  unissued <- reports$role == "version" & !(times - seq_len(times)) %in% ago
  c(x, list(
    times = times, missing = missing,
    status = period_status(x, times, count, unissued),
    cycle = if (calendar$unit == "day" && calendar$step == 1) 7 else 1
  ))
}

# A period with no report is closed if `several` cases usually come in one, and
# `many` in as long a silence. A series that has been silent for more than the
# `longest` number of steps has stopped. A closure that is not `short` leaves
# too little trace of the delays to learn from.
closure <- c(several = 4, many = 10, longest = 60, short = 7)

# A period restates a series' history, or clears its files, if it holds over a
# `share` of all changes to counts that are `old`, and so many `times` what
# other periods hold.
restatement <- c(old = 14, share = 0.25, times = 10)

# For each period and series, 0 if it is open, 1 if closed and 2 if odd. What
# holds for the sum of the series holds for each, however few its cases. A
# period is closed too if its version is `unissued`.
period_status <- function(x, times, count, unissued) {
  cell <- x$period + 1 + times * (x$series - 1)
  by_period <- function(at) {
    sums <- sums_at(abs(x$count[at]), cell[at], times, count)
    cbind(sums, rowSums(sums))
  }
  old <- by_period(x$period - x$time >= restatement[["old"]])
  closed <- closed_periods(by_period(seq_along(cell)))
  closed <- closed | closed[, count + 1] | unissued
  waited <- rbind(0, run_lengths(closed)[-times, , drop = FALSE])
  odd <- !closed & waited > closure[["short"]]
  old[odd] <- 0
  total <- rep(colSums(old), each = times)
  others <- (total - old) / rep(pmax(colSums(!closed) - 1, 1), each = times)
  restated <- old > restatement[["share"]] * total &
    old > restatement[["times"]] * (others + 1)
  odd <- !closed & (odd | restated | restated[, count + 1])
  (closed + 2L * odd)[, seq_len(count), drop = FALSE]
}

# A matrix with the sum of the `values` at each of its cells.
sums_at <- function(values, cell, rows, columns) {
  sums <- matrix(0, rows, columns)
  replace(sums, unique(cell), rowsum(values, cell, reorder = FALSE))
}

# The length of each column's run of TRUE that ends at each row.
run_lengths <- function(x) {
  runs <- 1 * x
  for (row in seq_len(nrow(x))[-1]) {
    runs[row, ] <- x[row, ] * (runs[row - 1, ] + 1)
  }
  runs
}

# `cases` has a row for each period. The periods before a series' first report
# are closed too. Its usual number is the lesser of a quick and a slow geometric
# mean, so that neither a burst nor the end of an epidemic looks like a closure.
closed_periods <- function(cases) {
  rows <- rev(seq_len(nrow(cases)))
  to_come <- run_lengths(cases[rows, , drop = FALSE] == 0)[rows, , drop = FALSE]
  closed <- cases < 0
  now <- colSums(cases) > 0
  quick <- slow <- numeric(ncol(cases))
  for (row in rev(rows)) {
    usual <- expm1(pmin(quick, slow))
    silence <- to_come[row, ]
    stopped <- silence > closure[["longest"]] & row + silence > nrow(cases)
    now <- silence > 0 & (now | !stopped & usual >= closure[["several"]] &
      usual * silence >= closure[["many"]])
    closed[row, ] <- now
    quick <- quick + 0.7 * (log1p(cases[row, ]) - quick) * !now
    slow <- slow + 0.15 * (log1p(cases[row, ]) - slow) * !now
  }
  closed
}

# The report_table of these `series`. `rows` has each series' rows of `x`.
series_reports <- function(x, series, rows) {
  at <- unlist(rows[series], use.names = FALSE)
  own <- c(lapply(x[c("time", "period", "count")], `[`, at), list(
    times = x$times, cycle = x$cycle, status = x$status[, series],
    missing = x$missing[, series], start = c(0L, cumsum(lengths(rows[series])))
  ))
  delay <- own$period - own$time
  usual <- x$status[x$period[at] + 1 + x$times * (x$series[at] - 1)] == 0
  cases <- abs(own$count) * usual
  sums <- rowsum(cbind(cases * delay, cases), x$series[at])
  slowest <- max(sums[, 1] / (sums[, 2] + closure[["many"]]), 0)
  own$open <- min(
    max(open_class[["least"]], ceiling(open_class[["means"]] * slowest)),
    open_class[["most"]]
  )
  cases <- cases * (delay >= own$open)
  beyond <- (sum(cases * (delay - own$open)) + 1) / (sum(cases) + 1)
  c(own, stay = beyond / (1 + beyond))
}
