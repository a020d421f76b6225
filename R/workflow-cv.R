#' Score forecasts from a rolling origin
#'
#' Runs a backtest, also called time series cross-validation. At each of several
#' past *origins* it forecasts from the data up to that time only, and scores
#' the forecast against the counts that followed. Future covariates and totals
#' are taken as known. With a key, all series share each origin, and every
#' series that has begun by then is forecast.
#'
#' At each origin a forecast from [renewal_forecast()] is made again in full,
#' and added up again if it was a total. A fit is estimated again, and also gets
#' the scores of [renewal_check()].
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
#' @param n.ahead The number of steps to forecast from each origin. `NULL` is a
#'   forecast's own, or 1 for a fit.
#' @param initial In place of `origins`, the number of steps before the first
#'   origin. Every later step is then an origin too.
#' @param refit If `FALSE`, keep the coefficients of `fit`. That is much
#'   quicker, but flatters the scores, since those coefficients were estimated
#'   from the whole series.
#' @param origins The number of origins, `n.ahead` steps apart, of which the
#'   last reaches the end of the data; or the times at which each origin's data
#'   end. One plain number is always a number of origins. With `NULL` and no
#'   `initial`, a fit has every step of the last third. A forecast has up to 8,
#'   spread over the longest cycle within the later half of the data.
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
renewal_cv <- function(fit, n.ahead = NULL, initial = NULL, cl = NULL,
                       refit = TRUE, origins = NULL, probs = NULL,
                       baseline = "seasonal") {
  probs <- check_scored_probs(probs)
  baseline <- check_choice(baseline, "baseline", names(naive_words))
  refit <- check_flag(refit, "refit")
  # A backtest has the data's `times`, `design` and number of `series`; the
  # `steps` ahead and `back`; how many last times are `unfinished`; and the
  # `step` that scores an origin, whose state lasts for a `block` of them.
  test <- if (!missing(fit) && inherits(fit, "renewal_forecast")) {
    forecast_backtest(fit, n.ahead, refit, probs, baseline)
  } else {
    fit_backtest(check_fit(fit), n.ahead, refit, probs, baseline)
  }
  if (is.null(origins)) {
    initial <- initial %||% test$initial
  } else if (!is.null(initial)) {
    stop_argument("initial", initial, "left out when `origins` is given")
  }
  if (is.null(initial)) {
    origins <- origin_places(origins, test)
  } else {
    n <- length(test$times$label) - test$unfinished
    origins <- seq.int(check_count(initial, "initial", 1, n - 1), n - 1)
    check_count(test$steps, "n.ahead", 0, length(origins))
  }
  cells <- 16 * (test$steps + test$back) * length(origins) * test$series
  check_cells(cells, "n.ahead", "The table of scores")
  # The blocks are the same on any `cl`, and so are the results.
  blocks <- split(origins, (seq_along(origins) - 1) %/% test$block)
  results <- run_tasks(unname(blocks), run_block, cl, test)
  results <- do.call(c, Map(function(result, block) {
    lost <- inherits(result, "error")
    if (lost) rep(list(list(error = result)), length(block)) else result
  }, results, blocks))
  bad <- report_failures(lapply(results, `[[`, "error"), "origin")
  table <- bind_rows(lapply(results, `[[`, "scores"))
  new_scores(table, failed = sum(bad), baseline = baseline)
}

run_block <- function(origins, test) {
  state <- NULL
  lapply(origins, function(origin) {
    result <- test$step(origin, state, test)
    state <<- result$state
    result[names(result) != "state"]
  })
}

usual_origins <- 8

# The last so many origins, or those at given times, as places among the times.
origin_places <- function(origins, test) {
  calendar <- test$design$calendar
  times <- test$times
  n <- length(times$label)
  last <- n - test$unfinished - test$steps
  apart <- if (test$steps > 0) test$steps else test$back
  # By default they meet every season, while half of the data are left to learn.
  if (is.null(origins)) {
    span <- min(max(test$design$period), last - n / 2)
    apart <- max(apart, ceiling(span / usual_origins))
  }
  most <- (last - test$back - 1) %/% apart + 1
  origins <- origins %||% min(most, usual_origins)
  if (is_plain_number(origins) && length(origins) == 1) {
    return(last + apart - apart * rev(seq_len(check_count(
      origins, "origins", 1, most,
      paste("The data hold that many origins", counted(apart, "step"), "apart.")
    ))))
  }
  wanted <- "a number of origins, or times of the data before their last"
  if (length(origins) == 0 || !is.null(dim(origins))) {
    stop_argument("origins", origins, wanted)
  }
  at <- if (is.null(calendar)) {
    match(round(check_numbers(origins, "origins"), 6), round(times$label, 6))
  } else {
    match_time_index(
      time_index_like(calendar, origins, "origins"), times$ticks, calendar
    )
  }
  if (anyNA(at) || any(at == n)) {
    stop_argument("origins", format(origins[is.na(at) | at == n]), wanted)
  }
  sort(unique(at))
}
