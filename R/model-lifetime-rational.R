#' Lifetimes with a rational generating function
#'
#' These are the lifetimes whose series have an ARMA autocorrelation.
#' `lifetime_rational()` takes the probability generating function
#' \eqn{F(z) = P(z) / Q(z)}. `lifetime_arma()` works backward from the series
#' that you want, and so undoes [renewal_arma()].
#'
#' The ratio is reduced to lowest terms, with \eqn{Q(0) = 1}. Roots count as
#' common if they agree to rounding error. It must be a distribution on
#' 1, 2, ...: no mass at 0, none negative, and a total within `1.5e-8` of 1.
#' The masses are examined until the root of \eqn{Q} nearest to zero settles
#' their sign, or for a million terms if that takes longer.
#'
#' An autocorrelation \eqn{\rho} and a probability \eqn{\pi} fix the chance of
#' a renewal h steps after another, \eqn{u_h = \pi + (1 - \pi) \rho(h)}, and
#' with it \eqn{F(z) = 1 - 1 / U(z)}. Not every autocorrelation gives
#' non-negative masses; the error then names the first that fails.
#'
#' @param numerator,denominator Coefficients of \eqn{P} and \eqn{Q}, rising
#'   from \eqn{z^0}, of degree 1,000 at most.
#' @param prob The chance that a unit renews at a given time, which is the
#'   success probability of the binomial counts.
#' @param ar,ma ARMA coefficients, with the signs of [stats::arima()].
#' @inherit lifetime_hazard return
#' @family lifetimes
#' @examples
#' # A sum of two geometric waits
#' lifetime_rational(c(0, 0, 0.3), c(1, -0.9, 0.2))
#'
#' life <- lifetime_arma(prob = 0.4, ar = c(-0.2, 0.3))
#' dlifetime(1:4, life)
#' renewal_arma(renewal_model(life, size = 10))
#'
#' try(lifetime_arma(prob = 0.4, ar = c(0.5, -0.4)))
#' @export
lifetime_rational <- function(numerator, denominator) {
  numerator <- check_polynomial(numerator, "numerator")
  denominator <- check_polynomial(denominator, "denominator")
  # A power of z in both cancels.
  skip <- min(which(numerator != 0)[1], which(denominator != 0)[1]) - 1
  numerator <- numerator[seq.int(skip + 1, length(numerator))]
  denominator <- denominator[seq.int(skip + 1, length(denominator))]
  if (numerator[1] != 0) {
    abort(
      "no_lifetime", "`numerator` must start with 0, not ", numerator[1],
      ", since a lifetime is at least 1. Coefficients rise from z^0.",
      argument = "numerator"
    )
  }
  ratio <- lowest_terms(numerator, denominator)
  check_masses(ratio, "numerator", "`numerator` / `denominator`", "Check both.")
  total <- sum(ratio$numerator) / sum(ratio$denominator)
  check_total(total, "numerator", "`numerator` / `denominator`",
    slack = 1e-15 * sum(abs(ratio$denominator)) / abs(sum(ratio$denominator))
  )
  ratio$numerator <- ratio$numerator / total
  lifetime_of_ratio(ratio)
}

#' @rdname lifetime_rational
#' @export
lifetime_arma <- function(prob, ar = numeric(), ma = numeric()) {
  prob <- check_number(prob, "prob", 0, 1, open = c(TRUE, TRUE))
  ar <- check_numbers(ar %||% numeric(), "ar", -1e100, 1e100, empty = TRUE)
  ma <- check_numbers(ma %||% numeric(), "ma", -1e100, 1e100, empty = TRUE)
  check_degree(max(length(ar), length(ma) + 1), "ar")
  if (!is_stationary(ar)) {
    abort(
      "no_lifetime", "`ar` = ", describe(ar), " is not stationary. Every root ",
      "of 1 - ar[1] z - ar[2] z^2 - ... must lie outside the unit circle.",
      argument = "ar"
    )
  }
  ratio <- arma_ratio(prob, ar, ma)
  ratio <- lowest_terms(ratio$numerator, ratio$denominator)
  check_masses(
    ratio, "ar", paste0("`prob` = ", prob, " with this autocorrelation"),
    "Weaken the autocorrelation, or move `prob` toward 1/2."
  )
  lifetime_of_ratio(ratio)
}

check_degree <- function(degree, name) {
  if (degree > most_degree) {
    abort(
      "too_large", "`", name, "` gives a polynomial of degree ", degree,
      ", and roots are found up to degree ", most_degree, ". Use a lower one.",
      argument = name
    )
  }
}

check_polynomial <- function(x, name) {
  x <- check_numbers(x, name, -1e100, 1e100)
  if (all(x == 0)) stop_argument(name, x, "a polynomial other than zero")
  x <- trim_polynomial(x)
  check_degree(length(x) - 1, name)
  x
}

