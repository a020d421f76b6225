#' Lifetimes given by hazards or probabilities
#'
#' A lifetime is the number of steps, 1, 2, ..., from one renewal of a unit to
#' its next. These two constructors give the lifetimes of *order* p, whose
#' hazard is constant after p steps. Their series have an ARMA(p, p - 1)
#' autocorrelation at most, and an exact likelihood.
#'
#' The hazard \eqn{h_j} is the chance that a unit renews j steps after its last
#' renewal, given that it has not done so sooner. At order 0 the counts are
#' independent, and at order 1 they form the binomial AR(1) series with lag-1
#' autocorrelation \eqn{h_1 - h_2}.
#'
#' @param hazard The hazards \eqn{h_1, \dots, h_{p+1}}, each from 0 to 1. The
#'   last holds at all later ages and must be positive.
#' @param prob The probabilities \eqn{f_1, \dots, f_k} of lifetimes 1 to k.
#' @param ratio The ratio, from 0 to below 1, of each later probability to the
#'   one before. All the probabilities must sum to 1, to within `1.5e-8`.
#' @return An object of class `renewal_lifetime`, with `print()`, `summary()`,
#'   `plot()` and `mean()` methods.
#' @family lifetimes
#' @examples
#' life <- lifetime_hazard(c(0.2, 0.75, 0.3))
#' life
#' mean(life)
#'
#' # The same lifetime
#' lifetime_pmf(c(0.2, 0.6, 0.06), ratio = 0.7)
#' @export
lifetime_hazard <- function(hazard) {
  hazard <- check_numbers(hazard, "hazard", 0, 1)
  if (hazard[length(hazard)] < 1e-150) {
    abort(
      "argument", "The last value of `hazard` is ", hazard[length(hazard)],
      ", and it holds for ever, so the mean lifetime would be infinite. Make ",
      "it positive (at least 1e-150).", argument = "hazard"
    )
  }
  new_lifetime("hazard", hazard = hazard)
}

#' @rdname lifetime_hazard
#' @export
lifetime_pmf <- function(prob, ratio = 0) {
  prob <- check_numbers(prob, "prob", 0, 1)
  ratio <- check_number(ratio, "ratio", 0, 1, open = c(FALSE, TRUE))
  k <- length(prob)
  check_total(
    sum(prob[-k]) + prob[k] / (1 - ratio), "prob",
    if (ratio > 0) {
      paste0("`prob` and its tail with `ratio` = ", ratio)
    } else {
      "`prob`"
    }
  )
  new_lifetime("hazard", hazard = hazards_of_pmf(prob, ratio))
}

#' Parametric lifetimes
#'
#' Families with two parameters. The hazard of the first two rises with age if
#' `shape` is above 1, which makes the series negatively correlated, and falls
#' if it is below.
#'
#' * `lifetime_nbinom()`: L - 1 is negative binomial with size `shape`. For
#'   whole `shape` the generating function is rational, so there is an ARMA
#'   form.
#' * `lifetime_weibull()`: \eqn{P(L > n) = \exp(-(n / scale)^{shape})}.
#' * `lifetime_pareto()`: \eqn{P(L > n) = (1 + n / scale)^{-shape}}. The mean
#'   is finite for `shape` above 1. Up to 2 the variance is infinite, and the
#'   series has long memory: its autocorrelation falls as
#'   \eqn{h^{1 - shape}}.
#'
#' @param shape A positive number: at most 10,000, and at least 0.02 for the
#'   Weibull.
#' @param mean The mean lifetime, at least 1.
#' @param scale A positive number.
#' @inherit lifetime_hazard return
#' @family lifetimes
#' @examples
#' lifetime_nbinom(shape = 3, mean = 4)
#' plot(lifetime_weibull(shape = 2, scale = 5))
#' summary(lifetime_pareto(shape = 1.5))
#' @export
lifetime_nbinom <- function(shape, mean) {
  shape <- check_number(shape, "shape", 1e-8, 1e4)
  mean <- check_number(mean, "mean", 1, 1e15)
  new_lifetime("nbinom",
    shape = shape, mean = mean,
    hazard = if (shape == 1 || mean == 1) 1 / mean
  )
}

#' @rdname lifetime_nbinom
#' @export
lifetime_weibull <- function(shape, scale = 1) {
  shape <- check_number(shape, "shape", 0.02, 1e4)
  scale <- check_number(scale, "scale", 1e-15, 1e15)
  new_lifetime("weibull",
    shape = shape, scale = scale,
    hazard = if (shape == 1) -expm1(-1 / scale)
  )
}

#' @rdname lifetime_nbinom
#' @export
lifetime_pareto <- function(shape, scale = 1) {
  shape <- check_positive(shape, "shape", 1e4)
  if (shape <= 1) {
    abort(
      "no_lifetime", "With `shape` = ", shape, " the mean lifetime is ",
      "infinite, so there is no stationary series. Use a `shape` above 1.",
      argument = "shape"
    )
  }
  new_lifetime("pareto",
    shape = shape, scale = check_number(scale, "scale", 1e-15, 1e15)
  )
}
