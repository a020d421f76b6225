# Detection of simulated outbreaks, beside surveillance's farringtonFlexible().
# The design follows Noufaily and others (2013), Statistics in Medicine 32,
# 1206-1222, with baselines of our own.

source(file.path("inst", "bench", "common.R"))

# The log mean is `level`, a `trend` a week, and two yearly harmonics of this
# `swing`. The variance is `phi` times the mean.
baselines <- merge(
  data.frame(level = c(-1.5, 0.3, 1.5, 2.5, 4.5), phi = c(2, 4, 1, 3, 1.2)),
  expand.grid(swing = c(0, 0.4), trend = c(0, 0.002))
)

# Five years and the three weeks that Farrington's windows need are fitted.
past <- 1:264
watched <- 264 + 1:49

# An outbreak adds a Poisson number of cases with mean k standard deviations,
# at log-normal delays.
outbreak <- function(start, k, sd) {
  delays <- floor(rlnorm(rpois(1, k * sd[start]), 0, 0.5))
  tabulate(start + delays, length(sd))
}

# A slow rise adds a quarter of a standard deviation more each week, to the end.
slow_rise <- function(start, sd) {
  rpois(length(sd), pmax(seq_along(sd) - start + 1, 0) * sd / 4)
}

draw_weeks <- function(baseline, slow) {
  week <- c(past, watched)
  angle <- outer(2 * pi * week / 52, 1:2)
  mean <- exp(baseline$level + baseline$trend * week +
    baseline$swing * rowSums(cos(angle) + sin(angle)))
  sd <- sqrt(baseline$phi * mean)
  y <- rnbinom(length(week), mean / (baseline$phi - 1), mu = mean)
  for (start in sample(past, 4)) {
    y <- y + outbreak(start, sample(c(2, 3, 5, 10), 1), sd)
  }
  added <- outbreak(sample(watched, 1), sample(10, 1), sd)
  during <- week >= min(which(added > 0), Inf) &
    week <= max(which(added > 0), 0)
  if (slow) {
    start <- sample(watched[1:25], 1)
    added <- slow_rise(start, sd)
    during <- week >= start
  }
  data.frame(week, y = y + added, during)
}

our_alarms <- function(data, ...) {
  fit <- renewal_fit(
    y ~ week, data[past, ], Inf, order = 0, shock = "gamma", harmonics = 2,
    period = 52
  )
  renewal_monitor(fit, data[watched, ], ..., clean = TRUE)$table$alarm
}

forecaster_alarms <- function(data) {
  usual <- renewal_forecast(
    data$y[past], Inf, period = 52, members = "regression"
  )
  renewal_monitor(usual, data$y[watched])$table$alarm
}

farrington_alarms <- function(data) {
  found <- surveillance::farringtonFlexible(
    surveillance::sts(data$y, frequency = 52),
    list(
      range = watched, b = 5, w = 3, noPeriods = 10, alpha = 0.01,
      weightsThreshold = 2.58, pastWeeksNotIncluded = 26, pThresholdTrend = 1,
      thresholdMethod = "nbPlugin"
    )
  )
  surveillance::alarms(found)[, 1] %in% 1
}

# The CUSUM's run length was chosen on other seeds, to match the Shewhart
# chart's false alarms.
methods <- list(
  `Shewhart, alpha = 0.01` = our_alarms,
  `Shewhart on a forecast, alpha = 0.01` = forecaster_alarms,
  `CUSUM, arl = 160` = function(x) our_alarms(x, chart = "cusum", arl = 160)
)
if (has_rival("surveillance")) methods$farringtonFlexible <- farrington_alarms

# A rise that is never found takes all of its weeks.
score_methods <- function(baseline, slow) {
  data <- draw_weeks(baseline, slow)
  during <- data$during[watched]
  vapply(methods, function(method) {
    time <- system.time(alarm <- quietly(method(data)), FALSE)[["elapsed"]]
    c(
      false = sum(alarm[!during]), quiet = sum(!during),
      found = any(alarm[during]), outbreaks = any(during), time = time,
      weeks = which.max(c(alarm[during], TRUE))
    )
  }, numeric(6))
}

run_outbreaks <- function(seeds, slow) {
  sums <- Reduce(`+`, on_all_cores(seeds, function(seed) {
    set.seed(seed)
    score_methods(baselines[seed %% nrow(baselines) + 1, ], slow)
  }))
  data.frame(
    kind = if (slow) "Slow rise" else "Outbreak",
    method = names(methods), outbreaks = sums["outbreaks", ],
    false_alarms = sums["false", ] / sums["quiet", ],
    detected = sums["found", ] / sums["outbreaks", ],
    weeks = if (slow) sums["weeks", ] / length(seeds) else NA,
    seconds = sums["time", ] / length(seeds)
  )
}

save_results(
  rbind(run_outbreaks(1:400, FALSE), run_outbreaks(401:600, TRUE)),
  "outbreaks", "surveillance"
)
