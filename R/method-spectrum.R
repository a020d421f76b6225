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
