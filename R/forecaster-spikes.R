# Spikes, such as bulk orders, move no series' level. Each pool learns how often
# they come and how large they are, and they join the forecast distributions.

# The `mix` of the members with spikes in its curves. They are the panel's
# outlying counts, and those of its data that the leading member `found`.
with_spikes <- function(mix, found, panel, request) {
  outlying <- panel$outliers$cell[panel$outliers$cause == 1]
  if (!any(found, length(outlying) > 0) || is.null(mix$curves)) {
    return(mix)
  }
  known <- which(is_known(panel))
  at <- union(which(found %||% FALSE), findInterval(outlying, known))
  series <- cell_series(panel)
  spikes <- data.frame(
    cell = known[at], series = series[known[at]], count = panel$y[known[at]],
    usual = pmax(mix$fitted[at], 0, na.rm = TRUE), freak = FALSE
  )
  counts <- tabulate(series[!is.na(panel$y)], length(panel$cells))
  ahead <- series[-known]
  usual <- rough_means(mix$curves)
  parts <- data.frame(chance = 0 * usual, centre = 0, spread = 1)
  pools <- split_pools(panel, request$pool)
  pool <- rep(seq_along(pools), lengths(pools))[order(unlist(pools))]
  for (own in split(seq_along(at), pool[spikes$series])) {
    members <- pools[[pool[spikes$series[own[1]]]]]
    spikes$freak[own] <- are_freaks(spikes[own, ], sum(counts[members]))
    real <- spikes[own[!spikes$freak[own]], ]
    if (nrow(real) == 0) next
    real$series <- match(real$series, members)
    rows <- which(ahead %in% members)
    owner <- match(ahead[rows], members)
    parts[rows, ] <- c(
      list(spike_chances(real$series, counts[members])[owner]),
      spike_sizes(real, owner, usual[rows])
    )
  }
  # Spikes that would add under 1% to a mean are not worth their time.
  added <- parts$chance * exp(parts$centre + parts$spread^2 / 2)
  parts$chance[added < usual / 100] <- 0
  mix$curves <- curves_with_spikes(mix$curves, parts)
  freaks <- spikes[spikes$freak, ]
  time <- panel$times$index[panel$time[freaks$cell]]
  mix$notes <- bind_notes(list(mix$notes, series_notes(
    freaks$series, "The count ", vapply(freaks$count, big_number, ""),
    if (is.null(time)) " in row " else " at ",
    format(time %||% panel$row[freaks$cell], trim = TRUE),
    " is far above any other spike in its pool.", mistake_words
  )))
  mix
}

# By Gauss and Hermite's rule of five points, in a tenth of the exact time.
rough_means <- function(curves) {
  counts <- curve_counts(curves, c(-2.857, -1.356, 0, 1.356, 2.857))
  drop(counts %*% c(0.0113, 0.2221, 0.5332, 0.2221, 0.0113))
}

# A freak is this many times as far above its series as the pool's next spike.
# One count in a thousand may be, and always one.
freak_limits <- c(ratio = 5, share = 0.001)

are_freaks <- function(spikes, counts) {
  height <- log((spikes$count + 5) / (spikes$usual + 5))
  # Beneath the spikes lie ordinary counts, of up to three times the usual.
  sorted <- c(sort(height, decreasing = TRUE), log(3))
  apart <- which(-diff(sorted) > log(freak_limits[["ratio"]]))
  apart <- apart[apart <= max(freak_limits[["share"]] * counts, 1)]
  height > sorted[max(apart, 0) + 1]
}

# Each series' chance of a spike at a step, if the chances are gamma about the
# pool's. Their variance is found by moments from each spike's `series`.
spike_chances <- function(series, counts) {
  spikes <- tabulate(series, length(counts))
  chance <- sum(spikes) / sum(counts)
  expected <- chance * counts
  variance <- max(sum((spikes - expected)^2 - spikes) / sum(expected^2), 0)
  pmin(chance * (1 + variance * spikes) / (1 + variance * expected), 0.5)
}

# The `centre` and `spread` of the log size of a spike in these `series`, at
# steps with these `usual` means. It is linear in the log of that mean, with a
# slope shrunk toward 1, and a normal level for each series.
spike_sizes <- function(spikes, series, usual) {
  x <- log1p(spikes$usual) - mean(log1p(spikes$usual))
  y <- log(spikes$count) - mean(log(spikes$count))
  slope <- (sum(x * y) + 2) / (sum(x^2) + 2)
  error <- y - slope * x
  # Two spikes whose logarithms have a variance of a half serve as the prior.
  variance <- (sum(error^2) + 1) / (length(error) + 1)
  own <- factor(spikes$series, seq_len(max(series, spikes$series)))
  count <- tabulate(own, nlevels(own))
  sums <- tapply(error, own, sum, default = 0)
  between <- (sum(sums^2) - sum(error^2)) / (sum(count * (count - 1)) + 2)
  between <- min(max(between, 0), 0.8 * variance)
  weight <- between / (variance + (count - 1) * between)
  spread <- sqrt(pmin(variance - between * weight * count, 1))
  log_mean <- function(series, usual) {
    slope * log1p(usual) + (weight * sums + spread^2 / 2)[series]
  }
  # The means add up to the spikes that were seen, whatever their true shape.
  scale <- sum(spikes$count) / sum(exp(log_mean(spikes$series, spikes$usual)))
  list(
    centre = log(scale) + log_mean(series, usual) - spread[series]^2 / 2,
    spread = spread[series]
  )
}
