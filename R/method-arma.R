#' The ARMA form of a model
#'
#' If the lifetime has a rational generating function \eqn{F = P / Q} and is
#' not a lattice, the counts satisfy an ARMA difference equation, whose noise
#' is uncorrelated but not independent (Koshkin and Cui, Theorem 1).
#'
#' With \eqn{Q(0) = 1}, the polynomials and the constant k come from
#' \deqn{Q(z) - P(z) = (1 - z) \phi(z),}
#' \deqn{Q(z) Q(1/z) - P(z) P(1/z) = k (1 - z) (1 - 1/z) \theta(z) \theta(1/z),}
#' and the noise has variance k times the mean count. Orders up to 1,000 are
#' factorised.
#'
#' With no total, \eqn{\phi = 1 - F} for the lifetime's defective generating
#' function F, and \eqn{k \theta(z) \theta(1/z) = 1 - F(z) F(1/z)}.
#'
#' If all differences between possible lifetimes are multiples of some d > 1,
#' as for lifetimes of 1 or 3, then \eqn{\theta} has d - 1 roots on the unit
#' circle and the form is not invertible. If the lifetimes themselves are, as
#' for 2 or 4, there is no causal form, and that is an error.
#'
#' @param model A binomial or open model or fit, with no effects, covariates,
#'   varying total or periodic lifetime.
#' @param x The result of `renewal_arma()`.
#' @param digits Significant digits to print.
#' @param ... For `plot()`, graphical parameters; otherwise unused.
#' @return A list of class `renewal_arma`, which [stats::arima.sim()] takes as
#'   its `model`: `ar` and `ma`, with the signs of [stats::arima()]; the noise
#'   variance `sigma2`; `k`; the `mean` count; `ar_roots` and `ma_roots`; and
#'   `invertible`. `print()` shows the equation, and `plot()` the reciprocals of
#'   the roots, which lie in the unit disc.
#' @references Koshkin, S. and Cui, Y. (2011). Binomial ARMA count series from
#'   renewal processes. \doi{10.48550/arXiv.1112.4554}
#' @seealso [lifetime_arma()] for the way back.
#' @examples
#' model <- renewal_model(lifetime_hazard(c(0.2, 0.75, 0.3)), size = 10)
#' form <- renewal_arma(model)
#' form
#' plot(form)
#' ARMAacf(form$ar, form$ma, lag.max = 3)
#' @export
renewal_arma <- function(model) {
  model <- require_model(
    as_model(model, "renewal_arma"), "renewal_arma", "open"
  )
  parts <- if (is_open(model)) open_factors(model) else lifetime_factors(model)
  structure(
    list(
      ar = -parts$phi[-1], ma = parts$theta[-1], sigma2 = parts$k * parts$mean,
      k = parts$k, mean = parts$mean, ar_roots = parts$phi_roots,
      ma_roots = parts$theta_roots, invertible = parts$invertible
    ),
    class = "renewal_arma"
  )
}

open_factors <- function(model) {
  hazard <- model$hazard[seq_len(max(which(model$hazard > 0), 0))]
  check_degree(length(hazard), "model")
  parts <- .Call(C_factorise_open, hazard) %||% stop_no_roots()
  c(parts, mean = open_mean(model), invertible = TRUE)
}

lifetime_factors <- function(model) {
  life <- rational_form(model$lifetime) %||% stop_unsupported(
    "The lifetime (", lifetime_words(model$lifetime), ") is not rational, so ",
    "the series has no ARMA form. `renewal_acf()` gives its autocorrelation."
  )
  if (has_hazards(life)) {
    check_degree(length(distinct_hazards(life$hazard)) - 1, "model")
  }
  facts <- lifetime_facts(model$lifetime)
  if (facts$span > 1) {
    stop_unsupported(
      "The lifetime is a lattice: every possible value is a multiple of ",
      facts$span, ". The series never forgets its start, so it has no causal ",
      "ARMA form. `renewal_acf()` gives its autocorrelation."
    )
  }
  check_conditioning(life)
  parts <- .Call(C_factorise, life) %||% stop_no_roots()
  c(parts, mean = model$size / facts$mean, invertible = facts$gap <= 1)
}

# Many roots of Q close to 1 leave Q(1) to the last digits of its coefficients,
# and the ARMA coefficients inherit that.
check_conditioning <- function(life) {
  q <- life$denominator
  if (!has_hazards(life) && abs(sum(q)) < 1e-11 * sum(abs(q))) {
    abort(
      "numerical", "The ARMA coefficients of this lifetime cannot be held in ",
      "double precision, because too many roots lie close to 1. ",
      "`renewal_acf()` and `renewal_spectrum()` do not need them."
    )
  }
}

#' @rdname renewal_arma
#' @export
print.renewal_arma <- function(x, digits = 4, ...) {
  terms <- function(coef, symbol) {
    sprintf(
      " %s~%s~%s[t-%d]", ifelse(coef < 0, "-", "+"), number(abs(coef), digits),
      symbol, seq_along(coef)
    )[coef != 0]
  }
  say("ARMA(", length(x$ar), ", ", length(x$ma), ") form of the counts Y:")
  equation <- paste(
    c("X[t]", terms(-x$ar, "X"), " = Z[t]", terms(x$ma, "Z")),
    collapse = ""
  )
  writeLines(gsub("~", " ", strwrap(equation, indent = 2, exdent = 4)))
  say(
    "where X = Y - ", number(x$mean, digits), " and Z is white noise with ",
    "variance ", number(x$sigma2, digits), " (k = ", number(x$k, digits), ")."
  )
  if (!x$invertible) {
    say("Not invertible: the MA polynomial has roots on the unit circle.")
  }
  invisible(x)
}

#' @rdname renewal_arma
#' @export
plot.renewal_arma <- function(x, ...) {
  new_panel(list(
    xlim = c(-1, 1), ylim = c(-1, 1.25), asp = 1, xlab = "Real part",
    ylab = "Imaginary part", main = "Reciprocal roots"
  ), ...)
  graphics::lines(exp(2i * pi * seq(0, 1, length.out = 200)), col = ink$rule)
  graphics::segments(c(-1, 0), c(0, -1), c(1, 0), c(0, 1),
    col = ink$rule, lty = 3
  )
  graphics::points(1 / x$ar_roots, pch = 4, lwd = 2, col = ink$model)
  graphics::points(1 / x$ma_roots, pch = 1, lwd = 2, col = ink$accent)
  top_legend(c("AR", "MA"), pch = c(4, 1), col = c(ink$model, ink$accent))
  invisible(x)
}
