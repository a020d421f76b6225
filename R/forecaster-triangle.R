# A panel's reports, as a triangle of times by delays.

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

# Report periods are a step long, and the last one ends at `as_of`. So a report
# has an `age`, that of its time; a `period`, counted back from 0; and a
# `delay`, which is the difference. The delays of times from before the first
# report are not known, so only the last so many `times` can teach them.
dated_reports <- function(panel) {
  reports <- panel$reports
  step <- panel$design$calendar$step
  age <- cell_ages(panel)[reports$cell]
  period <- floor((reports$as_of - reports$when) / step + 1e-9)
  dated <- list(
    cell = reports$cell, series = cell_series(panel)[reports$cell], age = age,
    period = period, delay = pmax(age - period, 0), count = reports$count,
    times = min(max(period), max(age)) + 1
  )
  if (reports$role == "version") without_restatements(dated) else dated
}

# A version restates a series if it changes most of its counts that are over
# `age` steps old, and at least so many `counts` of them.
restatement <- c(age = 12, counts = 8)

# A restatement is no delay, so it rescales the reports that came before it.
without_restatements <- function(x) {
  first <- !duplicated(x$cell)
  old <- !first & x$delay > restatement[["age"]]
  code <- x$period + (max(x$period) + 1) * x$series
  codes <- unique(code[old])
  changed <- tabulate(match(code[old], codes), length(codes))
  had <- tabulate(x$series[first])[codes %/% (max(x$period) + 1)] -
    codes %% (max(x$period) + 1) - restatement[["age"]]
  restated <- !first &
    code %in% codes[changed >= pmax(had / 2, restatement[["counts"]])]
  # A long delay also changes old counts, but it does so in every version.
  if (length(unique(x$period[restated])) > x$times / 3) restated[] <- FALSE
  for (period in sort(unique(x$period[restated]), TRUE)) {
    now <- restated & x$period == period
    earlier <- x$period > period & x$cell %in% x$cell[now]
    group <- match(x$cell, x$cell[now])
    sums <- function(at) {
      c(rowsum(x$count[at], group[at]))[match(group, sort(unique(group[at])))]
    }
    before <- sums(earlier)
    factor <- 1 + sums(now) / before
    scaled <- is.finite(factor) & before > 0
    x$count[earlier & scaled] <- (x$count * factor)[earlier & scaled]
    x$count[now & scaled] <- 0
  }
  x
}

# By default a count is final once no more than this share of it is to come.
unreported_share <- 0.005

# After a pause of more steps than this, as between two seasons, the first
# report says nothing of the usual delays.
longest_pause <- 7

# The older half of the times shows the delays. With no more history than the
# delays are long, they could be longer still.
usual_max_delay <- function(x) {
  periods <- sort(unique(x$period))
  resumed <- periods[c(diff(periods) > longest_pause, FALSE)]
  old <- x$age < x$times & x$age >= (x$times - 1) %/% 2 &
    !x$cell %in% x$cell[x$period %in% resumed]
  if (!any(old) || sum(x$count[old]) <= 0) {
    return(0)
  }
  net <- rowsum(x$count[old], x$delay[old])
  later <- abs(sum(net) - cumsum(net)) > unreported_share * sum(net)
  delays <- as.numeric(rownames(net))
  min(delays[max(which(later), 0) + 1], (x$times - 1) %/% 2 + 1)
}

# The counts of the last so many `times`, by delay within time within series.
# Reports later than the longest delay are left out.
triangle_of <- function(x, series, times, max_delay) {
  check_cells(
    (max_delay + 1) * times * length(series), "max_delay", "The table of delays"
  )
  own <- match(x$series, series)
  at <- which(x$age < times & x$delay <= max_delay & !is.na(own))
  cell <- x$delay[at] + 1 + (max_delay + 1) * (times * own[at] - 1 - x$age[at])
  count <- array(0, c(max_delay + 1, times, length(series)))
  count[unique(cell)] <- rowsum(x$count[at], cell, reorder = FALSE)
  count
}
