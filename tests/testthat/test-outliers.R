# One cell or one series must not spoil a pool.

set.seed(1)
priced <- expand.grid(month = months_from(60), site = 1:20)
priced$x <- runif(1200, 1, 3)
priced$n <- rpois(1200, exp(5 - priced$x))
plan <- expand.grid(month = months_from(62)[61:62], site = 1:20)
plan$x <- c(1, 3)

test_that("a covariate's effect is measured within each series", {
  moves <- list(
    function(x, site) x + 10 * site,
    function(x, site) x * ifelse(site > 17, 100, 1)
  )
  for (move in moves) {
    ahead <- forecast_months(
      transform(priced, x = move(x, site)), formula = n ~ x,
      newdata = transform(plan, x = move(x, site))
    )
    expect_ratio(ahead$pred, exp(5 - plan$x), 1.25)
  }
})

test_that("one bad cell moves no series, and is noted", {
  priced$pop <- plan$pop <- 5e4
  cells <- list(
    list("x", 1190, 250), list("x", 30, -99), list("n", 1200, 9999),
    list("n", 610, 1e6), list("pop", 1170, 5e10), list("pop", 58, 5)
  )
  for (cell in cells) {
    data <- priced[-(61:75), ]
    data[as.character(cell[[2]]), cell[[1]]] <- cell[[3]]
    ahead <- forecast_months(
      data, formula = n ~ x + offset(log(pop)), newdata = plan
    )
    expect_ratio(ahead$pred, exp(5 - plan$x), 1.25)
    noted <- ahead$notes$site[grepl("mistake", ahead$notes$note)]
    expect_identical(noted, priced$site[cell[[2]]])
  }
})

test_that("a fit keeps an outlier and warns of it", {
  set.seed(1)
  y <- replace(rpois(60, 50), 20, 9999)
  fit <- expect_caution(renewal_fit(y, Inf, 0), "outlier", "9,999")
  expect_close(coef(fit), mean(y), 1e-3)
})

test_that("spikes that recur or are shared are no outliers", {
  set.seed(1)
  yearly <- ts(rpois(36, rep(c(rep(10, 11), 900), 3)), frequency = 12)
  shared <- matrix(rpois(720, replace(rep(10, 60), 30, 900)), 60)
  for (y in list(yearly, shared, rnbinom(200, 0.3, mu = 20))) {
    notes <- forecast_counts(y, members = "regression")$notes$note
    expect_false(any(grepl("taken for a mistake", notes)))
  }
})

test_that("a backtest scores an outlier as it was observed", {
  data <- site_months()
  data$n[35] <- 9999
  scores <- renewal_cv(forecast_months(data), origins = 2)
  expect_setequal(scores$observed[scores$site == "a"], data$n[35:36])
  expect_ratio(scores$pred, 100, 1.1)
})

test_that("an offset that lacks its logarithm is refused", {
  data <- transform(site_months(), pop = 2000 + 3 * 0:35)
  expect_refusal(
    forecast_months(
      data, formula = n ~ offset(pop), newdata = data.frame(pop = 2210)
    ),
    "data", "offset\\(log\\(pop\\)\\)"
  )
})

test_that("constant series leave the others' season alone", {
  set.seed(1)
  mu <- outer(exp(0.4 * sinpi(1:60 / 6)), exp(runif(20, 2, 5)))
  y <- cbind(matrix(rnbinom(1200, 30, mu = mu), 60), matrix(1e6, 60, 5))
  ahead <- forecast_counts(ts(y, frequency = 12), n.ahead = 6)
  expect_ratio(ahead$pred[1:120], c(mu[1:6, ]), 1.2)
})

test_that("a row of sums is not found in noise", {
  set.seed(24)
  expect_no_warning(forecast_counts(matrix(rnbinom(432, 1, mu = 50), 12, 36)))
})
