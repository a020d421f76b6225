# As test-pairings.R, for every kind of total and effect, dates and keys.

test_that("wider models", {
  slow <- c(sd = 0.5, ar = 0.6)
  models <- list(
    open = renewal_open(2, c(0.4, 0.2)), poisson = renewal_open(2),
    open_shock = renewal_open(2, 0.4, shock = 0.3),
    open_all = renewal_open(2, 0.4, 0.3, slow, 0.1),
    varying = hazard_model(size = c(3, 0, 5, 2, 4)),
    latent = hazard_model(latent = slow), zeros = hazard_model(zeros = 0.2),
    frozen = hazard_model(shock = 1, init = "frozen")
  )
  uses <- utils::modifyList(model_uses, list(
    path = function(x) drenewal(c(1, 0, NA, 1, 2), x),
    sim = function(x) renewal_sim(x, 5), mean = mean,
    simulate = function(x) simulate(x, 2, n = 5),
    units = function(x) renewal_sim(x, 5, units = TRUE)
  ))
  mixed <- setdiff(names(models), c("open", "poisson"))
  expect_setequal(exceptions(uses, models), c(
    unsupported(c("agf", "spectrum", "arma"), mixed),
    unsupported(c("units", "mgf"), names(models)),
    unsupported("acf", "varying")
  ))
})

test_that("wider fits", {
  skip_on_cran()
  data <- panel_data()
  one <- data[data$site == "a", ]
  fit <- function(..., order = 1) {
    suppressMessages(renewal_fit(..., order = order))
  }
  fits <- list(
    open = fit(one$y, Inf),
    open_zeros = fit(one$y, Inf, order = 0, zeros = TRUE),
    open_all = fit(y ~ x, one, Inf, shock = TRUE, latent = TRUE, index = date),
    varying = fit(cbind(y, n - y) ~ x, one, index = date),
    latent = fit(y ~ 1, one, 12, latent = TRUE, harmonics = 1, index = date),
    lagged = fit(y ~ lag(x), one, Inf, index = date),
    frozen = fit(one$y, 12, shock = TRUE, init = "frozen"),
    keyed = fit(y ~ x, data, 12, index = date, key = site),
    keyed_all = fit(y ~ site, data, n, latent = TRUE, index = date, key = site),
    auto = renewal_auto(y ~ 1, data, Inf, index = date, key = site)
  )
  future <- function(x) {
    rows <- panel_data(future = TRUE)
    if (length(x$series) == 1) rows <- rows[rows$site == "a", ]
    if (!is.null(x$call$data)) rows
  }
  uses <- c(model_uses[c("print", "summary", "plot", "simulate")], list(
    predict = function(x) plot(print(predict(x, 2, future(x)))),
    table = function(x) as.data.frame(predict(x, 2, future(x))),
    total = function(x) print(predict(x, 2, future(x), cumulative = TRUE)),
    paths = function(x) simulate(x, 2, n.ahead = 2, newdata = future(x)),
    forecast = function(x) forecast(x, 2, newdata = future(x)),
    marginal = function(x) fitted(x, type = "marginal"),
    residuals = function(x) residuals(x, "quantile"),
    confint = function(x) confint(x, 1), update = update,
    anova = function(x) print(anova(update(x, order = 0), x)),
    check = function(x) plot(print(renewal_check(x))), tsdiag = tsdiag,
    states = function(x) plot(print(renewal_states(x))),
    cv = function(x) renewal_cv(x, 2, initial = 37),
    boot = function(x) plot(print(renewal_boot(x, 3))),
    tables = function(x) list(tidy(x), glance(x), augment(x)),
    frames = function(x) list(model.frame(x), model.matrix(x), df.residual(x)),
    drop1 = drop1, accuracy = generics::accuracy,
    saved = function(x) print(unserialize(serialize(x, NULL)))
  ))
  set.seed(1)
  expect_setequal(exceptions(uses, fits), c(
    unsupported(c("forecast", "accuracy"), c("keyed", "keyed_all", "auto")),
    unsupported("drop1", c("open", "open_zeros", "frozen")),
    unsupported("anova", c("open_zeros", "auto"))
  ))
})
