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
#' function F, and \eqn{k \theta(z) \theta(1/z) = 1 - F(z) F(1/z)}. Feedback
#' at order 0 settles to an INGARCH(1, 1), whose mean puts weights a on the last
#' count and b on the last mean. That is an ARMA(1, 1) with `ar` a + b and `ma`
#' -b.
#'
#' If all differences between possible lifetimes are multiples of some d > 1,
#' as for lifetimes of 1 or 3, then \eqn{\theta} has d - 1 roots on the unit
#' circle and the form is not invertible. If the lifetimes themselves are, as
#' for 2 or 4, there is no causal form, and that is an error.
#'
#' @param model A binomial or open model, fit or posterior, with no covariates,
#'   varying total or periodic lifetime, and no effects but those of an INGARCH.
#' @return A list of class `renewal_arma`, which [stats::arima.sim()] takes as
#'   its `model`: `ar` and `ma`, with the signs of [stats::arima()]; the noise
#'   variance `sigma2`; `k`; the `mean` count; `ar_roots` and `ma_roots`; and
#'   `invertible`. A posterior's has the means of the coefficients over its
#'   draws. See [coef.renewal_arma()] for standard errors and intervals.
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
  if (!missing(model) && inherits(model, "renewal_posterior")) {
    return(posterior_arma(check_posterior(model)))
  }
  form <- arma_of(as_model(model, "renewal_arma"))
  if (inherits(model, "renewal_fit")) {
    fit <- check_fit(model)
    delta <- delta_method(fit, function(x) stats::coef(arma_of(x$model)))
    form$orders <- usual_orders(fit)
    labels <- names(stats::coef(form))
    # A coefficient that is held can make another 0 for certain.
    form$vcov <- matrix(
      if (anyNA(delta$vcov)) NA_real_ else 0, length(labels), length(labels),
      dimnames = list(labels, labels)
    )
    form$vcov[rownames(delta$vcov), rownames(delta$vcov)] <- delta$vcov
    form$note <- delta$note
  }
  form
}

arma_of <- function(model) {
  ingarch <- !is.null(model$feedback) && model_order(model) == 0
  model <- require_model(
    model, "renewal_arma", c("open", if (ingarch) c("feedback", "shock"))
  )
  new_arma(if (ingarch) {
    ingarch_factors(model)
  } else if (is_open(model)) {
    open_factors(model)
  } else {
    lifetime_factors(model)
  })
}

new_arma <- function(parts) {
  structure(
    list(
      ar = -parts$phi[-1], ma = parts$theta[-1], sigma2 = parts$k * parts$mean,
      k = parts$k, mean = parts$mean, ar_roots = parts$phi_roots,
      ma_roots = parts$theta_roots, invertible = parts$invertible
    ),
    class = "renewal_arma"
  )
}

# The AR and MA orders of a fit's kind of model, where neither drops.
usual_orders <- function(fit) {
  lifetime <- lifetime_of(fit$spec)
  order <- fit$spec$order * lifetime$has_order
  c(order, max(order - 1, 0) * lifetime$chain) + fit$spec$feedback
}

posterior_arma <- function(posterior) {
  fit <- posterior$fit
  as_model(fit, "renewal_arma")
  orders <- usual_orders(fit)
  distinct <- distinct_draws(posterior$draws)
  draws <- lapply(draw_fits(fit, distinct$draws), function(drawn) {
    stats::coef(replace(arma_of(drawn$model), "orders", list(orders)))
  })
  draws <- do.call(rbind, draws)[distinct$rows, , drop = FALSE]
  means <- colMeans(draws)
  part <- function(name) unname(means[grep(name, names(means))])
  form <- new_arma(factors_of(
    part("^ar"), part("^ma"), means[["sigma2"]], means[["mean"]]
  ))
  form[c("vcov", "draws")] <- list(stats::cov(draws), draws)
  form
}

factors_of <- function(ar, ma, sigma2, mean) {
  roots <- polyroot(c(1, ma))
  list(
    phi = c(1, -ar), theta = c(1, ma), k = sigma2 / mean, mean = mean,
    phi_roots = polyroot(c(1, -ar)), theta_roots = roots,
    invertible = all(Mod(roots) > 1)
  )
}

# The count less its conditional mean is the noise.
ingarch_factors <- function(model) {
  weights <- ingarch_weights(model)
  a <- weights[["past_obs"]]
  b <- if (a > 0) weights[["past_mean"]] else 0
  moments <- model_moments(model, 0)
  sigma2 <- moments$covariance[[1]] / (1 + a^2 / (1 - (a + b)^2))
  factors_of((a + b)[a > 0], -b[b > 0], sigma2, moments$mean)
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
  # Many roots of Q close to 1 leave Q(1) to the last digits of its
  # coefficients, and the ARMA coefficients inherit that.
  q <- life$denominator
  if (!has_hazards(life) && abs(sum(q)) < 1e-11 * sum(abs(q))) {
    abort(
      "numerical", "The ARMA coefficients of this lifetime cannot be held in ",
      "double precision, because too many roots lie close to 1. ",
      "`renewal_acf()` and `renewal_spectrum()` do not need them."
    )
  }
  parts <- .Call(C_factorise, life) %||% stop_no_roots()
  c(parts, mean = model$size / facts$mean, invertible = facts$gap <= 1)
}

