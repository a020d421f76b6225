#' The posterior of a fit's coefficients
#'
#' Draws the coefficients from their posterior under the exact likelihood. Its
#' intervals hold their level where Wald intervals do not: with few counts, with
#' a latent process or feedback, and at an estimate on the boundary. Forecasts
#' from it allow for the coefficients' uncertainty.
#'
#' The likelihood assumes that the model is right. So where the fit has robust
#' standard errors, the draws of those slopes are spread out to match them, and
#' given the tails of the same Student's t. Your priors on those slopes apply
#' after that.
#'
#' @section Priors:
#' The defaults are independent, and weak on the scale of the data. With m the
#' mean of the n counts:
#'
#' | Coefficient | Prior |
#' | --- | --- |
#' | hazards, `prob`, `zeros`, `latent_ar` | uniform |
#' | `arrivals` | the long-run mean count is log-normal about m + 1/n, sd 2.5 |
#' | a slope | times its covariate's sd: normal about 0, sd 2.5 |
#' | a normal `shock`, `latent_sd`, `level_sd` | half-normal, sd 1 |
#' | a gamma `shock` | log-normal about 1 / sqrt(1 + m), sd 1.5 |
#' | `feedback_sd` | log-normal about 1 / sqrt(m + 1/n), sd 1 |
#' | `feedback_decay` | its logit is normal about 1, sd 1.5 |
#' | any other | normal about 0, sd 2.5; if it is positive, its logarithm is |
#'
#' Every prior, yours too, is cut to the range that the fit searches: a standard
#' deviation up to 10, and `latent_ar` within 0.999 of 0. Coefficients that were
#' `fixed` in the fit stay fixed.
#'
#' @section Methods:
#' `"auto"` finds the posterior's modes, and samples by importance from a
#' mixture of Student distributions that starts at those and adapts to the
#' sample (Cornuet, Marin, Mira and Robert 2012). It goes on until every
#' effective sample size is 400, or 0.4 of `draws` if that is more. It warns if
#' that takes over 50 evaluations of the likelihood for each effective draw. The
#' draws are resampled by their weights, so some repeat.
#'
#' `"normal"` draws from the normal approximation at one mode, on the scale of
#' logits and logarithms. It costs about as much as the fit, but nothing checks
#' the approximation.
#'
#' @param fit An exact fit from [renewal_fit()].
#' @param draws The number of draws.
#' @param prior A named list of functions. Each takes a value of its
#'   coefficient, and gives the log of a prior density, up to a constant.
#' @param method `"auto"` or `"normal"`.
#' @inheritParams renewal_select
#' @return An object of class `renewal_posterior`, which can be saved. `draws`
#'   has a row for each equally weighted draw and a column for each coefficient.
#'   `ess` is the effective sample size of each that is not held, at most
#'   `draws`. It also has the `fit`, the `method` and the `priors`.
#' @seealso [summary.renewal_posterior()] for its methods, and
#'   [renewal_effect()].
#' @references Cornuet, J.-M., Marin, J.-M., Mira, A. and Robert, C. P. (2012).
#'   Adaptive multiple importance sampling. *Scandinavian Journal of Statistics*
#'   39, 798-812.
#' @examples
#' fit <- renewal_fit(VanKilled ~ law, Seatbelts,
#'   size = Inf, order = 0, shock = "gamma", feedback = TRUE
#' )
#' set.seed(1)
#' post <- renewal_posterior(fit)
#' post
#' plot(post)
#'
#' # The chance that the law lowered the deaths
#' mean(post$draws[, "law"] < 0)
#'
#' # A sceptic's prior
#' sceptic <- list(law = function(x) dnorm(x, 0, 0.1, log = TRUE))
#' coef(renewal_posterior(fit, prior = sceptic, method = "normal"))
#' @export
renewal_posterior <- function(fit, draws = 1000, prior = list(),
                              method = "auto", cl = NULL) {
  fit <- check_fit(fit)
  if (is_quasi(fit)) {
    stop_unsupported(
      "`fit` has a quasi-likelihood, which gives no posterior. Use ",
      "`renewal_boot()`, or refit with `method = \"exact\"`."
    )
  }
  count <- check_count(draws, "draws", 2, 1e6)
  check_cells(count * length(fit$coefficients), "draws", "The draws")
  method <- check_choice(method, "method", c("auto", "normal"))
  check_cluster(cl)
  problem <- fit_problem(fit)
  priors <- fit$priors %||% default_priors(problem)
  given <- check_priors(prior %||% list(), problem$space)
  later <- names(given) %in% fit$robust$terms
  priors$given <- given[!later]
  sample <- if (free_count(fit) == 0) {
    list(phi = matrix(0, count, 0), ess = numeric())
  } else if (method == "normal") {
    normal_sample(
      fit_modes(fit, problem, priors, FALSE)[[1]], problem$space, count
    )
  } else {
    weighted_sample(
      fit_modes(fit, problem, priors, TRUE), problem, priors, count, cl
    )
  }
  widened <- robust_draws(
    coefficient_rows(problem$space, sample$phi), fit, given[later]
  )
  priors$given <- given
  ess <- pmin(sample$ess, widened$ess)
  new_object(class = "renewal_posterior", list(
    draws = widened$draws,
    ess = stats::setNames(ess, problem$space$box$names),
    fit = fit, method = method, priors = priors
  ))
}

