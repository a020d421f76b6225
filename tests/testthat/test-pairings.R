# Every function against every kind of object: it works, or says why it cannot.

lives <- list(
  hazard = lifetime_hazard(paper_hazard), certain = lifetime_hazard(1),
  lattice = lifetime_pmf(c(0, 0.5, 0, 0.5)),
  rational = lifetime_arma(0.4, c(0.3, 0.2)),
  nbinom = lifetime_nbinom(2, 3), weibull = lifetime_weibull(0.7, 2),
  pareto = lifetime_pareto(1.5),
  periodic = lifetime_periodic(list(lifetime_hazard(0.3), lifetime_pareto(2)))
)

test_that("lifetimes", {
  uses <- c(model_uses[1:3], list(
    mean = mean, prob = function(x) renewal_prob(x, 3, c(0.5, 0.5)),
    patterns = renewal_patterns, d = function(x) dlifetime(1, x),
    p = function(x) plifetime(1, x), q = function(x) qlifetime(0.5, x),
    r = function(x) rlifetime(2, x), h = function(x) hlifetime(2, x)
  ))
  expect_setequal(
    exceptions(uses, lives), unsupported(c("d", "p", "q", "r", "h"), "periodic")
  )
})

test_that("models", {
  models <- c(lapply(lives, renewal_model, 3), list(
    shock = hazard_model(shock = 1),
    poisson = renewal_model(lives$pareto, 3, "poisson"),
    negbin = hazard_model(marginal = "negbin", dispersion = 1)
  ))
  expect_setequal(exceptions(model_uses, models), c(
    unsupported("arma", c("lattice", "weibull", "pareto")),
    unsupported(c("agf", "spectrum", "arma"), c("periodic", "shock")),
    unsupported("mgf", "shock"),
    unsupported(c("path", "mgf", "arma"), c("poisson", "negbin"))
  ))
})

test_that("fits", {
  skip_on_cran()
  y <- replace(as.vector(seeded_series(40, c(0.7, 0.2), 4)), 9, NA)
  fit <- function(...) suppressMessages(renewal_fit(...))
  fits <- list(
    exact = fit(y, 4, 1), zeros = fit(0 * y, 4, 1), independent = fit(y, 4, 0),
    fixed = fixed_fit(y, paper_hazard, 4),
    shock = fit(y * (y > 1), 4, 1, shock = TRUE),
    seasonal = fit(y, 4, 1, harmonics = 1, period = 8),
    cls = fit(y, 4, method = "cls"),
    moments = fit(y, 4, method = "yule-walker"),
    huge = fit(seeded_series(40, size = 2e5), 2e5, 2),
    ar = fit(y, 4, 1, "ar"), single = fit(y > 1, 1, lifetime = "weibull"),
    pareto = fit(y, 4, lifetime = "pareto"),
    poisson = fit(y, marginal = "poisson", order = 0)
  )
  uses <- c(model_uses, list(
    predict = function(x) plot(print(predict(x, 2))), forecast = forecast,
    residuals = function(x) residuals(x, "quantile"), confint = confint,
    update = update,
    check = function(x) plot(print(renewal_check(x))),
    states = function(x) plot(print(renewal_states(x))),
    cv = function(x) renewal_cv(x, initial = 39),
    boot = function(x) plot(print(renewal_boot(x, 3))),
    tables = function(x) list(tidy(x), glance(x), augment(x))
  ))
  set.seed(1)
  expect_setequal(exceptions(uses, fits), c(
    unsupported(c("mgf", "agf", "spectrum", "arma"), c("shock", "seasonal")),
    unsupported("acf", "seasonal"), unsupported(c("path", "mgf"), "poisson"),
    unsupported(c("arma", "states"), c("single", "pareto", "poisson")),
    "states huge: too_large"
  ))
})

test_that("plots leave the graphical parameters as they were", {
  pdf(NULL)
  on.exit(dev.off())
  fit <- renewal_fit(replace(rain_data()$seattle[1:40], 5, NA), 7, order = 1)
  par(mfrow = c(1, 2), cex = 0.9, mar = c(3, 3, 1, 1))
  plot(1)
  plot(2:3, log = "xy")
  coordinates <- c("usr", "xaxp", "yaxp", "xlog", "ylog")
  settings <- function() {
    all <- par(no.readonly = TRUE)
    all[setdiff(names(all), c(coordinates, "fig", "mfg"))]
  }
  before <- settings()
  set.seed(1)
  for (x in list(
    fit, fit$model, fit$model$lifetime, predict(fit, 3), renewal_check(fit),
    renewal_states(fit), renewal_arma(fit), renewal_boot(fit, 5)
  )) {
    stream <- .Random.seed
    plot(x, main = "Mine")
    expect_equal(settings(), before)
    expect_identical(.Random.seed, stream)
  }
})
