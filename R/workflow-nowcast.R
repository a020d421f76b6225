#' Nowcast counts that are reported late
#'
#' Estimates the final counts of the latest times, from what has been reported
#' so far and from past delays. It is [renewal_forecast()] with other defaults,
#' so it can forecast too, and those steps carry the nowcast's uncertainty.
#'
#' @section The table:
#' Name one of two columns, besides the `index` and any `key`.
#'
#' * `reported`: a time has a row for each report, with the cases that it added,
#'   which may be negative. A time with no row has none so far.
#'   [renewal_counts()] makes such a table from a list of cases.
#' * `version`: a row has the whole count as it stood on that date, as in a
#'   hub's `as_of` or Delphi's `issue`. A version may hold only the rows that
#'   changed.
#'
#' Reports may be dated by the day even if the times are weeks or months. One
#' with no date is an error. One dated before its time is taken as made at once,
#' with a warning. Counts out of a total, and in ranges, are refused.
#'
#' @section The method:
#' The share of a time's cases at each delay depends on the delay and the
#' weekday of the report. Recent reports count for more, and each series is
#' shrunk toward its pool. What is still to come is negative binomial, given the
#' cases so far and the level before. Its spread is learnt by replaying the last
#' 48 steps. Such a nowcast never falls below the count so far.
#'
#' Counts that are mostly in at once, and then fall as well as rise, are instead
#' multiplied by the mean revision of the last 12 versions. That is followed
#' only as far as earlier revisions foretold later ones. A version that restates
#' a series' whole history teaches nothing about delays.
#'
#' There is a warning if over 1% of the cases came later than `max_delay`, and
#' if there is too little history to learn the delays. The `notes` also say if
#' the last reports are missing, or look like a backlog. `vignette("methods")`
#' has the equations.
#'
#' @inheritParams renewal_forecast
#' @param ... `index`, and `reported` or `version`; and any other argument of
#'   [renewal_forecast()], such as `key`, `as_of` or `max_delay`.
#' @param size `Inf`, for no total.
#' @param n.ahead The number of steps after the last time.
#' @return A forecast. Its table has `reported`, the count so far, which its
#'   plot shows under the fan. `plot(type = "delay")` draws the shares by delay.
#' @examples
#' set.seed(1)
#' onset <- as.Date("2024-01-01") + rep(0:99, rpois(100, 40))
#' delay <- rnbinom(length(onset), 2, mu = 3)
#' cases <- data.frame(onset, entered = onset + delay)
#' cases <- cases[cases$entered <= max(onset), ]
#' counts <- renewal_counts(cases, index = onset, reported = entered)
#' now <- renewal_nowcast(
#'   n ~ 1, counts, index = onset, reported = entered, n.ahead = 3
#' )
#' now
#' plot(now)
#' @export
renewal_nowcast <- function(formula, data, ..., size = Inf, n.back = NULL,
                            n.ahead = 0) {
  if (missing(formula)) stop_missing("formula", "such as `n ~ 1`")
  if (missing(data)) stop_missing("data", "a table of reports")
  check_formula(formula)
  # The columns are named bare, so the call itself is passed on.
  call <- match.call()
  call[[1]] <- quote(renewalts::renewal_forecast)
  call[c("size", "n.back", "n.ahead")] <-
    list(substitute(size), n.back, n.ahead)
  if (missing(n.ahead) && "newdata" %in% names(call)) call$n.ahead <- NULL
  eval(call, parent.frame())
}
