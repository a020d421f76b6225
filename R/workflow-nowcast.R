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
#' Reports may be dated by the day even if the times are weeks or months. A
#' report with no date is an error. A report dated before the time that it
#' describes is given a delay of 0, with a warning. Counts out of a total, and
#' counts in ranges, are not supported.
#'
#' @section The method:
#' The share of cases reported at each delay is estimated from past reports,
#' with an effect for the weekday of the report. Recent reports have more
#' weight, and each series' shares are shrunk toward those of its pool. The
#' cases still to come are negative binomial, given the cases so far and the
#' recent level. Their dispersion is estimated from the errors that nowcasts
#' would have made over the last 48 steps. Such a nowcast is never below the
#' count so far.
#'
#' Some counts are nearly complete when first published, and are later revised
#' down as well as up. Those are instead multiplied by their mean revision over
#' the last 12 versions. That factor is shrunk toward 1 unless earlier revisions
#' predicted later ones. A version that revises the whole history of a series is
#' not used to estimate the delays.
#'
#' There is a warning if over 1% of the cases came later than `max_delay`, and
#' if there is too little history to learn the delays. Take that second warning
#' seriously: in a short outbreak whose delays are changing, a nowcast can be
#' far too high. The `notes` also say if the last reports are missing, or look
#' like a backlog. `vignette("methods")` has the equations.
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
