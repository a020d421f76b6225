# The test of dispersion that a summary, a check and a monitor share.

dispersion_test <- function(fit, steps) {
  rows <- checked_rows(fit)
  r <- steps$pearson[rows]
  shape <- steps$summary[rows, , drop = FALSE]
  excess <- sum(r^2 - 1)
  variance <- sum(shape[, "kurtosis"] - 1)
  absorbed <- if (!identical(fit$spec$size, 1) && all(is.finite(r))) {
    absorbed_by_estimates(fit, steps, r, shape, rows)
  }
  if (isTRUE(absorbed$variance < 0.95 * variance)) {
    excess <- excess - absorbed$excess
    variance <- variance - absorbed$variance
  }
  z <- if (variance > 0) excess / sqrt(variance) else 0
  structure(
    list(
      statistic = c(z = z), p.value = 2 * stats::pnorm(-abs(z)),
      estimate = c(dispersion = mean(r^2)), null.value = c(dispersion = 1),
      alternative = "two.sided", method = "Dispersion test",
      data.name = "Pearson residuals"
    ),
    class = "htest"
  )
}

# Neyman's adjustment: the regression of the statistic on the best estimating
# equations in r and r^2. What is left does not depend, to first order, on how
# the coefficients were estimated.
absorbed_by_estimates <- function(fit, steps, r, shape, rows) {
  problem <- new_problem(fit)
  space <- problem$space
  use <- fit$status[space$free] == "estimated" & !space$box$spread
  if (!any(use)) {
    return(NULL)
  }
  moments_at <- if (steps$engine != "exact" || !has_chain(fit$spec)) {
    moment_function(problem)
  } else {
    function(theta) {
      moved <- which(space$free)[use]
      fit$coefficients[moved] <- to_coefficients(space, theta)[moved]
      fit$model <- problem$model_at(fit$coefficients)
      one_step(fit, engine = "exact")
    }
  }
  theta <- to_theta(space, fit$coefficients)
  centre <- moments_at(theta)
  slopes <- moment_slopes(
    moments_at, theta, centre, rows, space$box, FALSE,
    use = use
  )
  variance <- pmax(centre$variance[rows], least_variance)
  skew <- shape[, "skew"]
  rest <- shape[, "kurtosis"] - 1 - skew^2
  rest[rest < 1e-8 * shape[, "kurtosis"]] <- Inf
  location <- slopes$mean / sqrt(variance)
  spread <- slopes$variance / variance - skew * location
  score <- colSums(location * r + spread * (r^2 - 1 - skew * r) / rest)
  link <- colSums(skew * location + spread * is.finite(rest))
  information <- crossprod(location) + crossprod(spread / sqrt(rest))
  weights <- drop(invert_information(information, use)$inverse %*% link)
  list(excess = sum(weights * score), variance = sum(weights * link))
}

is_overdispersed <- function(test, level = 0.05) {
  isTRUE(test$p.value < level && test$statistic > 0)
}
