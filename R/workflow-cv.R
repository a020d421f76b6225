#' Score forecasts from a rolling origin
#'
#' For each origin from `initial` on, fits the model to the series up to there,
#' forecasts, and scores each forecast against the count that followed. Future
#' covariates are taken as known. The scores are those of [renewal_check()].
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
#'   attribute `failed`.
#' @examples
#' rain <- read.csv(system.file("extdata", "rain.csv", package = "renewalts"))
#' fit <- renewal_fit(rain$seattle, size = 7, shock = TRUE)
#' scores <- renewal_cv(fit, n.ahead = 2, initial = 190)
#' aggregate(cbind(log, rps) ~ horizon, scores, mean)
#' @export
renewal_cv <- function(fit, n.ahead = 1, initial, cl = NULL, refit = TRUE) {
  fit <- check_fit(fit)
  n <- length(fit$y)
  if (missing(initial)) initial <- floor(2 * n / 3)
  initial <- check_count(initial, "initial", 1, n - 1)
  n.ahead <- check_count(n.ahead, "n.ahead", 1, n - initial)
  check_cells(10 * n.ahead * (n - initial), "n.ahead", "The table of scores")
  origins <- seq.int(initial, n - 1)
  results <- run_tasks(
    origins, score_origin, cl, fit, n.ahead, check_flag(refit, "refit")
  )
  bad <- report_failures(results, "refit")
  steps <- pmin(n.ahead, n - origins)
  results[bad] <- lapply(steps[bad], function(rows) matrix(NA_real_, rows, 4))
  scores <- do.call(rbind, results)
  colnames(scores) <- c("pred", "log", "rps", "brier")
  origin <- rep(origins, steps)
  horizon <- sequence(steps)
  structure(
    data.frame(origin, horizon,
      time = stats::time(fit$y)[origin + horizon],
      observed = fit$y[origin + horizon], scores, failed = rep(bad, steps)
    ),
    failed = sum(bad)
  )
}

score_origin <- function(origin, fit, n.ahead, refit) {
  series <- fit$series[[1]]
  trained <- if (refit) {
    converged_refit(fit, list(series_rows(series, seq_len(origin))))
  } else {
    fit
  }
  times <- seq.int(origin + 1, min(origin + n.ahead, length(series$y)))
  do.call(rbind, lapply(times, function(t) {
    path <- series_path(
      series_rows(series, seq_len(t)), trained$model, trained$coefficients
    )
    check_shift(path$shift, "formula")
    path$y[times[times < t]] <- NA
    path$known <- origin
    steps <- fit_steps(trained, path, "auto", first = t)
    cbind(steps$mean[t], score_table(steps, t, 1))
  }))
}
