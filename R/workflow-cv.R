#' Score forecasts from a rolling origin
#'
#' Runs a backtest, also called time series cross-validation. At each of several
#' past *origins* it forecasts from the data up to that time only, and scores
#' the forecast against the counts that followed. Future covariates and totals
#' are taken as known. With a key, all series share each origin, and every
#' series that has begun by then is forecast.
#'
#' A forecast from [renewal_forecast()] is made again in full at each of
#' `origins`, and added up again if it was a total. A fit is estimated again at
#' each origin from `initial` on, and also gets the scores of [renewal_check()].
#'
#' With late reports, the forecast at each origin uses only the reports made by
#' then, and is scored against the counts that are now final.
#'
#' A forecast of [ranges][count_range] is scored on what could be seen. Counts
#' and quantiles alike are cut at the bounds beyond which a series' counts may
#' be hidden, such as its lowest stock.
#'
#' If the likelihood is slow to compute, each refit stops within about a
#' hundredth of a standard error of its maximum. With feedback, scores beyond
#' one step come from 20,000 simulated paths.
#'
#' @param fit A forecast from [renewal_forecast()]; or a fit from
#'   [renewal_fit()], whose model and method are used.
#' @param n.ahead The number of steps to forecast from each origin; for a
#'   forecast, by default its own.
#' @param initial The length of the first training series; by default two thirds
#'   of the whole.
#' @param refit If `FALSE`, keep the coefficients of `fit`. That is much
#'   quicker, but flatters the scores, since those coefficients were estimated
#'   from the whole series.
#' @param origins For a forecast, the number of origins, `n.ahead` steps apart,
#'   of which the last reaches the end of the data; or the times at which each
#'   origin's data end. One plain number is always a number of origins. By
#'   default there are 8, spread over the longest cycle as far as the later half
#'   of the data allows, or as many as the data hold if that is fewer.
#' @param baseline What the scores are compared with: `"seasonal"`, the count
#'   one cycle before, or `"flat"`, the last count, as forecast hubs have it.
#' @inheritParams renewal_select
#' @inheritParams accuracy.renewal_forecast
#' @return A data frame with a row for each `origin` and `horizon`, and the
#'   columns, `summary()` and `plot()` that
#'   [accuracy()][accuracy.renewal_forecast] gives. A forecast's `origin` is a
#'   time, and a fit's a number of steps. A fit also has the scores `log`, `rps`
#'   and `brier`, and whether the refit `failed`. Scores are `NA` if it did or
#'   if the count is missing. Failures give a warning, and are counted in the
#'   attribute `failed`. Any key comes first, and the data's own times last, as
#'   `index`.
#' @examples
#' ahead <- renewal_forecast(cbind(mdeaths, fdeaths), Inf, n.ahead = 3)
#' summary(renewal_cv(ahead, origins = 4))
#'
#' rain <- read.csv(system.file("extdata", "rain.csv", package = "renewalts"))
#' fit <- renewal_fit(rain$seattle, size = 7, shock = TRUE, order = 1)
#' scores <- renewal_cv(fit, n.ahead = 2, initial = 190)
#' aggregate(cbind(log, rps) ~ horizon, scores, mean)
#' @export
renewal_cv <- function(fit, n.ahead = 1, initial, cl = NULL, refit = TRUE,
                       origins = 8, probs = NULL, baseline = "seasonal") {
  probs <- check_scored_probs(probs)
  baseline <- check_choice(baseline, "baseline", names(naive_words))
  if (!missing(fit) && inherits(fit, "renewal_forecast")) {
    if (!missing(initial) || !isTRUE(refit)) {
      abort(
        "argument", "`initial` and `refit` are for a fit. A forecast is ",
        "always made again in full; say from where with `origins`."
      )
    }
    return(backtest(
      check_own_forecast(fit, "fit", "A backtest"),
      if (!missing(n.ahead)) n.ahead, if (!missing(origins)) list(origins),
      probs, cl, baseline
    ))
  }
  if (!missing(origins)) {
    stop_argument("origins", origins, "left out for a fit", "Use `initial`.")
  }
  fit <- check_fit(fit)
  if (has_ranges(fit$series)) stop_ranges("`renewal_cv()`", range_scores_remedy)
  places <- time_places(fit$series)
  n <- max(unlist(places))
  if (missing(initial)) initial <- floor(2 * n / 3)
  initial <- check_count(initial, "initial", 1, n - 1)
  n.ahead <- check_count(n.ahead, "n.ahead", 1, n - initial)
  if (n.ahead > 1) check_exogenous(fit, "Scoring more than one step ahead")
  check_cells(
    16 * n.ahead * (n - initial) * length(places), "n.ahead",
    "The table of scores"
  )
  origins <- seq.int(initial, n - 1)
  blocks <- unname(split(origins, (origins - initial) %/% origins_in_block))
  results <- over_origins(
    blocks, score_fit, cl, fit, places, n.ahead, check_flag(refit, "refit"),
    probs, baseline_period(baseline, shortest_cycle(fit$design))
  )
  bad <- report_failures(results, "refit")
  targets <- lapply(origins, origin_targets, places, n.ahead)
  counts <- vapply(targets, nrow, 0)
  results[bad] <- lapply(counts[bad], function(rows) {
    matrix(NA_real_, rows, length(fit_score_names))
  })
  scores <- do.call(rbind, results)
  colnames(scores) <- fit_score_names
  targets <- do.call(rbind, targets)
  at <- targets[, "stacked"]
  table <- data.frame(
    origin = rep(origins, counts), horizon = as.integer(targets[, "horizon"]),
    time = stacked_times(fit$series)[at], observed = fit$y[at],
    scores[, 1:4, drop = FALSE], failed = rep(bad, counts),
    scores[, -(1:4), drop = FALSE], row.names = NULL
  )
  table$index <- stacked_index(fit$series)[at]
  keys <- lapply(key_table(fit$series), `[`, at)
  new_scores(keyed_table(keys, table), failed = sum(bad), baseline = baseline)
}

