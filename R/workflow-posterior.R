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
