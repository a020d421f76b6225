data <- panel_data()
future <- panel_data(future = TRUE)
fit <- renewal_fit(y ~ x, data[sample(nrow(data)), ], n,
  latent = TRUE, index = date, key = site, order = 1
)

# Each site alone, with the shared coefficients. Hazards refer to the mean of
# the covariate, so here it enters as an offset.
alone <- lapply(split(data, data$site), function(rows) {
  slope <- coef(fit)[["x"]]
  centre <- mean(data$x)
  renewal_fit(y ~ offset(slope * (x - centre)), rows, n,
    latent = TRUE, index = date, fixed = coef(fit)[names(coef(fit)) != "x"]
  )
})
each_site <- function(f) unlist(Map(f, alone, split(future, future$site)))

test_that("series with a key are independent and share coefficients", {
  expect_close(logLik(fit), sum(each_site(function(x, ...) logLik(x))), 1e-6)
  expect_identical(nobs(fit), sum(!is.na(data$y)))
  share <- cbind(y, n - y) ~ site + x
  expect_close(
    logLik(renewal_fit(share, data, order = 0, key = site)),
    logLik(glm(share, binomial, data)), 1e-6
  )
})

test_that("results are each series' own, in long form", {
  expect_close(fitted(fit)$fitted, each_site(function(x, ...) fitted(x)), 1e-6)
  ahead <- as.data.frame(predict(fit, newdata = future[4:1, ]))
  expect_identical(ahead$site, future$site)
  expect_identical(ahead$index, future$date)
  expect_close(
    ahead$pred, each_site(function(x, new) predict(x, newdata = new)$pred), 1e-6
  )
  expect_close(
    renewal_states(fit)$latent$mean,
    each_site(function(x, ...) renewal_states(x)$latent[, "mean"]), 1e-6
  )
  scores <- renewal_cv(fit, initial = 39, refit = FALSE)
  expect_close(scores$log, each_site(function(x, ...) {
    renewal_cv(x, initial = length(x$y) - 1, refit = FALSE)$log
  }), 1e-6)
  expect_true(all(simulate(fit)$sim_1 <= data$n))
})

test_that("a lag stays within its series", {
  data$before <- ave(data$x, data$site, FUN = function(x) c(NA, x[-length(x)]))
  lagged <- suppressMessages(
    renewal_fit(y ~ lag(x), data, 12, key = site, order = 1)
  )
  direct <- renewal_fit(
    y ~ before, data[!is.na(data$before), ], 12, key = site, order = 1
  )
  expect_close(coef(lagged), coef(direct), 1e-6)
})

test_that("a level for each series has glm's estimates and errors", {
  set.seed(1)
  data <- data.frame(id = factor(rep(1:12, each = 15)), x = rnorm(180))
  data$y <- replace(rpois(180, as.integer(data$id) * exp(0.3 * data$x)), 7, NA)
  fit <- renewal_fit(y ~ x + id, data, Inf, order = 0, key = id)
  model <- glm(y ~ x + id, poisson, data, control = list(epsilon = 1e-12))
  expect_close(coef(fit)[-1], coef(model)[-1], 1e-4)
  expect_close(vcov(fit)[-1, -1], vcov(model)[-1, -1], 1e-4)
  data$half <- data$id %in% 1:6
  expect_refusal(
    renewal_fit(y ~ id + half, data, Inf, key = id, order = 1), "data",
    "`halfTRUE` is aliased"
  )
})

test_that("levels keep glm's coding beside terms that vary, and forecast", {
  set.seed(2)
  data <- data.frame(id = rep(letters[1:9], 12 + 1:9), n = 20)
  data$x <- rnorm(nrow(data))
  data$t <- sequence(12 + 1:9)
  data$kind <- sample(c("u", "v", "w"), nrow(data), TRUE)
  data$north <- data$id < "e"
  data$y <- rbinom(nrow(data), 20, plogis(data$x / 2 + data$north / 2))
  new <- data[!duplicated(data$id, fromLast = TRUE), ]
  new$t <- new$t + 1
  for (right in c("id + kind + north:x", "x * id", "id", "kind + id:kind")) {
    fit <- renewal_fit(
      reformulate(right, "y"), data, 20, order = 0, key = id, index = t,
      harmonics = 1, period = 5
    )
    model <- glm(
      reformulate(
        c("cospi(2 * t / 5)", "sinpi(2 * t / 5)", right), "cbind(y, n - y)"
      ), binomial, data
    )
    expect_close(unname(coef(fit)[-1]), unname(coef(model)[-1]), 1e-3)
    expect_close(c(logLik(fit)), c(logLik(model)), 1e-6)
    expect_close(
      as.vector(predict(fit, newdata = new)$pred),
      20 * unname(predict(model, new, "response")), 1e-3
    )
  }
})

test_that("a fit with a level for each series grows with them, not the times", {
  weight <- function(times) {
    data <- data.frame(id = factor(rep(1:100, each = times)), y = 1:2)
    length(serialize(renewal_fit(y ~ id, data, Inf, 0, key = id), NULL))
  }
  # A whole design would take 8 bytes for each of 99 columns of 4,000 more rows.
  expect_lt(weight(50) - weight(10), 8 * 99 * 4000 / 5)
})

test_that("a missing key is named by its row, and a long key prints well", {
  data <- data.frame(
    time = 1:20, countries_and_territories = rep(c("a", "b"), each = 20),
    y = c(rep(0:1, c(19, 1)), 1000 + 1:20)
  )
  ahead <- renewal_forecast(y ~ 1, data, Inf,
    index = time, key = countries_and_territories, members = "regression"
  )
  lines <- capture.output(print(ahead))
  expect_match(lines, "^ *countries.*Hi 95$", all = FALSE)
  data[7, 2] <- NA
  expect_error(
    renewal_counts(data, time, countries_and_territories),
    "`key` has no value at position 7. Fill"
  )
})
