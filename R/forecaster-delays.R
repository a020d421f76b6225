# A panel's late reports, and what later ones will do to its counts.

# A panel's `reports` have the `role` and `as_of` of table-reports.R, and for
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

# What later reports will do to the counts of one pool. The model is described
# in src/forecast/nowcast.h.

# A column for each report_state, and a row for each of its fields.
report_states <- function(own, back, ages) {
  states <- .Call(C_report_states, own, back, ages)
  rownames(states) <- c(
    "age", "y", "seen", "level", "lag", "noise", "coming", "leaving", "came",
    "left"
  )
  states
}

# The prior means of the constants of src/forecast/nowcast.h; each has a
# standard deviation of 1. A level is good to about 30%, and so is a share.
report_priors <- c(2.5, -2.5, -1, -2.5, 0)

# More series than this hardly change five constants, and nor do older times.
most_replayed <- c(series = 20, ages = 14)

# For each of the last times of these `series`, a column each: the share `seen`
# and its squared relative error, the `noise`; the mean and variance of the
# `change` to come; and the most that can be `struck` out. With the correlations
# of the errors, `within` and `across`.
nowcast_pool <- function(reports, series, rows) {
  own <- series_reports(reports, series, rows)
  if (length(series) <= most_replayed[["series"]]) {
    replays <- replayed_reports(own)
    past <- fitted_constants(replays)
  } else {
    by_size <- order(lengths(rows[series]))
    chosen <- sort(by_size[some_of(length(series), most_replayed[["series"]])])
    some <- series_reports(reports, series[chosen], rows)
    past <- fitted_constants(replayed_reports(some))
    replays <- replayed_reports(own, drift_limits[["steps"]])
  }
  states <- report_states(own, 0L, own$times)
  now <- expected_changes(states, past$constants)
  seen <- states["seen", ]
  drift <- rep(replay_drift(replays, past$constants), each = own$times)
  added <- now$mean *
    exp(drift_limits[["carried"]] * drift * (seen > 0) * pmax(1 - seen, 0))
  moments <- list(
    noise = drift^2 + past$noise[pmin(states["age", ] + 1, length(past$noise))],
    seen = seen, change = added - now$struck,
    variance = added * (1 + added * pmin(now$dispersion, 100)) +
      now$struck * (1 + now$struck * past$struck_dispersion) +
      (drift_limits[["doubt"]] * (added - now$mean))^2,
    struck = stats::qnbinom(0.999, 1 / past$struck_dispersion, mu = now$struck)
  )
  c(lapply(moments, matrix, own$times), past[c("within", "across")])
}

expected_changes <- function(states, constants) {
  cases <- .Call(C_cases_to_come, states, constants, NULL)
  # Only cases that have been reported can be struck out.
  whole <- (states["y", ] + cases$mean) /
    pmax(states["seen", ] + states["coming", ], 1e-9)
  c(cases, list(struck = whole * states["leaving", ]))
}

# The `states` of the nowcasts that would have been made at each of so many
# `steps` back, and their `shape`: the numbers of ages, series and replays.
replayed_reports <- function(own, steps = replayed_steps) {
  ages <- max(min(most_replayed[["ages"]], own$times %/% 2), 1)
  back <- rev(seq_len(min(steps, own$times - ages)))
  states <- report_states(own, back, ages)
  shape <- c(ages, length(own$start) - 1, length(back))
  list(states = states, shape = shape, back = rep(back, each = prod(shape[-3])))
}

