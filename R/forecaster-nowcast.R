# The final counts of the times that are still being reported. See the methods
# vignette.

# The panel with its recent counts `completed` by their means, and `raised` a
# standard deviation above those; and the `nowcast`, which has
#   max_delay, shares   the longest delay, and the share that is in by each;
#   cell                each cell that is not yet final;
#   floor, mean, variance   its count is the first, plus one with those moments;
#   within, across      the errors' correlation within a series, and between
#                       two;
#   notes               what was assumed.
nowcast_panel <- function(panel, request) {
  reports <- dated_reports(panel)
  max_delay <- request$reports$max_delay %||% usual_max_delay(reports)
  # While nothing is reported, times stay open for longer.
  pause <- min(reports$period[reports$count != 0], reports$times - 1)
  open <- max_delay + pause * (max_delay > 0)
  age <- cell_ages(panel)
  cell <- which(is_known(panel) & age < open & !is.na(panel$y))
  now <- list(
    max_delay = max_delay, cell = cell, floor = panel$y[cell], mean = 0 * cell,
    variance = 0 * cell, shares = 1, within = 0, across = 0,
    notes = noting_warnings(check_delays(reports, max_delay))$notes
  )
  series <- cell_series(panel)[cell]
  pools <- split_pools(panel, request$pool)
  for (own in pools[open > 0 & reports$times > 1]) {
    times <- min(max(reports$times, open), open + triangle_history)
    part <- nowcast_pool(reports, own, times, open, panel$design$calendar)
    at <- which(series %in% own)
    row <- open * match(series[at], own) - age[cell[at]]
    moments <- part$moments(now$floor[at], row)
    for (field in names(moments)) now[[field]][at] <- moments[[field]]
    share <- length(own) / length(panel$cells)
    now[c("shares", "within", "across")] <- list(
      now$shares + share * (part$shares - 1), now$within + share * part$within,
      now$across + share * part$across
    )
    now$notes <- union(now$notes, part$notes)
  }
  rounded <- function(x) {
    replace(panel$y, cell, as.integer(pmin(round(x), most_size)))
  }
  panel$completed <- rounded(now$floor + now$mean)
  panel$raised <- rounded(now$floor + now$mean + sqrt(now$variance))
  panel$nowcast <- now
  panel
}

# Each replayed nowcast looks back five half-lives for its delays.
triangle_history <- replayed_steps + 61

check_delays <- function(reports, max_delay) {
  late <- reports$delay > max_delay & reports$age < reports$times
  share <- sum(reports$count[late]) /
    max(sum(reports$count[reports$age < reports$times]), 1)
  pauses <- diff(sort(unique(reports$period)))
  if (isTRUE(pauses[1] > max(longest_pause, 2 * pauses[-1]))) {
    warn(
      "reports", "The last report comes ", pauses[1], " steps after the one ",
      "before, and the times between are taken to have had no cases. If its ",
      "date is a mistake, correct it or give `as_of`."
    )
  } else if (reports$times < 2 * max_delay + 3) {
    warn(
      "reports", "The reports cover only ", counted(reports$times, "step"),
      ", which is too little to learn the delays well. The latest counts may ",
      "be less complete than they are taken to be. Give earlier reports."
    )
  } else if (abs(share) > 2 * unreported_share) {
    warn(
      "reports", big_number(round(sum(abs(reports$count[late])))), " cases (",
      number(100 * abs(share), 2), "%) came later than `max_delay` = ",
      max_delay, ". They are counted, but the nowcast expects none. Raise it ",
      "to allow for them."
    )
  }
}

# Counts that are mostly in at once, and then fall as well as rise, are revised
# and not merely late. That is when the late rises are under the first of these
# shares of all cases, and the falls over the second share of those rises.
revised_shares <- c(rises = 0.5, falls = 0.05)

# A pool's `shares`, `within`, `across` and `notes`, and a function from counts
# so far and their places among the last times of its series to their `moments`.
nowcast_pool <- function(reports, series, times, max_delay, calendar) {
  count <- triangle_of(reports, series, times, max_delay)
  taught <- seq_len(times) > times - reports$times
  late <- count[-1, taught, ]
  rises <- sum(late[late > 0])
  revised <- rises < revised_shares[["rises"]] * sum(count[, taught, ]) &&
    -sum(late[late < 0]) > revised_shares[["falls"]] * rises
  if (revised || !all(taught)) {
    revision_model(reports, series, max_delay)
  } else {
    delay_model(
      count, if (calendar$unit == "day" && calendar$step == 1) 7 else 1
    )
  }
}

# The curves of the final counts at these `cells`.
nowcast_curves <- function(panel, cells) {
  now <- panel$nowcast
  at <- match(cells, now$cell)
  part <- function(x, final) ifelse(is.na(at), final, x[at])
  # A time that no version has published is like the last that one has, to
  # within a half.
  seen <- which(!is.na(panel$y))
  unseen <- is.na(panel$y[cells]) *
    (0.5 + panel$y[seen[pmax(findInterval(cells, seen), 1)]])
  mean <- pmax(part(now$mean, unseen), 1e-20)
  variance <- part(now$variance, unseen + unseen^2 / 4)
  curves <- curves_of_family(mean, pmax(variance / mean - 1, -0.999))
  # The curve's X is one more than its count, and must stay above the floor.
  floor <- rep(
    part(now$floor, pmax(panel$y[cells], 0, na.rm = TRUE)), curves$knots
  )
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
      list(nowcast_curves(panel, cells)),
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