#' Read an ARMA form
#'
#' For a fit, standard errors come from the delta method, and for a posterior
#' from its draws. A coefficient on its boundary is taken as known, with a
#' warning. The delta method fails if a coefficient is unidentified, or if the
#' order drops at the estimate, and the standard errors are then `NA`. In these
#' cases [renewal_boot()] with a `statistic` gives intervals.
#'
#' @param x,object The result of [renewal_arma()].
#' @param parm The coefficients, by name or position; by default all.
#' @param level,conf.level The coverage of each interval.
#' @param conf.int Whether to add intervals.
#' @param digits Significant digits to print.
#' @param ... For `plot()`, graphical parameters; otherwise unused.
#' @return `coef()` gives `ar1`, ..., `ma1`, ..., `mean` and `sigma2`. A fit's
#'   has every coefficient of its order, with 0 for any that drops out.
#'   `vcov()` and `confint()` need a fit or a posterior. `tidy()` gives a row
#'   for each coefficient. `print()` shows the equation, and `plot()` the
#'   reciprocals of the roots, which lie in the unit disc.
#' @examples
#' set.seed(1)
#' y <- renewal_sim(renewal_model(lifetime_hazard(c(0.2, 0.75, 0.3)), 10), 500)
#' fit <- renewal_fit(y, size = 10, order = 2)
#' confint(renewal_arma(fit))
#' arma <- function(fit) coef(renewal_arma(fit))
#' confint(renewal_boot(fit, 50, statistic = arma))
#' @export
coef.renewal_arma <- function(object, ...) {
  orders <- object$orders %||% c(0, 0)
  padded <- function(x, k, name) {
    numbered(c(x, numeric(max(k - length(x), 0))), name)
  }
  c(
    padded(object$ar, orders[1], "ar"), padded(object$ma, orders[2], "ma"),
    mean = object$mean, sigma2 = object$sigma2
  )
}

#' @rdname coef.renewal_arma
#' @export
vcov.renewal_arma <- function(object, ...) {
  if (!is.null(object$note)) warn("delta", object$note)
  object$vcov %||% stop_unsupported(
    "This ARMA form is a model's, so nothing in it was estimated. Give ",
    "`renewal_arma()` a fit or a posterior."
  )
}

#' @rdname coef.renewal_arma
#' @export
confint.renewal_arma <- function(object, parm, level = 0.95, ...) {
  check_no_dots(...)
  if (missing(parm)) parm <- NULL
  if (!is.null(object$draws)) {
    return(quantile_limits(object$draws, parm, level))
  }
  estimate <- stats::coef(object)
  parm <- check_parm(parm, names(estimate))
  tails <- interval_tails(level)
  se <- sqrt(diag(stats::vcov(object)))
  limits <- estimate + outer(se, stats::qnorm(tails))
  label_limits(limits[parm, ], parm, tails)
}

#' @rdname coef.renewal_arma
#' @export
tidy.renewal_arma <- function(x, conf.int = FALSE, conf.level = 0.95, ...) {
  estimate <- stats::coef(x)
  table <- data.frame(
    term = names(estimate), estimate,
    std.error = if (is.null(x$vcov)) NA_real_ else sqrt(diag(x$vcov)),
    row.names = NULL
  )
  with_tidy_options(table, NULL, conf.int, conf.level, FALSE, function(level) {
    stats::confint(x, level = level)
  })
}

#' @rdname coef.renewal_arma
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
    c("X[t]", terms(-x$ar, "X"), " = Z[t]", terms(x$ma, "Z")), collapse = ""
  )
  writeLines(gsub("~", " ", strwrap(equation, indent = 2, exdent = 4)))
  say(
    "where X = Y - ", number(x$mean, digits), " and Z is white noise with ",
    "variance ", number(x$sigma2, digits), " (k = ", number(x$k, digits), ")."
  )
  if (!x$invertible) {
    say("Not invertible: the MA polynomial has roots on the unit circle.")
  }
  if (!is.null(x$note)) {
    say("Note: ", x$note, indent = 6)
  } else if (any(x$vcov != 0)) {
    table <- rbind(
      significant(stats::coef(x), digits),
      significant(sqrt(diag(x$vcov)), max(digits - 1, 1))
    )
    labels <- if (is.null(x$draws)) c("", "s.e.") else c("mean", "s.d.")
    dimnames(table) <- list(labels, rownames(x$vcov))
    cat("\n")
    print(table, quote = FALSE, right = TRUE, print.gap = 2)
  }
  invisible(x)
}

#' @rdname coef.renewal_arma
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
