# The final counts of the times that are still being reported. See the methods
# vignette.

# The panel with its recent counts `completed` by their means, and `raised` a
# standard deviation above those; and the `nowcast`, which has
#   max_delay, shares   the age at which a count is taken as final, and the
#                       share that is in by each delay up to it;
#   cell, final         each cell that is nowcast, and those of them that are
#                       taken as final all the same;
#   floor, mean, variance   its count is the first, plus one with those moments;
#   seen, noise         the share of it that is in, and the error of that;
#   within, across      the errors' correlation within a series, and between
#                       two;
#   notes               on the series, as series_notes() has them.
nowcast_panel <- function(panel, request) {
  back <- max(request$reports$n.back, 0, na.rm = TRUE)
  reports <- dated_reports(panel, back)
  rows <- split_rows(tabulate(reports$series, length(panel$cells)))
  pools <- split_pools(panel, request$pool)
  parts <- lapply(pools, nowcast_pool, reports = reports, rows = rows)
  joined <- function(field) {
    columns <- do.call(cbind, lapply(parts, `[[`, field))
    columns[, order(unlist(pools)), drop = FALSE]
  }
  pooled <- function(field) {
    stats::weighted.mean(vapply(parts, `[[`, 0, field), lengths(pools))
  }
  seen <- joined("seen")
  silent <- run_lengths(seen == 0)[reports$times, ]
  now <- usual_delays(seen, silent, reports, request$reports$max_delay)
  age <- cell_ages(panel)
  series <- cell_series(panel)
  open <- age < now$max_delay + silent[series]
  cell <- which(
    is_known(panel) & age < reports$times & (open | age < max(back, 1))
  )
  # The user's own `max_delay` is taken at its word.
  changing <- is.null(request$reports$max_delay) | (open | is.na(panel$y))[cell]
  part <- function(field) {
    joined(field)[(series * reports$times - age)[cell]] * changing
  }
  y <- pmax(panel$y[cell], 0, na.rm = TRUE)
  floor <- pmax(y - part("struck"), 0)
  now <- c(now, list(
    cell = cell, final = cell[!open[cell]], floor = floor,
    mean = pmax(y + part("change") - floor, 0), variance = part("variance"),
    seen = ifelse(changing, part("seen"), 1), noise = part("noise"),
    within = pooled("within"), across = pooled("across")
  ))
  filled <- function(x) {
    at <- open[cell] & !is.na(panel$y[cell])
    replace(panel$y, cell[at], as.integer(pmin(round(x[at]), most_size)))
  }
  panel$completed <- filled(now$floor + now$mean)
  panel$raised <- filled(now$floor + now$mean + sqrt(now$variance))
  panel$nowcast <- now
  panel
}

# By default a count is final once no more than the first of these shares is to
# come in the mean over the series, and no more than the second in any.
unreported_share <- c(mean = 0.005, any = 0.05)

# The nowcast's `max_delay`, `shares` and `notes`. `seen` has the share that is
# in of each time and series, of which the last so many are `silent`.
usual_delays <- function(seen, silent, reports, given) {
  row <- c(nrow(seen) + 1 - row(seen) - silent[col(seen)])
  seen[] <- seen[cbind(replace(row, row < 1, NA), c(col(seen)))]
  to_come <- 1 - replace(seen, seen == 0, NA)
  usual <- rowMeans(to_come, na.rm = TRUE)
  late <- abs(usual) > unreported_share[["mean"]] |
    rowSums(abs(to_come) > unreported_share[["any"]], na.rm = TRUE) > 0
  found <- max(which(late), any(reports$period > reports$time))
  periods <- max(colSums(reports$status == 0))
  doubts <- noting_warnings(if (periods < 2 * found + 3) {
    warn(
      "reports", "The reports cover only ", counted(periods, "step"),
      ", which is too little to learn the delays well. The latest counts may ",
      "be less complete than they are taken to be. Give earlier reports."
    )
  } else if (isTRUE(abs(usual[given + 1]) > 2 * unreported_share[["mean"]])) {
    warn(
      "reports", number(100 * abs(usual[given + 1]), 2), "% of a count comes ",
      "later than `max_delay` = ", given, ", when it is taken as final. Leave ",
      "`max_delay` out to allow for that."
    )
  })$notes
  max_delay <- 1 * (given %||% found)
  list(
    max_delay = max_delay,
    shares = 1 - utils::head(usual[!is.na(usual)], max_delay + 1),
    notes = bind_notes(list(
      series_notes(rep(NA, length(doubts)), doubts),
      series_notes(
        which(silent > 0), "Nothing was reported for the last ",
        vapply(silent[silent > 0], counted, "", "step"),
        ", so those cases are taken to be still to come."
      )
    ))
  )
}

