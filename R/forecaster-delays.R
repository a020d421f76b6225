# Two models of what later reports will do to a count. Each gives what
# nowcast_pool() describes.

# Cases that are only late; see src/forecast/delays.h. `count` is the triangle.
delay_model <- function(count, cycle) {
  ages <- dim(count)[1] - 1
  triangle <- list(
    delays = ages + 1, times = dim(count)[2], series = dim(count)[3],
    cycle = cycle, count = without_corrections(count)
  )
  periods <- report_totals(triangle$count)
  triangle$silent <- silent_periods(periods, cycle)
  past <- replayed_reports(triangle)
  now <- .Call(C_report_states, triangle, 0L, ages, seq_len(triangle$series))
  cases <- .Call(C_cases_to_come, now$states, past$constants, NULL)
  c(past[c("within", "across")], list(
    shares = cumsum(now$shares),
    notes = period_notes(periods, cycle, triangle$silent),
    moments = function(y, row) {
      mean <- cases$mean[row]
      list(
        mean = mean,
        variance = mean * (1 + mean * pmin(cases$dispersion[row], 100))
      )
    }
  ))
}

# A correction cancels the latest cases before it.
without_corrections <- function(count) {
  for (delay in rev(seq_len(dim(count)[1]))[any(count < 0)]) {
    if (delay > 1) {
      count[delay - 1, , ] <- count[delay - 1, , ] + pmin(count[delay, , ], 0)
    }
    count[delay, , ] <- pmax(count[delay, , ], 0)
  }
  count
}

# The cases in each report period, from the last one back.
report_totals <- function(count) {
  total <- rowSums(count, dims = 2)
  period <- ncol(total) - col(total) - row(total) + 1
  c(rowsum(total[period >= 0], period[period >= 0]))
}

# What each of the last periods would usually bring: the median of the same
# weekday in the eight cycles before.
usual_reports <- function(periods, cycle, at) {
  stats::median(periods[at + cycle * 1:8], na.rm = TRUE)
}

# A period that would usually bring this many cases is not empty by chance.
least_usual_reports <- 20

# The last periods, if they brought nothing where some would usually bring many.
silent_periods <- function(periods, cycle) {
  empty <- seq_len(which.max(c(periods > 0, TRUE)) - 1)
  usual <- vapply(empty, usual_reports, 0, periods = periods, cycle = cycle)
  if (any(usual >= least_usual_reports, na.rm = TRUE)) length(empty) else 0
}

period_notes <- function(periods, cycle, silent) {
  usual <- usual_reports(periods, cycle, 1)
  c(
    if (silent > 0) {
      paste0(
        "Nothing was reported in the last ", counted(silent, "step"), ", so ",
        "those reports are taken to be still to come."
      )
    },
    if (isTRUE(
      periods[1] > 3 * max(usual, periods[1 + cycle], least_usual_reports)
    )) {
      paste(
        "The last report is over three times the usual size. If it cleared a",
        "backlog, the nowcast is too high."
      )
    }
  )
}

# The prior means of the constants of src/forecast/delays.h; each has a standard
# deviation of 1. A level is good to about 30%, and so is a share.
report_priors <- c(2.5, -2.5, -1, -2.5, 0)

# Earlier nowcasts are replayed from up to four half-lives back.
replayed_steps <- 48

# More series than this hardly change five constants.
most_replayed_series <- 20

# The `constants` that best predict what followed the nowcasts of earlier steps,
# and the correlations of those nowcasts' errors.
replayed_reports <- function(triangle) {
  ages <- min(triangle$delays - 1, 14)
  back <- seq_len(
    max(min(replayed_steps, triangle$times - ages - triangle$cycle - 1), 0)
  )
  if (length(back) == 0) {
    return(list(constants = report_priors, within = 0.5, across = 0.25))
  }
  by_size <- order(colSums(triangle$count, dims = 2))
  chosen <- by_size[some_of(length(by_size), most_replayed_series)]
  states <- .Call(C_report_states, triangle, back, ages, chosen)$states
  states[6, ] <- round(states[6, ])
  # A replay counts by how much of what was then to come has come since.
  weight <- rep(0.5^(2 * back / replayed_steps), each = ages * length(chosen)) *
    pmin(states[5, ] / pmax(1 - states[3, ], 1e-9), 1)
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
  cases <- at(constants)
  z <- (states[6, ] - cases$mean) /
    sqrt(cases$mean * (1 + cases$mean * cases$dispersion))
  z <- array(z, c(ages, length(chosen), length(back)))
  c(
    list(constants = constants),
    error_correlations(z[seq_len(ages) > ages - 4, , , drop = FALSE])
  )
}