check_posterior <- function(x, name = "object") {
  x <- check_object(
    x, name, "renewal_posterior", "a posterior from `renewal_posterior()`"
  )
  x$fit <- check_fit(x$fit %||% stop_damaged("fit"))
  check_parts(c(
    draws = is.matrix(x$draws) && is.double(x$draws) && nrow(x$draws) > 0 &&
      !anyNA(x$draws) && identical(colnames(x$draws), names(x$fit$coefficients))
  ))
  x
}

#' Forecast and simulate from a posterior
#'
#' As for a fit, but mixed over the draws, so that the coefficients' uncertainty
#' is included. The exact distributions of all the draws are averaged where that
#' takes seconds, and otherwise paths are simulated from each.
#'
#' @param object A posterior from [renewal_posterior()].
#' @param engine `"auto"`, `"exact"` or `"simulated"`.
#' @inheritParams predict.renewal_fit
#' @inheritParams renewal_sim
#' @param n The length of each series; by default that of the data.
#' @return What [predict.renewal_fit()] and [simulate()][renewal_sim] give for a
#'   fit. Each simulated series has a draw of its own, which all its keys share.
#'   A forecast's `fitted` means are those of the fit.
#' @examples
#' fit <- renewal_fit(discoveries[1:15], size = Inf, order = 0, shock = "gamma")
#' post <- renewal_posterior(fit, draws = 200)
#' predict(post, n.ahead = 2)
#' simulate(post, nsim = 3, n.ahead = 2)
#' @export
predict.renewal_posterior <- function(object, n.ahead = 1, newdata = NULL,
                                      level = c(80, 95), pmf = TRUE,
                                      engine = "auto", ..., size = NULL,
                                      cumulative = FALSE) {
  check_no_dots(...)
  x <- check_posterior(object)
  series_ahead <- fit_series_ahead(
    x$fit, if (!missing(n.ahead)) list(n.ahead), newdata, size
  )
  forecast <- forecast_series(
    x$fit, series_ahead, level, if (!missing(pmf)) check_flag(pmf, "pmf"),
    engine, cumulative, x$draws
  )
  forecast$method <- paste0(forecast$method, ", mixed over its posterior")
  forecast
}

#' @rdname predict.renewal_posterior
#' @export
simulate.renewal_posterior <- function(object, nsim = 1, seed = NULL,
                                       n = length(object$fit$y), ...,
                                       n.ahead = NULL, newdata = NULL,
                                       size = NULL) {
  check_no_dots(...)
  x <- check_posterior(object)
  simulate_fit(
    x$fit, nsim, seed, if (!missing(n)) n, n.ahead, newdata, size, x$draws
  )
}

