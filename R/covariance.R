#' The probability of a renewal at each time
#'
#' The renewal sequence \eqn{u_n}, the chance that a unit renews n steps after
#' it did, or its delayed form \eqn{\nu_n}.
#'
#' The time taken is linear in `lag.max` for a rational lifetime, close to
#' linear for the others, and at most quadratic for a periodic one.
#'
#' @param lifetime A lifetime.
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
  check_lifetime(lifetime)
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
    u <- renewal_sequence(lifetime, terms, seasons_from(season + k - 1, 1, period))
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

renewal_sequence <- function(lifetime, terms, season) {
  if (!is_periodic(lifetime)) {
    return(.Call(C_sequence, lifetime, terms, FALSE))
  }
  lives <- lifetime$lifetimes
  reach <- max(vapply(lives, lifetime_values, 0, "quantile", -350))
  if (terms * min(terms, reach) * length(lives) > 2e10) {
    abort(
      "too_large", "`lag.max` = ", terms - 1, " needs more than 2e+10 ",
      "operations with this periodic lifetime. Ask for fewer lags.",
      argument = "lag.max"
    )
  }
  .Call(C_seasonal_sequence, wait_tables(lifetime, terms, season))
}

#' The autocorrelation of a model
#'
#' Exact autocorrelations, autocovariances or partial autocorrelations, for
#' every model. With M units that renew with probability \eqn{\pi}, the
#' autocovariance is \eqn{M \pi (u_h - \pi)}; see [renewal_prob()] for
#' \eqn{u_h} and the time taken. A shock and unbounded marginals are allowed
#' for, the shock up to order 60.
#'
#' @param model A model, or a fit with no covariates or harmonics.
#' @param lag.max The last lag: at most 10 million, or 100,000 for partial
#'   autocorrelations.
#' @param type `"correlation"`, `"covariance"` or `"partial"`.
#' @return A vector named by lag, from 0 (from 1 if partial), as from
#'   [stats::ARMAacf()]. For a periodic lifetime, a matrix whose entry for season
#'   s and lag h relates a count in season s to the count h steps *later*.
#' @examples
#' model <- renewal_model(lifetime_hazard(c(0.2, 0.75, 0.3)), size = 10)
#' renewal_acf(model, 5)
#' renewal_acf(model, 5, type = "partial")
#'
#' # Long memory
#' slow <- renewal_model(lifetime_pareto(1.5), size = 10)
#' renewal_acf(slow, 10000)[c("1", "100", "10000")]
#' @export
renewal_acf <- function(model, lag.max, type = "correlation") {
  model <- as_model(model, "renewal_acf")
  lags <- check_lags(lag.max)
  type <- check_choice(type, "type", c("correlation", "covariance", "partial"))
  periodic <- is_periodic(model$lifetime)
  if (type == "partial") {
    if (periodic) {
      stop_unsupported(
        "`type` = \"partial\" is not supported for a periodic lifetime. ",
        "Use \"correlation\" or \"covariance\"."
      )
    }
    check_count(lags, "lag.max", 1, 1e5)
  }
  covariance <- model_moments(model, lags)$covariance
  if (type == "partial") {
    return(by_lag(.Call(C_partial, as.vector(covariance)), 1L))
  }
  value <- if (type == "covariance") covariance else correlations_of(covariance)
  if (periodic) value else by_lag(as.vector(value))
}

most_shock_order <- 60

check_shock_order <- function(order) {
  if (order > most_shock_order) {
    abort(
      "too_large", "Under a shock, moments are available up to order ",
      most_shock_order, ", not ", order, ". Use a lower order, or no shock.",
      argument = "order"
    )
  }
}

# The mean by season, and the autocovariances as a season x lag matrix.
model_moments <- function(model, lags) {
  period <- length(seasons_of(model$lifetime))
  check_cells(period * (lags + 1), "lag.max", "The autocovariances")
  moments <- if (model$shock > 0) {
    check_shock_order(length(model$lifetime$hazard) - 1)
    .Call(C_chain_covariance, chain_of(model), lags) %||% stop_slow_mixing()
  } else {
    independent_unit_moments(model, lags)
  }
  moments$covariance <- matrix(moments$covariance, period,
    dimnames = list(season = seq_len(period), lag = seq.int(0L, lags))
  )
  moments
}