# A series' revisions are averaged over so many `versions`, each cut at `most`
# from the pool's median on the log scale. The pool's mean has the weight of so
# many `pooled` versions.
revision_limits <- c(versions = 12, most = 0.4, pooled = 5)

# Counts that are revised both ways: each later version multiplies a count by a
# factor that depends on its series and its age.
revision_model <- function(reports, series, max_delay) {
  versions <- min(reports$times - 1, 2 * revision_limits[["versions"]])
  steps <- revision_steps(reports, series, max_delay, versions)
  mean_before <- function(version) {
    used <- steps[, , utils::head(
      seq_len(versions)[seq_len(versions) > version],
      revision_limits[["versions"]]
    ), drop = FALSE]
    pooled_means(used)
  }
  # Revisions are followed in full if at least half of what earlier ones
  # foretold came about, and otherwise in proportion.
  foretold <- vapply(
    seq_len(versions), mean_before, matrix(0, max_delay, length(series))
  )
  seen <- !is.na(steps)
  persistence <- sum((foretold * steps)[seen]) / (sum(foretold[seen]^2) + 1e-3)
  persistence <- min(max(if (versions > 1) 2 * persistence else 0.5, 0), 1)
  errors <- steps - persistence * foretold
  to_come <- function(x) apply(x, 2, function(own) cumsum(rev(own)))
  mean <- matrix(to_come(persistence * mean_before(0)), max_delay)
  variance <- matrix(to_come(pooled_means(errors^2)), max_delay)
  z <- errors[1, , , drop = FALSE] / sqrt(mean(errors[1, , ]^2, na.rm = TRUE))
  list(
    shares = c(exp(-rev(rowMeans(mean))), 1), within = 0.5,
    across = min(error_correlations(z)$across, 0.5),
    moments = function(y, row) {
      final <- pmax((y + 1) * exp(mean[row]) - 1, 0.01)
      list(
        floor = 0 * y, mean = final, variance = (final + 1)^2 * variance[row]
      )
    }
  )
}

# The change in log(1 + count) from each age to the next, for each series, in
# each of the last so many `versions`. It is NA where a time or a version had
# not been published.
revision_steps <- function(reports, series, max_delay, versions) {
  times <- versions + max_delay
  count <- triangle_of(
    replace(reports, "delay", list(pmax(reports$delay, 0))), series, times,
    max_delay
  )
  first <- replace(reports, "count", list(1 * !duplicated(reports$cell)))
  published <- triangle_of(first, series, times, max_delay)
  for (delay in seq_len(max_delay)) {
    count[delay + 1, , ] <- count[delay + 1, , ] + count[delay, , ]
    published[delay + 1, , ] <- published[delay + 1, , ] + published[delay, , ]
  }
  logs <- replace(log1p(pmax(count, 0)), published == 0, NA)
  at <- as.matrix(
    expand.grid(seq_len(max_delay), seq_along(series), seq_len(versions))
  )
  cell <- cbind(at[, 1], times + 1 - at[, 3] - at[, 1], at[, 2])
  steps <- array(
    logs[cell + rep(c(1, 0, 0), each = nrow(cell))] - logs[cell],
    c(max_delay, length(series), versions)
  )
  steps[, , !(seq_len(versions) - 1) %in% reports$period] <- NA
  usual <- apply(steps, 1, stats::median, na.rm = TRUE)
  most <- revision_limits[["most"]] + abs(usual)
  pmin(pmax(steps, usual - most), usual + most)
}

# For each age and series, the mean over the versions, shrunk toward the pool's.
pooled_means <- function(x) {
  common <- rowMeans(x, na.rm = TRUE)
  pooled <- revision_limits[["pooled"]]
  (rowSums(x, TRUE, 2) + pooled * replace(common, is.na(common), 0)) /
    (rowSums(!is.na(x), dims = 2) + pooled)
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
