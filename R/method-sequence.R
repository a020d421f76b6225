#' The probability of a renewal at each time
#'
#' The renewal sequence \eqn{u_n}, the chance that a unit renews n steps after
#' it did, or its delayed form \eqn{\nu_n}.
#'
#' The time taken is linear in `lag.max` for a rational lifetime, close to
#' linear for the others, and at most quadratic for a periodic one.
#'
#' @param lifetime A lifetime, or a model or fit that has one.
#' @param lag.max The last lag, at most 10 million.
#' @param delay When the first renewal comes: `"none"` for time 0,
#'   `"stationary"` for equilibrium, or its probabilities \eqn{b_0, b_1, \dots}.
#' @param season For a periodic lifetime, the season of time 0.
#' @return A vector named by lag, from 0 to `lag.max`.
#' @examples
#' life <- lifetime_hazard(c(0.2, 0.75, 0.3))
#' renewal_prob(life, 5)
#' renewal_prob(life, 5, delay = "stationary")
#' renewal_prob(life, 5, delay = c(0.5, 0.5))
#' @export
renewal_prob <- function(lifetime, lag.max, delay = "none", season = 1) {
  lifetime <- check_lifetime(lifetime)
  terms <- check_lags(lag.max) + 1
  delay <- check_delay(delay)
  season <- check_season(season, lifetime)
  period <- length(seasons_of(lifetime))
  value <- numeric(terms)
  if (is.null(delay)) {
    value <- renewal_rates(lifetime)[seasons_from(season, terms, period)]
  }
  # Delays that end in the same season share a sequence.
  for (k in seq_len(min(period, length(delay)))) {
    share <- delay * (seq_along(delay) %% period == k %% period)
    u <- renewal_sequence(
      lifetime, terms, seasons_from(season + k - 1, 1, period)
    )
    value <- value + pmax(multiply(u, share, terms), 0)
  }
  by_lag(value)
}

check_lags <- function(lags) {
  check_count(lags, "lag.max", 0, 1e7)
}

by_lag <- function(x, first = 0L) {
  names(x) <- seq.int(first, length.out = length(x))
  x
}