trim_polynomial <- function(x, noise = 0) {
  x[seq_len(max(1, which(abs(x) > noise)))]
}

multiply <- function(a, b, terms = length(a) + length(b) - 1) {
  .Call(C_multiply, a, b, terms)
}

stop_no_roots <- function() {
  abort(
    "numerical", "The roots of this lifetime's polynomials could not be ",
    "found in double precision. Try a lower order or less extreme values."
  )
}

roots <- function(coef) {
  .Call(C_roots, trim_polynomial(coef)) %||% stop_no_roots()
}

is_stationary <- function(ar) {
  all(Mod(roots(c(1, -ar))) > 1 + 1e-12)
}

lowest_terms <- function(numerator, denominator) {
  .Call(C_reduce, numerator / denominator[1], denominator / denominator[1]) %||%
    stop_no_roots()
}

arma_correlations <- function(ar, ma, lags) {
  if (length(ar) + length(ma) == 0) {
    return(c(1, numeric(lags)))
  }
  most <- max(lags, length(ar), length(ma) + 1)
  unname(stats::ARMAacf(ar, ma, lag.max = most))[seq_len(lags + 1)]
}

# With R = C / phi generating the autocorrelations,
# U = prob / (1 - z) + (1 - prob) R = Q / ((1 - z) phi), and F = 1 - 1 / U.
arma_ratio <- function(prob, ar, ma) {
  degree <- max(length(ar), length(ma) + 1)
  phi <- c(1, -ar, numeric(degree - length(ar)))
  top <- multiply(arma_correlations(ar, ma, degree - 1), phi, degree)
  denominator <- prob * phi + (1 - prob) * multiply(top, c(1, -1))
  denominator[1] <- 1
  numerator <- c(denominator, 0) - multiply(phi, c(1, -1))
  # A mass that is zero in theory must not come out slightly negative.
  size <- abs(c(phi, 0)) + abs(c(0, phi)) + abs(c(top, 0, 0)) +
    abs(c(0, top, 0))
  numerator[abs(numerator) < 1e-14 * size] <- 0
  denominator[abs(denominator) < 1e-14 * size[-length(size)]] <- 0
  list(
    numerator = trim_polynomial(numerator),
    denominator = trim_polynomial(denominator)
  )
}

# NULL if the series of the ratio is summable and has no negative term;
# otherwise what is wrong, in words. Far out, the terms follow the root of the
# denominator that is nearest to zero, which must be real and positive.
mass_fault <- function(ratio) {
  poles <- roots(ratio$denominator)
  radius <- min(Mod(poles), Inf)
  nearest <- Mod(poles) <= radius * (1 + 1e-3)
  positive <- any(nearest & Re(poles) > 0 & abs(Im(poles)) < 0.02 * radius)
  gap <- log(min(Mod(poles[!nearest]), Inf) / radius)
  settled <- length(poles) == 0 || (sum(nearest) == 1 && positive)
  terms <- length(ratio$numerator) + 10 * length(poles) +
    if (length(poles) == 0) 0 else if (settled) 50 / gap else 1e6
  negative <- .Call(
    C_first_negative, ratio$numerator, ratio$denominator, ceiling(terms)
  )
  if (!is.null(negative)) {
    paste0(
      "the mass f_", negative[1], " = P(L = ", negative[1], ") would be ",
      "negative (", number(negative[2]), ")"
    )
  } else if (radius <= 1) {
    paste0(
      "the denominator has a root of modulus ", number(radius),
      ", not above 1, so the total and the mean would be infinite"
    )
  }
}

check_masses <- function(ratio, name, what, remedy) {
  fault <- mass_fault(ratio)
  if (!is.null(fault)) {
    abort(
      "no_lifetime", "There is no lifetime for ", what, ": ", fault, ". ",
      remedy, argument = name
    )
  }
}

lifetime_of_ratio <- function(ratio) {
  life <- new_lifetime("rational",
    numerator = ratio$numerator, denominator = ratio$denominator
  )
  if (length(ratio$denominator) <= 2) {
    ages <- seq_len(max(length(ratio$numerator) - 1, 1))
    life$hazard <- hazards_of_pmf(
      exp(lifetime_values(life, "log_pmf", ages)),
      max(-c(ratio$denominator, 0)[2], 0)
    )
  }
  life
}

# The generating function of a lifetime without `hazard`, or NULL if it is not
# rational.
rational_form <- function(lifetime) {
  if (has_hazards(lifetime) || lifetime$family == "rational") {
    return(lifetime)
  }
  shape <- lifetime$shape
  if (lifetime$family != "nbinom" || shape != round(shape)) {
    return(NULL)
  }
  check_degree(shape, "shape")
  success <- shape / (shape + lifetime$mean - 1)
  new_lifetime("rational",
    numerator = c(0, success^shape),
    denominator = choose(shape, 0:shape) * (success - 1)^(0:shape)
  )
}