# The curves of the final counts at these `cells`.
nowcast_curves <- function(now, cells) {
  at <- match(cells, now$cell)
  mean <- pmax(now$mean[at], 1e-20)
  curves <- curves_of_family(mean, pmax(now$variance[at] / mean - 1, -0.999))
  # The curve's X is one more than its count, and must stay above the floor.
  floor <- rep(now$floor[at], curves$knots)
  curves$root <- sqrt(pmax(curves$root^2, 0.5) + floor)
  curves
}

# The number of the data's last times that the forecast begins with.
steps_back <- function(panel, request) {
  back <- request$reports$n.back %||% 0
  most <- min(panel$known) - 1
  if (is.na(back)) back <- min(max(panel$nowcast$max_delay, 1), most)
  check_count(
    back, "n.back", 1 * all(steps_of(panel) == 0), most,
    "The data have no more times than that."
  )
}

# The `mix` of the members for these `series`, with the curves of their last so
# many times `back` before those ahead.
with_nowcast <- function(mix, panel, series, back) {
  if (back == 0) {
    return(mix)
  }
  known <- panel$known[series]
  cells <- sequence(
    rep(back, length(series)), cells_before(panel)[series] + known - back + 1
  )
  owner <- c(
    rep(seq_along(series), each = back),
    rep(seq_along(series), steps_of(panel)[series])
  )
  curves <- bind_curves(
    c(
      list(nowcast_curves(panel$nowcast, cells)),
      if (!is.null(mix$curves)) list(mix$curves)
    )
  )
  mix$curves <- curve_rows(curves, order(owner))
  mix$fitted <- mix$fitted[sequence(known) <= rep(known - back, known)]
  mix
}

# A function from the number of a forecaster's series and the z values of its
# steps ahead, to those with the z values of its last `back` times before them.
# An error in the nowcast carries on into the steps ahead.
nowcast_normals <- function(forecaster, back, count) {
  panel <- forecaster$panel
  now <- panel$nowcast
  if (is.null(now)) {
    return(function(i, z, rows) z)
  }
  ages <- max(back, 1)
  common <- sqrt(now$across) * normals(1, count)
  last <- (cells_before(panel) + panel$known)[forecaster$series]
  sd <- replace(numeric(length(panel$y)), now$cell, sqrt(now$variance)) + 1e-9
  function(i, z, rows) {
    shared <- common + sqrt(now$within - now$across) * normals(1, count)
    own <- sqrt(1 - now$within) * normals(ages, count) +
      rep(shared, each = ages)
    if (length(rows) > 0) {
      # The forecast rests most on the latest counts.
      w <- sd[last[i] - ages + seq_len(ages)] * 0.75^(ages - seq_len(ages))
      error <- drop(w %*% own) /
        sqrt(now$within * sum(w)^2 + (1 - now$within) * sum(w^2))
      doubt <- forecaster$members[[1]]$doubt[rows]
      z <- sqrt(1 - doubt) * z + outer(sqrt(doubt), error)
    }
    rbind(own[seq_len(back), , drop = FALSE], z)
  }
}