#' Read a posterior
#'
#' @param x,object A posterior from [renewal_posterior()].
#' @param parm The coefficients, by name or position. By default all, or for
#'   `plot()` the first twelve that are not held.
#' @param level,conf.level The probability of each central interval.
#' @param conf.int Whether to add intervals.
#' @param exponentiate Whether to give the covariates and harmonics as odds or
#'   rate ratios. Their standard deviations stay on the log scale.
#' @param digits Significant digits to print.
#' @param ... For `plot()`, graphical parameters; otherwise unused.
#' @return `coef()` and `vcov()` give the posterior's mean and covariance, and
#'   `confint()` its quantiles. `tidy()` has the same in a data frame, with
#'   `ess`. `summary()` gives a list with a table of `coefficients`, the
#'   covariates' `ratios` and the `priors` in words. `plot()` draws each
#'   posterior over its prior. The posterior package's `as_draws()` takes one
#'   too, but cannot see that the draws were resampled, so its effective sizes
#'   are too large. Use `ess`.
#' @seealso [predict.renewal_posterior()] to forecast from it.
#' @examples
#' fit <- renewal_fit(discoveries, size = Inf, shock = "gamma", order = 1)
#' post <- renewal_posterior(fit, method = "normal")
#' summary(post)
#' confint(post, "h1")
#' tidy(post, conf.int = TRUE)
#' @export
summary.renewal_posterior <- function(object, level = 0.95, ...) {
  check_no_dots(...)
  x <- check_posterior(object)
  limits <- stats::confint(x, level = level)
  median <- apply(x$draws, 2, stats::median)
  slopes <- names(x$fit$design$centre)
  ratios <- exp(cbind(median, limits)[slopes, , drop = FALSE])
  colnames(ratios)[1] <- ratio_name(x$fit$spec)
  structure(
    list(
      coefficients = cbind(
        Mean = colMeans(x$draws), SD = apply(x$draws, 2, stats::sd),
        Median = median, limits, ESS = unname(x$ess[colnames(x$draws)])
      ),
      ratios = ratios, priors = prior_words(x$priors, fit_space(x$fit)),
      heading = c(fit_words(x$fit), paste0(
        big_number(nrow(x$draws)), " draws from the posterior",
        if (x$method == "normal") "'s normal approximation"
      )),
      short = x$method != "normal" &&
        any(x$ess < min(posterior_limits[["ess"]], nrow(x$draws)))
    ),
    class = "summary.renewal_posterior"
  )
}

#' @export
print.summary.renewal_posterior <- function(x, digits = 4, ...) {
  for (line in x$heading) say(line)
  values <- x$coefficients
  values[] <- significant(values, digits)
  ess <- x$coefficients[, "ESS"]
  values[, "ESS"] <- ifelse(is.na(ess), "(fixed)", round(ess))
  ratios <- x$ratios
  ratios[] <- significant(ratios, digits)
  for (table in Filter(length, list(values, ratios))) {
    cat("\n")
    print(table, quote = FALSE, right = TRUE, print.gap = 2)
  }
  if (length(x$priors) > 0) {
    cat(
      "\nPriors:\n",
      paste0("  ", format(names(x$priors)), "  ", x$priors, "\n"), sep = ""
    )
  }
  if (x$short) say("Note: too few effective draws to trust the intervals.")
  invisible(x)
}

#' @rdname summary.renewal_posterior
#' @export
print.renewal_posterior <- function(x, digits = 4, ...) {
  shown <- summary(x)
  shown$coefficients <- shown$coefficients[, -3, drop = FALSE]
  shown$ratios <- numeric()
  print(shown, digits = digits)
  invisible(x)
}

#' @rdname summary.renewal_posterior
#' @export
coef.renewal_posterior <- function(object, ...) {
  colMeans(check_posterior(object)$draws)
}

#' @rdname summary.renewal_posterior
#' @export
vcov.renewal_posterior <- function(object, ...) {
  stats::cov(check_posterior(object)$draws)
}

#' @rdname summary.renewal_posterior
#' @export
confint.renewal_posterior <- function(object, parm, level = 0.95, ...) {
  check_no_dots(...)
  draws <- check_posterior(object)$draws
  quantile_limits(draws, if (!missing(parm)) parm, level)
}

