#' The autocorrelation of a model
#'
#' Exact autocorrelations, autocovariances or partial autocorrelations, for
#' every model whose total does not vary.
#' With M units that renew with probability \eqn{\pi}, the
#' autocovariance is \eqn{M \pi (u_h - \pi)}; see [renewal_prob()] for
#' \eqn{u_h} and the time taken. The other marginals, no total and all
#' the effects are allowed for, the shock up to order 60.
#'
#' @param model A model, or a fit with no covariates or harmonics.
#' @param lag.max The last lag: at most 10 million, or 100,000 for partial
#'   autocorrelations.
#' @param type `"correlation"`, `"covariance"` or `"partial"`.
#' @return A vector named by lag, from 0 (from 1 if partial), as from
#'   [stats::ARMAacf()]. For a periodic lifetime, a matrix whose entry for
#'   season s and lag h relates a count in season s to the count h steps
#'   *later*.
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
  model <- require_model(
    as_model(model, "renewal_acf"), "renewal_acf",
    c(effect_features, "open", "periodic", "unbounded")
  )
  lags <- check_lags(lag.max)
  type <- check_choice(type, "type", c("correlation", "covariance", "partial"))
  periodic <- "periodic" %in% names(model_features(model))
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
#' works. A lattice lifetime has spectral lines, at which the value is
#' infinite, or huge through rounding.
#'
#' @param model A model or fit with no effects, covariates, varying total or
#'   periodic lifetime.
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
    c("unbounded", "open")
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
    c("unbounded", "open")
  )
  freq <- check_numbers(freq, "freq", empty = TRUE)
  z <- complex(real = cospi(2 * freq), imaginary = sinpi(2 * freq))
  pmax(Re(generating_values(model, z)), 0)
}

# With no total, G = mean (U(z) + U(1 / z) - 1), where U = 1 / (1 - F).
open_generating <- function(model, z) {
  masses <- rev(open_masses(model))
  renewals <- function(z) {
    1 / (1 - Reduce(function(sum, mass) (sum + mass) * z, masses, 0 * z))
  }
  open_mean(model) * (renewals(z) + renewals(1 / z) - 1)
}

generating_values <- function(model, z) {
  if (is_open(model)) {
    return(open_generating(model, z))
  }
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

#' The joint distribution of nearby times
#'
#' `renewal_patterns()` lists the probability of every 0/1 pattern of one unit
#' over `width` consecutive times. Width 3 gives the eight trivariate Bernoulli
#' probabilities. `renewal_mgf()` gives the joint moment generating function of
#' the counts, \eqn{E \exp(s_1 Y_t + s_2 Y_{t-1} + \dots)}.
#'
#' @param lifetime A lifetime, or a model or fit that has one.
#' @param width The number of times, from 1 to 20.
#' @param s A vector of up to 10,000 numbers, the first for the latest time, or
#'   a matrix with one such vector a row.
#' @param model A binomial model or fit, with no shock or covariates.
#' @param log Whether to return the logarithm.
#' @param season For a periodic lifetime, the season of time t.
#' @return `renewal_patterns()` gives a data frame with a row for each pattern:
#'   `x0` (time t), `x1` (time t - 1), ..., its probability `prob`, and
#'   `conditional`, the probability of `x0` given the rest (`NA` if the rest is
#'   impossible). `renewal_mgf()` gives one value for each vector in `s`.
#' @examples
#' life <- lifetime_hazard(c(0.2, 0.75, 0.3))
#' renewal_patterns(life)
#' renewal_mgf(c(0.1, -0.2, 0.3), renewal_model(life, size = 5))
#' @export
renewal_patterns <- function(lifetime, width = 3, season = 1) {
  lifetime <- check_lifetime(lifetime)
  width <- check_count(width, "width", 1, 20,
    remedy = "For longer patterns, use `drenewal()` with a model of size 1."
  )
  first <- earlier_season(season, width, lifetime)
  patterns <- expand.grid(rep(list(0:1), width), KEEP.OUT.ATTRS = FALSE)
  names(patterns) <- paste0("x", seq_len(width) - 1)
  logs <- single_logs(lifetime, as.matrix(rev(patterns)), first)
  other <- as.vector(matrix(logs, 2)[2:1, ])
  conditional <- stats::plogis(logs - other)
  patterns$prob <- exp(logs)
  patterns$conditional <- replace(conditional, is.nan(conditional), NA)
  patterns
}

earlier_season <- function(season, width, lifetime) {
  season <- check_season(season, lifetime)
  (season - width) %% length(seasons_of(lifetime)) + 1
}

#' @rdname renewal_patterns
#' @export
renewal_mgf <- function(s, model, log = FALSE, season = 1) {
  model <- require_model(
    as_model(model, "renewal_mgf"), "renewal_mgf",
    "periodic"
  )
  log <- check_flag(log, "log")
  values <- check_numbers(s, "s", -1e100, 1e100)
  s <- matrix(values, if (is.matrix(s)) nrow(s) else 1)
  check_limit(ncol(s), 1e4, "times", "s", "`s`", "Use fewer.")
  waits <- wait_tables(
    model$lifetime, ncol(s), earlier_season(season, ncol(s), model$lifetime)
  )
  unknown <- matrix(NA_integer_, 1, ncol(s))
  value <- model$size * apply(s, 1, function(row) {
    .Call(C_single, waits, unknown, rev(row))
  })
  if (log) value else exp(value)
}