# A fit's scores, and the probabilities of the limits among them.
fit_score_names <- c(
  "pred", "log", "rps", "brier", "lower_80", "upper_80", "lower_95", "upper_95",
  "wis", "baseline_wis"
)
fit_limit_probs <- c(0.1, 0.9, 0.025, 0.975)

# What is forecast from an origin: for each series that has begun, its next
# steps.
origin_targets <- function(origin, places, n.ahead) {
  known <- vapply(places, function(place) sum(place <= origin), 0)
  count <- pmin(lengths(places) - known, n.ahead) * (known > 0)
  series <- rep(seq_along(places), count)
  horizon <- sequence(count)
  before <- cumsum(lengths(places)) - lengths(places)
  cbind(
    series, horizon,
    known = known[series], stacked = (before + known)[series] + horizon
  )
}

# Within a block each refit starts from the one before, which had one count
# less.
origins_in_block <- 16

score_fit <- function(origin, last, fit, places, n.ahead, refit, probs,
                      period) {
  if (refit) {
    rows <- lapply(places, function(place) which(place <= origin))
    begun <- lengths(rows) > 0
    series <- Map(series_rows, fit$series[begun], rows[begun])
    last <- quick_refit(fit, series, last = last)
  }
  list(
    scores = score_origin(
      origin, fit, last %||% fit, places, n.ahead, probs, period
    ),
    state = last
  )
}

score_origin <- function(origin, fit, trained, places, n.ahead, probs, period) {
  targets <- origin_targets(origin, places, n.ahead)
  asked <- c(fit_limit_probs, probs)
  scores <- vapply(seq_len(nrow(targets)), function(i) {
    known <- targets[i, "known"]
    t <- known + targets[i, "horizon"]
    model_data <- fit_model_data(trained, fit$series[targets[i, "series"]])[[1]]
    model_data <- model_data_from(model_data, known, t)
    check_eta(model_data$eta, "formula")
    own <- if (feeds_back_unseen(model_data)) {
      simulated_scores(model_data, asked)
    } else {
      steps <- fit_steps(
        trained, model_data, "auto", first = t, probs = asked, skips_past = TRUE
      )
      c(steps$mean[t], score_table(steps, t, 1), steps$quantiles)
    }
    naive <- naive_moments(model_data$y[seq_len(known)], period, t - known)
    quantiles <- rbind(own[-(1:8)], naive_quantiles(naive, probs))
    c(own[1:8], interval_score(rep(model_data$y[t], 2), quantiles, probs))
  }, numeric(length(fit_score_names)))
  t(scores)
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
  c(
    mean[length(mean)], -log_prob, mean(abs(last - y)) - spread,
    1 + squares - 2 * exp(log_prob), last[ceiling(probs * paths * (1 - 1e-12))]
  )
}
