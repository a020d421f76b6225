life <- lifetime_hazard(paper_hazard)
model <- renewal_model(life, 4)
y <- c(1, 2, 0, 3, 1, 2, 2, NA, 1, 0, 3, 2)
data <- data.frame(y, x = sin(1:12))
fit <- renewal_fit(y, 4, order = 1)
with_x <- renewal_fit(y ~ x, data, 4, order = 0)
set.seed(1)
boot <- renewal_boot(with_x, 4)
post <- renewal_posterior(with_x, 10, method = "normal")

# A valid call of each function, with every argument given.
sites <- panel_data()[c(35:40, 65:70), ]
ahead <- renewal_forecast(
  y ~ 1, sites, Inf, 2, index = date, key = site, members = "regression"
)

reports <- data.frame(
  day = days_from(20), entered = days_from(20) + rep(0:1, each = 20),
  site = "a", n = c(3, 5, 4, 6, 2)
)

leveled <- renewal_fit(y ~ (1 | site), sites, Inf, order = 0)

calls <- list(
  lifetime_hazard = list(hazard = 0.3),
  lifetime_pmf = list(prob = 0.5, ratio = 0.5),
  lifetime_rational = list(numerator = c(0, 0.5), denominator = c(1, -0.5)),
  lifetime_arma = list(prob = 0.4, ar = 0.5, ma = -0.1),
  lifetime_nbinom = list(shape = 2, mean = 3),
  lifetime_weibull = list(shape = 2, scale = 3),
  lifetime_pareto = list(shape = 2, scale = 3),
  lifetime_periodic = list(lifetimes = list(life, life)),
  dlifetime = list(x = 1, lifetime = life, log = FALSE),
  plifetime = list(q = 1, lifetime = life, lower.tail = TRUE, log.p = FALSE),
  qlifetime = list(p = 0.5, lifetime = life, lower.tail = TRUE, log.p = FALSE),
  rlifetime = list(n = 2, lifetime = life),
  hlifetime = list(x = 1, lifetime = lifetime_nbinom(2, 3)),
  renewal_prob = list(lifetime = life, lag.max = 3, delay = "none", season = 1),
  renewal_patterns = list(lifetime = life, width = 2, season = 1),
  renewal_model = list(
    lifetime = life, size = 3, marginal = "binomial", dispersion = NULL,
    shock = 0, latent = c(sd = 0.5, ar = 0.5), zeros = 0.1, init = "frozen"
  ),
  renewal_open = list(
    arrivals = 2, hazard = 0.3, shock = 0.1, latent = c(sd = 0.5, ar = 0.5),
    zeros = 0.1
  ),
  renewal_sim = list(
    model = model, n = 3, start = 1, frequency = 1, delay = "none",
    units = FALSE
  ),
  drenewal = list(y = y, model = model, log = TRUE, season = 1),
  renewal_mgf = list(s = 1, model = model, log = FALSE, season = 1),
  renewal_acf = list(model = model, lag.max = 2, type = "partial"),
  renewal_agf = list(model = model, z = 1),
  renewal_spectrum = list(model = model, freq = 0.1),
  renewal_arma = list(model = model),
  renewal_fit = list(
    y = y, size = 4, order = 0, lifetime = "hazard", marginal = "binomial",
    shock = FALSE, harmonics = 1, period = 5, method = "auto", fixed = NULL,
    start = NULL, control = list()
  ),
  renewal_fit = list(formula = y ~ x, data = data, size = 4, order = 0),
  renewal_fit = list(
    formula = y ~ 1, data = panel_data()[c(1:8, 41:46), ], size = Inf,
    order = 0, latent = FALSE, zeros = TRUE, init = "frozen", index = "date",
    key = "site", absent = "missing"
  ),
  renewal_auto = list(
    y = y, size = 4, order = 0, shock = FALSE, latent = FALSE, zeros = FALSE,
    harmonics = 0, criterion = "aic", trace = FALSE, cl = NULL
  ),
  renewal_open = list(
    arrivals = 2, shock_law = "gamma", feedback = c(sd = 0.5, decay = 0.5)
  ),
  renewal_fit = list(
    y = y, size = Inf, order = 0, shock = "gamma", feedback = TRUE, skip = 1
  ),
  renewal_posterior = list(
    fit = fit, draws = 5, prior = list(h1 = sqrt), method = "normal", cl = NULL
  ),
  renewal_effect = list(
    x = post, newdata = data.frame(x = 0), level = 90, type = "conditional"
  ),
  renewal_forecast = list(
    y = y, size = Inf, n.ahead = 1, newdata = NULL, level = 80,
    cumulative = FALSE, period = 4, cl = NULL, pmf = TRUE
  ),
  renewal_forecast = list(
    formula = y ~ 1, data = panel_data()[c(1:8, 41:46), ], size = Inf,
    index = "date", key = "site", absent = "missing"
  ),
  predict = list(post, newdata = data[12, ], level = 80, engine = "auto"),
  confint = list(post, parm = 1, level = 0.9),
  quantile = list(predict(fit), probs = 0.5),
  renewal_forecast = list(
    y = y, size = Inf, pool = TRUE, members = "regression", weeks = NULL
  ),
  simulate = list(ahead, nsim = 2, seed = 1),
  aggregate = list(ahead, by = "site", over = "year", observed = TRUE),
  update = list(ahead, data = sites, n.ahead = 1, refit = FALSE),
  accuracy = list(ahead, actual = 1:4, probs = 0.5),
  summary = list(accuracy(ahead, 1:4), by = "site"),
  plot = list(ahead, actual = 1:4, type = "forecast", key = "a"),
  renewal_cv = list(fit = ahead, n.ahead = 1, origins = 1, probs = 0.5),
  renewal_counts = list(
    data = reports, index = "day", key = "site", reported = "entered",
    over = "week", count = "n"
  ),
  renewal_nowcast = list(
    formula = n ~ 1, data = reports, index = "day", reported = "entered",
    size = Inf, n.back = 2, n.ahead = 1, as_of = "2024-01-19", max_delay = 1
  ),
  renewal_holidays = list(
    holidays = "2024-01-01", from = "2024-01-01", to = "2024-12-31"
  ),
  renewal_forecast = list(
    formula = n ~ 1, data = reports[1:20, ], size = Inf, index = "day",
    holidays = "2024-12-25", members = "regression"
  ),
  renewal_effect = list(x = ahead, newdata = 1:4, level = 90),
  quantile = list(ahead, share = FALSE),
  renewal_hub = list(
    ahead = ahead, target = "y", reference_date = "2022-05-31", probs = 0.5,
    samples = 1, horizons = 0:1
  ),
  renewal_check = list(fit = fit, bins = 5, lag = 2, engine = "auto"),
  renewal_states = list(fit = fit),
  count_range = list(lower = 1:2, upper = 3, least = 0),
  renewal_monitor = list(
    fit = fit, newdata = 1:3, alpha = 0.1, chart = "cusum", shift = 2, arl = 3,
    clean = TRUE
  ),
  plot = list(renewal_monitor(fit, 1:3), history = 2),
  renewal_select = list(
    y = y, size = 4, order = 0, shock = FALSE, criterion = "aic", cl = NULL,
    latent = FALSE, zeros = FALSE, harmonics = 0
  ),
  renewal_cv = list(
    fit = fit, n.ahead = 1, initial = 11, cl = NULL, refit = FALSE
  ),
  renewal_boot = list(
    fit = with_x, replicates = 2, cl = NULL, statistic = coef
  ),
  renewal_boot = list(fit = leveled, method = "jackknife", cluster = "site"),
  ranef = list(object = leveled), renewal_open = list(1, level_sd = 0.5),
  renewal_sim = list(model = model, n = 3, offset = 1),
  confint = list(renewal_arma(update(fit, order = 0)), parm = 1, level = 0.9),
  renewal_select = list(
    y = y, size = 4, order = 0, lifetime = c("hazard", "ar")
  ),
  forecast = list(with_x, h = 1, level = 80, newdata = data[12, ]),
  forecast = list(with_x, fan = TRUE, xreg = 0.5, size = 4),
  tidy = list(with_x, conf.int = TRUE, conf.level = 0.9, exponentiate = TRUE),
  fitted = list(with_x, type = "marginal", newdata = data),
  predict = list(fit, size = 4, cumulative = FALSE),
  simulate = list(with_x, n.ahead = 1, newdata = data[1, ], size = 4),
  drop1 = list(with_x, test = "Chisq", k = 2), glance = list(fit),
  augment = list(fit, data = data),
  predict = list(
    with_x, n.ahead = 1, newdata = data[12, ], level = 80, pmf = TRUE,
    engine = "auto"
  ),
  simulate = list(fit, nsim = 1, seed = 1, n = 3),
  simulate = list(model, nsim = 1, seed = 1, n = 3),
  residuals = list(fit, type = "quantile", engine = "auto"),
  confint = list(with_x, parm = 1, level = 0.9, method = "wald"),
  confint = list(boot, parm = 1, level = 0.9),
  update = list(with_x, formula. = . ~ 1, data = data, evaluate = TRUE),
  anova = list(fit, other = update(fit, order = 0), test = "LRT"),
  plot = list(fit, which = 1:2, level = 80, lag.max = 2),
  plot = list(life, ages = 1:3), plot = list(predict(fit), history = 3)
)

