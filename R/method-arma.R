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
