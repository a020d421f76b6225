#' Nowcast counts that are reported late
#'
#' Estimates the final counts of the latest times, from the cases reported so
#' far and the delays of earlier reports. It is [renewal_forecast()] with other
#' defaults. So it can also forecast later times, and those forecasts include
#' the uncertainty of the nowcast.
#'
#' @section The table:
#' Besides the `index` and any `key`, name the column that says when each row
#' became known. It can have one of two meanings.
#'
#' * `reported`: a time has a row for each report, with the cases that it added,
#'   which may be negative. A time with no row has none so far.
#'   [renewal_counts()] makes such a table from a list of cases.
#' * `version`: a row has the whole count as it stood on that date, as in a
#'   hub's `as_of` or Delphi's `issue`. A version may hold only the rows that
#'   changed.
#'
#' A table that is plainly of the other kind is refused. Reports may be dated by
#' the day even if the times are weeks or months. A report dated before the time
#' that it describes is given a delay of 0, with a warning. A few rows whose
#' dates lie far from all the others are named and left out. A row with no date
#' is an error, but [renewal_counts()] can share out cases that have only a date
#' of report. Counts out of a total, and counts in ranges, are not supported.
#'
#' @section The method:
#' Reports add cases to a count, and may strike some out. The share that each
#' does at each delay is estimated from past reports, with an effect for the
#' weekday of the report. Recent reports have more weight, and a revision that
#' came once is not expected again. A series has its pool's delays, unless its
#' own reports show others.
#'
#' The cases still to come are negative binomial, given the count so far and the
#' recent level. Their spread is estimated from the errors that nowcasts would
#' have made over the last 48 steps. If the latest of those erred on one side,
#' as when delays change, the nowcast is moved and widened. It can fall below
#' the count so far only where counts have fallen before.
#'
#' A period in which a series reports nothing, where it usually reports several
#' cases, is taken as closed. Its cases are still to come, and the next report
#' clears them. The `notes` name each series that is silent now. One that stays
#' silent for over 60 steps is taken to have stopped. A skipped version, and a
#' version that restates a series' history, teach nothing about the delays.
#'
#' There is a warning if there is too little history to learn the delays. In the
#' first weeks of an outbreak, while its reporting is being set up, a nowcast
#' can be far too high. `vignette("methods")` has the equations.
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
  if (missing(n.ahead) && "newdata" %in% names(match.call())) {
    renewal_forecast(formula, data, size, ..., n.back = n.back)
  } else {
    renewal_forecast(formula, data, size, n.ahead, ..., n.back = n.back)
  }
}