test_that("every exported function is among those tried", {
  # A model definition is read only when fabletools fits it.
  expect_identical(
    setdiff(getNamespaceExports("renewalts"), names(calls)), "RENEWAL"
  )
})

test_that("any argument, bad or absent, works or gets a classed error", {
  skip_on_cran()
  faults <- character()
  for (i in seq_along(calls)) {
    good <- calls[[i]]
    expect_identical(outcome(do.call(names(calls)[i], good)), "ok")
    for (at in which(nzchar(names(good)))) {
      tries <- c(
        lapply(junk, function(x) replace(good, at, list(x))), list(good[-at])
      )
      # Without these the defaults would take long, or the rest would shift.
      if (names(good)[at] %in% c("replicates", "formula")) {
        tries <- tries[-length(tries)]
      }
      seen <- vapply(
        tries, function(args) outcome(do.call(names(calls)[i], args)), ""
      )
      bad <- which(
        !grepl("^(ok|renewalts_error_)", seen) | grepl("damaged", seen)
      )
      faults <- c(
        faults,
        sprintf(
          "%s(%s #%d) %s", names(calls)[i], names(good)[at], bad, seen[bad]
        )
      )
    }
  }
  expect_identical(faults, character())
})

test_that("a function or raw bytes are refused for every argument, by name", {
  skip_on_cran()
  for (i in seq_along(calls)) {
    for (name in setdiff(names(calls[[i]]), "")) {
      for (value in list(sum, as.raw(1))) {
        args <- replace(calls[[i]], name, list(value))
        expect_error(
          do.call(names(calls)[i], args), if (name != "other") name,
          class = "renewalts_error", label = paste(names(calls)[i], name)
        )
      }
    }
  }
})

