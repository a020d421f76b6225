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
