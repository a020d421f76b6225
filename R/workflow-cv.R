#' Score forecasts from a rolling origin
#'
#' For each origin from `initial` on, fits the model to the series up to there,
#' forecasts, and scores each forecast against the count that followed. Future
#' covariates and totals are taken as known. With a key, an origin is a time
#' that all series share, and each that has begun is forecast. The scores are
#' those of [renewal_check()].
#'
#' A refit whose likelihood is slow is taken to about a hundredth of a standard
#' error. With feedback, scores beyond one step come from 20,000 simulated
#' paths.
#'
#' @param fit A fit from [renewal_fit()], whose model and method are used.
#' @param n.ahead The number of steps to forecast from each origin.
#' @param initial The length of the first training series; by default two thirds
#'   of the whole.
#' @param refit If `FALSE`, keep the coefficients of `fit`. That is much
#'   quicker, but they have seen the whole series.
#' @inheritParams renewal_select
#' @return A data frame with a row for each `origin` and `horizon`: the `time`
#'   forecast, the `observed` count, the mean `pred`, the scores `log`, `rps`
#'   and `brier`, and whether the refit `failed`. Scores are `NA` if it did or
#'   if the count is missing. Failures give a warning, and are counted in the
#'   attribute `failed`. Any key comes first, and the data's own times last, as
#'   `index`.
#' @examples
#' rain <- read.csv(system.file("extdata", "rain.csv", package = "renewalts"))
#' fit <- renewal_fit(rain$seattle, size = 7, shock = TRUE)
#' scores <- renewal_cv(fit, n.ahead = 2, initial = 190)
#' aggregate(cbind(log, rps) ~ horizon, scores, mean)
#' @export
renewal_cv <- function(fit, n.ahead = 1, initial, cl = NULL, refit = TRUE) {
  fit <- check_fit(fit)
  places <- time_places(fit$series)
  n <- max(unlist(places))
  if (missing(initial)) initial <- floor(2 * n / 3)
  initial <- check_count(initial, "initial", 1, n - 1)
  n.ahead <- check_count(n.ahead, "n.ahead", 1, n - initial)
  if (n.ahead > 1) check_exogenous(fit, "Scoring more than one step ahead")
  check_cells(
    10 * n.ahead * (n - initial) * length(places), "n.ahead",
    "The table of scores"
  )
  origins <- seq.int(initial, n - 1)
  blocks <- unname(split(origins, (origins - initial) %/% origins_in_block))
  results <- run_tasks(
    blocks, score_block, cl, fit, places, n.ahead, check_flag(refit, "refit")
  )
  results <- do.call(c, Map(function(result, block) {
    if (inherits(result, "error")) rep(list(result), length(block)) else result
  }, results, blocks))
  bad <- report_failures(results, "refit")
  targets <- lapply(origins, origin_targets, places, n.ahead)
  counts <- vapply(targets, nrow, 0)
  results[bad] <- lapply(counts[bad], function(rows) matrix(NA_real_, rows, 4))
  scores <- do.call(rbind, results)
  colnames(scores) <- c("pred", "log", "rps", "brier")
  targets <- do.call(rbind, targets)
  at <- targets[, "stacked"]
  table <- data.frame(
    origin = rep(origins, counts), horizon = as.integer(targets[, "horizon"]),
    time = stacked_times(fit$series)[at], observed = fit$y[at], scores,
    failed = rep(bad, counts), row.names = NULL
  )
  table$index <- stacked_index(fit$series)[at]
  keys <- lapply(key_table(fit$series), `[`, at)
  structure(list2DF(c(keys, table)), failed = sum(bad))
}

# Each series' steps, numbered among those of all the series.
time_places <- function(series) {
  positions <- lapply(series, `[[`, "position")
  lapply(positions, match, sort(unique(unlist(positions))))
}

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
# less. The blocks are the same on any `cl`, and so are the results.
origins_in_block <- 16

# The scores from each origin, or the error that stopped it.
score_block <- function(origins, fit, places, n.ahead, refit) {
  last <- NULL
  lapply(origins, function(origin) {
    rows <- lapply(places, function(place) which(place <= origin))
    begun <- lengths(rows) > 0
    tryCatch(error = identity, {
      if (refit) {
        series <- Map(series_rows, fit$series[begun], rows[begun])
        last <<- quick_refit(fit, series, last = last)
      }
      score_origin(origin, fit, last %||% fit, places, n.ahead)
    })
  })
}

score_origin <- function(origin, fit, trained, places, n.ahead) {
  targets <- origin_targets(origin, places, n.ahead)
  scores <- vapply(seq_len(nrow(targets)), function(i) {
    known <- targets[i, "known"]
    t <- known + targets[i, "horizon"]
    path <- fit_paths(trained, fit$series[targets[i, "series"]])[[1]]
    path <- path_from(path, known, t)
    check_shift(path$shift, "formula")
    if (feeds_back_unseen(path)) {
      return(simulated_scores(path))
    }
    steps <- fit_steps(trained, path, "auto", first = t, skips_past = TRUE)
    c(steps$mean[t], score_table(steps, t, 1))
  }, numeric(4))
  t(scores)
}

# The mean and the scores of a path's last count, where unseen counts before it
# feed back.
simulated_scores <- function(path) {
  y <- path$y[length(path$y)]
  mean <- feedback_path(path)$mean
  paths <- forecast_paths(length(path$y) - last_seen(path), FALSE)
  draws <- with_private_stream(draw_chain(path, paths))
  last <- sort(as.double(draws[nrow(draws), ]))
  # The ranked probability score is E|X - y| - E|X - X'| / 2.
  spread <- sum(last * (2 * seq_len(paths) - paths - 1)) / paths^2
  log_prob <- attr(draws, "log_prob") %||% NA
  squares <- sum((rle(last)$lengths / paths)^2)
  c(
    mean[length(mean)], -log_prob, mean(abs(last - y)) - spread,
    1 + squares - 2 * exp(log_prob)
  )
}