test_that("an error names the argument, the value and the remedy", {
  error <- expect_refusal(
    renewal_model(life, 2.5), "argument",
    "`size` must be a whole number.*not 2.5"
  )
  expect_identical(error$argument, "size")
  expect_refusal(
    renewal_fit(y, 4, shock = 0.5, order = 1), "argument", "fixed = c\\(shock"
  )
})

test_that("a damaged lifetime or model is reported as such", {
  damage <- list(NULL, NA_real_, "a", -1, list(1))
  lives <- list(
    life, lifetime_weibull(2, 3), lifetime_nbinom(2, 3),
    lifetime_arma(0.4, c(0.3, 0.2)),
    lifetime_periodic(list(life, life))
  )
  for (object in c(lives, list(model))) {
    for (field in setdiff(names(object), "dispersion")) {
      seen <- vapply(damage, function(value) {
        object[field] <- list(value)
        outcome({
          if (!inherits(object, "renewal_model")) {
            object <- renewal_model(object, 2)
          }
          renewal_sim(object, 3)
        })
      }, "")
      expect_match(seen, "^renewalts_error_(damaged|argument)$")
    }
  }
  expect_refusal(print(replace(life, "format", 2L)), "unsupported", "later")
})

test_that("a damaged fit gives an R error or an answer, and R lives on", {
  skip_on_cran()
  uses <- list(
    print, function(x) predict(x, newdata = data[1, ]), renewal_states, simulate
  )
  for (field in names(with_x)) {
    for (value in list(NULL, NaN, "a", list(), matrix(1, 2, 2))) {
      broken <- with_x
      broken[field] <- list(value)
      seen <- vapply(uses, function(use) outcome(use(broken)), "")
      if (field %in% c(
        "model", "y", "series", "design", "method", "vcov", "coefficients"
      )) {
        expect_match(seen, "^renewalts_error_(damaged|argument)$")
      }
    }
  }
})
