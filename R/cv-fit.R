# The backtest of a fit.

fit_backtest <- function(fit, n.ahead, refit, probs, baseline) {
  if (has_ranges(fit$series)) stop_ranges("`renewal_cv()`", range_scores_remedy)
  # Each series' steps are numbered among those of all the series.
  positions <- lapply(fit$series, `[[`, "position")
  places <- lapply(positions, match, sort(unique(unlist(positions))))
  first <- match(seq_len(max(unlist(places))), unlist(places))
  steps <- check_count(n.ahead %||% 1, "n.ahead", 1, length(first) - 1)
  if (steps > 1) check_exogenous(fit, "Scoring more than one step ahead")
  rows <- list(
    keys = key_table(fit$series), time = stacked_times(fit$series),
    index = stacked_index(fit$series)
  )
  list(
    times = list(
      ticks = joined(fit$series, "ticks")[first], label = rows$time[first]
    ),
    design = fit$design, steps = steps, back = 0, unfinished = 0,
    series = length(places), initial = floor(2 * length(first) / 3),
    # Within a block each refit starts from the one before.
    block = 16, step = score_fit, fit = fit, places = places, refit = refit,
    rows = rows, probs = probs, baseline = baseline
  )
}

# An origin whose refit failed has its rows, with no scores.
score_fit <- function(origin, last, test) {
  fit <- test$fit
  known <- vapply(test$places, function(place) sum(place <= origin), 0)
  count <- pmin(lengths(test$places) - known, test$steps) * (known > 0)
  series <- rep(seq_along(known), count)
  horizon <- sequence(count)
  at <- cumsum(c(0, lengths(test$places)))[series] + known[series] + horizon
  result <- tryCatch(error = identity, {
    if (test$refit) {
      rows <- lapply(known[known > 0], seq_len)
      begun <- Map(series_rows, fit$series[known > 0], rows)
      last <- quick_refit(fit, begun, last = last)
    }
    Map(function(i, horizon) {
      step_scores(last %||% fit, fit$series[i], known[i], horizon, test)
    }, series, horizon)
  })
  bad <- inherits(result, "error")
  part <- function(field, width) {
    values <- if (bad) NA_real_ else joined(result, field)
    matrix(values, length(at), width, byrow = TRUE)
  }
  own <- `colnames<-`(part("own", 4), c("pred", "log", "rps", "brier"))
  limits <- part("limits", 4)
  naive <- list(mean = c(part("mean", 1)), variance = c(part("variance", 1)))
  table <- keyed_table(lapply(test$rows$keys, `[`, at), c(
    list(
      origin = rep(as.integer(origin), length(at)), horizon = horizon,
      time = test$rows$time[at], observed = fit$y[at]
    ),
    as.data.frame(own), list(failed = rep(bad, length(at))),
    limit_columns(
      limits[, 1:2, drop = FALSE], limits[, 3:4, drop = FALSE], c(80, 95)
    ),
    interval_scores(
      fit$y[at], part("quantiles", length(test$probs)), naive, test$probs
    ),
    list(index = test$rows$index[at])
  ))
  list(scores = table, state = last, error = if (bad) result)
}

# For the count that is `horizon` steps after the `known` ones of a series: its
# `own` mean and scores, the `limits` and other `quantiles`, and the baseline's
# moments.
step_scores <- function(fit, series, known, horizon, test) {
  t <- known + horizon
  model_data <- model_data_from(fit_model_data(fit, series)[[1]], known, t)
  check_eta(model_data$eta, "formula")
  probs <- c(coverage_probs(c(80, 95))[-1], test$probs)
  found <- if (feeds_back_unseen(model_data)) {
    simulated_scores(model_data, probs)
  } else {
    steps <- fit_steps(
      fit, model_data, "auto", first = t, probs = probs, skips_past = TRUE
    )
    list(
      own = c(steps$mean[t], score_table(steps, t, 1)),
      counts = drop(steps$quantiles)
    )
  }
  period <- baseline_period(test$baseline, shortest_cycle(fit$design))
  c(naive_moments(model_data$y[seq_len(known)], period, horizon), list(
    own = found$own, limits = utils::head(found$counts, 4),
    quantiles = utils::tail(found$counts, length(test$probs))
  ))
}

# The mean, the scores and the quantiles of the last count of model data, where
# unseen counts before it feed back.
simulated_scores <- function(model_data, probs) {
  y <- model_data$y[length(model_data$y)]
  mean <- run_feedback(model_data)$mean
  paths <- forecast_paths(length(model_data$y) - last_seen(model_data), FALSE)
  draws <- with_private_stream(draw_chain(model_data, paths))
  last <- sort(as.double(draws[nrow(draws), ]))
  # The ranked probability score is E|X - y| - E|X - X'| / 2.
  spread <- sum(last * (2 * seq_len(paths) - paths - 1)) / paths^2
  log_prob <- attr(draws, "log_prob") %||% NA
  squares <- sum((rle(last)$lengths / paths)^2)
  list(counts = last[ceiling(probs * paths * (1 - 1e-12))], own = c(
    mean[length(mean)], -log_prob, mean(abs(last - y)) - spread,
    1 + squares - 2 * exp(log_prob)
  ))
}