independent_unit_moments <- function(model, lags) {
  life <- model$lifetime
  rate <- renewal_rates(life)
  period <- length(rate)
  deviation <- if (is_periodic(life)) {
    do.call(rbind, lapply(seq_len(period), function(s) {
      renewal_sequence(life, lags + 1, s) - rate[seasons_from(s, lags + 1, period)]
    }))
  } else {
    .Call(C_sequence, life, lags + 1, TRUE)
  }
  counted <- counted_moments(model)
  covariance <- counted$overlap * rate * deviation
  covariance[seq_len(period)] <-
    model$size * rate * deviation[seq_len(period)] + counted$variance * rate^2
  list(mean = model$size * rate, covariance = covariance)
}

correlations_of <- function(covariance) {
  period <- nrow(covariance)
  if (period == 1) {
    return(covariance / covariance[1])
  }
  later <- (row(covariance) + col(covariance) - 2) %% period + 1
  variance <- covariance[, 1]
  covariance / sqrt(variance * variance[later])
}

#' The autocovariance generating function and spectrum
#'
#' `renewal_agf()` gives \eqn{G(z) = \sum_h \gamma(h) z^h}, the sum running over
#' all lags, negative too. `renewal_spectrum()` gives it on the unit circle, at
#' \eqn{z = \exp(2 \pi i \, freq)}, which is the scale of [stats::spectrum()]
#' for a series of frequency 1.
#'
#' \eqn{G(1)} is the long-run variance, infinite under long memory. For a
#' rational lifetime \eqn{G} is a rational function, and is evaluated as one
#' even where the sum diverges. For other lifetimes a `z` at which their
#' generating function cannot be summed is an error; the unit circle always
#' works. A lattice lifetime has spectral lines besides, which are left out.
#'
#' @param model A model or fit with no shock, covariates or periodic lifetime.
#' @param z Real or complex numbers other than 0.
#' @param freq Frequencies, in cycles a step.
#' @return A vector as long as `z` or `freq`, which is complex if `z` is.
#' @examples
#' model <- renewal_model(lifetime_hazard(c(0.2, 0.75, 0.3)), size = 10)
#' renewal_agf(model, c(1, -1, 0.9))
#' curve(renewal_spectrum(model, x), 0, 0.5, xlab = "Frequency")
#' @export
renewal_agf <- function(model, z) {
  model <- require_model(
    as_model(model, "renewal_agf"), "renewal_agf",
    unbounded = TRUE
  )
  wanted <- "finite real or complex numbers other than 0"
  if (missing(z)) stop_missing("z", wanted)
  if (!is.complex(z) && !is_plain_number(z)) stop_argument("z", z, wanted)
  bad <- !in_range(Mod(z), 1e-300, 1e300, c(FALSE, FALSE))
  if (any(bad)) stop_argument("z", z[bad][1], wanted)
  value <- generating_values(model, as.complex(z))
  if (is.complex(z)) value else Re(value)
}

#' @rdname renewal_agf
#' @export
renewal_spectrum <- function(model, freq) {
  model <- require_model(
    as_model(model, "renewal_spectrum"), "renewal_spectrum",
    unbounded = TRUE
  )
  freq <- check_numbers(freq, "freq", empty = TRUE)
  z <- complex(real = cospi(2 * freq), imaginary = sinpi(2 * freq))
  pmax(Re(generating_values(model, z)), 0)
}

generating_values <- function(model, z) {
  unit <- .Call(C_generating, model$lifetime, z)
  if (anyNA(unit)) {
    stop_argument(
      "z", z[is.na(unit)][1],
      "a point where this lifetime's generating function can be summed",
      "Use a `z` on or nearer to the unit circle."
    )
  }
  rate <- renewal_rates(model$lifetime)
  counted <- counted_moments(model)
  # Drawing the number of units afresh each time adds white noise.
  noise <- (model$size - counted$overlap) * rate * (1 - rate) +
    counted$variance * rate^2
  complex(
    real = counted$overlap * rate * Re(unit) + noise,
    imaginary = counted$overlap * rate * Im(unit)
  )
}