# The `constants` that best predict what followed the replays, the dispersion of
# the cases struck out, the `noise` of the shares, and the correlations of the
# errors.
fitted_constants <- function(replays) {
  states <- replays$states
  # A replay counts by how much of what was then to come has come since.
  weight <- 0.5^(2 * replays$back / replayed_steps) *
    pmin(states["coming", ] / pmax(1 - states["seen", ], 1e-9), 1) *
    (states["coming", ] > 0)
  last <- NULL
  at <- function(theta) {
    if (!identical(theta, last$theta)) {
      last <<- c(
        .Call(C_cases_to_come, states, theta, weight), list(theta = theta)
      )
    }
    last
  }
  constants <- stats::optim(
    report_priors, function(x) sum((x - report_priors)^2) / 2 - at(x)$loglik,
    function(x) x - report_priors - at(x)$gradient, method = "L-BFGS-B",
    lower = -12, upper = 8, control = list(factr = 1e10)
  )$par
  cases <- expected_changes(states, constants)
  z <- array((states["came", ] - cases$mean) /
    sqrt(cases$mean * (1 + cases$mean * cases$dispersion)), replays$shape)
  excess <- ((states["left", ] - cases$struck)^2 - cases$struck) /
    (1 + cases$struck)
  struck <- sum(weight * excess) /
    (sum(weight * cases$struck^2 / (1 + cases$struck)) + 1)
  c(
    list(
      constants = constants, struck_dispersion = min(max(struck, 0.01), 10),
      noise = share_noise(replays, weight)
    ),
    error_correlations(z[seq_len(nrow(z)) > nrow(z) - 4, , , drop = FALSE])
  )
}

# For each age from 0, how much more than a binomial's the share that was in
# varied among the replays, over its square. The prior, of a tenth over one more
# than the age, has the weight of ten cases.
share_noise <- function(replays, weight) {
  x <- function(field) replays$states[field, ]
  share <- x("seen") / pmax(x("seen") + x("coming") - x("leaving"), 1e-9)
  mean <- share * (x("y") + x("came") - x("left"))
  excess <- (x("y") - mean)^2 - mean * abs(1 - share)
  by_age <- function(values) {
    rev(rowSums(matrix(weight * values / (abs(mean) + 1), replays$shape[1])))
  }
  prior <- 0.1 / seq_len(replays$shape[1])
  pmax(by_age(excess) + 10 * prior, 0) / (by_age(mean^2) + 10)
}

# When delays change, the replays of the last so many `steps` err on one side.
# That is believed beyond so many `variances` of its noise, which is at
# `least` so much. A nowcast reaches further than those replays could be
# followed, so it is `carried` further, with a relative `doubt`.
drift_limits <- c(
  steps = 12, variances = 7, least = 0.05^2, carried = 1.8, doubt = 0.3
)

# For each series, the log ratio of the cases that came after the recent replays
# to those that were expected: that of the pool, and then what is its own.
replay_drift <- function(replays, constants) {
  states <- replays$states
  used <- replays$back <= drift_limits[["steps"]] & states["seen", ] > 0
  if (!any(used)) {
    return(numeric(replays$shape[2]))
  }
  # Replays of one time share its reports, so each time is one observation.
  time <- (states["age", ] + replays$back)[used]
  series <- slice.index(array(0, replays$shape), 2)[used]
  by_time <- function(x) {
    sums_at(
      x[used], time + max(time) * (series - 1), max(time), replays$shape[2]
    )
  }
  came <- by_time(states["came", ])
  expected <- by_time(expected_changes(states, constants)$mean)
  pooled <- shrunk_ratio(cbind(rowSums(came)), cbind(rowSums(expected)))
  pooled + if (ncol(came) > 1) shrunk_ratio(came, expected * exp(pooled)) else 0
}

# The log ratio of the columns' sums, less what chance could explain.
shrunk_ratio <- function(came, expected) {
  cases <- colSums(came) + 1
  ratio <- cases / (colSums(expected) + 1)
  errors <- came - expected * rep(ratio, each = nrow(came))
  noise <- (colSums(errors^2) + drift_limits[["steps"]] * cases) / cases^2 +
    drift_limits[["least"]]
  log(ratio) * pmax(1 - drift_limits[["variances"]] * noise / log(ratio)^2, 0)
}

# The mean correlations of errors that are held by age, series and replay.
error_correlations <- function(z) {
  z <- pmin(pmax(replace(z, !is.finite(z), 0), -3), 3)
  size <- max(sum(z^2), 1e-9)
  own <- colSums(z)
  ages <- dim(z)[1]
  within <- (sum(own^2) / size - 1) / max(ages - 1, 1)
  across <- (sum(colSums(own)^2) - sum(own^2)) / size / ages /
    max(dim(z)[2] - 1, 1)
  within <- min(max(within, across, 0), 0.95)
  list(within = within, across = min(max(across, 0), within))
}