#' @rdname summary.renewal_posterior
#' @export
tidy.renewal_posterior <- function(x, conf.int = FALSE, conf.level = 0.95, ...,
                                   exponentiate = FALSE) {
  x <- check_posterior(x, "x")
  terms <- colnames(x$draws)
  table <- data.frame(
    term = terms, estimate = colMeans(x$draws),
    std.error = apply(x$draws, 2, stats::sd), ess = unname(x$ess[terms]),
    row.names = NULL
  )
  with_tidy_options(
    table, design_names(x$fit$series[[1]]), conf.int, conf.level, exponentiate,
    function(level) stats::confint(x, level = level)
  )
}

#' @exportS3Method posterior::as_draws
as_draws.renewal_posterior <- function(x, ...) { # nolint: object_name_linter.
  x <- check_posterior(x, "x")
  if (anyDuplicated(x$draws) && length(x$ess) > 0) {
    inform(
      "draws", "These draws are resampled, so some repeat, and the posterior ",
      "package will overstate their effective size. It is ",
      big_number(min(x$ess)), " for the worst coefficient; see `tidy()`."
    )
  }
  posterior::as_draws_matrix(x$draws)
}

#' @rdname summary.renewal_posterior
#' @export
plot.renewal_posterior <- function(x, parm, ...) {
  x <- check_posterior(x, "x")
  free <- names(x$ess)
  parm <- if (missing(parm)) {
    utils::head(free, 12)
  } else {
    check_parm(parm, colnames(x$draws))
  }
  if (length(parm) == 0 || !all(parm %in% free)) {
    stop_argument("parm", parm, "coefficients that are not held")
  }
  if (length(free) > 12 && identical(parm, free[1:12])) {
    inform(
      "series", "Showing 12 of ", length(free),
      " coefficients. Choose others with `parm`."
    )
  }
  columns <- ceiling(sqrt(length(parm)))
  in_panels(length(parm), columns = columns, for (name in parm) {
    draw_posterior(x, name, name == parm[1], ...)
  })
  invisible(x)
}

draw_posterior <- function(x, name, keyed, ...) {
  draws <- x$draws[, name]
  shown <- stats::quantile(draws, c(0.002, 0.995))
  breaks <- seq(shown[1], shown[2], length.out = 26)
  width <- max(diff(breaks)[1], 1e-300)
  height <- tabulate(findInterval(draws, breaks), 25) / length(draws) / width
  at <- seq(shown[1], shown[2], length.out = 101)
  new_panel(list(
    xlim = range(breaks), ylim = with_headroom(c(0, height)), xlab = name,
    ylab = "Density"
  ), ...)
  draw_bars(breaks[-1] - width / 2, height, 0.9 * width)
  graphics::lines(at, prior_curve(x, name, at), col = ink$accent, lwd = 1.5)
  if (keyed) {
    top_legend(
      c("Posterior", "Prior"), col = c(ink$bar, ink$accent), lwd = c(6, 1.5)
    )
  }
}

# The prior density of one coefficient, with the others at their means.
prior_curve <- function(x, name, at) {
  space <- fit_space(x$fit)
  j <- match(name, space$box$names)
  given <- x$priors$given[[name]]
  if (!is.null(given)) {
    density <- function(v) {
      exp(vapply(v, given_density, 0, name = name, density = given))
    }
    ends <- if (space$box$link[j] == "atanh") {
      c(-1, 1)
    } else {
      c(space$box$least[j], space$box$most[j])
    }
    ends[ends > most_size] <- Inf
    total <- tryCatch(
      stats::integrate(density, ends[1], ends[2])$value, error = function(e) 0
    )
    # A density that cannot be normalised is drawn to fill the panel's range.
    shown <- mean(density(at)) * diff(range(at))
    return(density(at) / max(total, shown))
  }
  vapply(at, function(value) {
    values <- replace(colMeans(x$draws), name, value)
    theta <- to_theta(space, values)
    terms <- prior_terms(x$priors, phi_of_theta(space$box, theta))
    exp(terms - log_jacobians(space, theta, values))[j]
  }, 0)
}
