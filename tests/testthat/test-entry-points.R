# The arguments of one call of each C entry point, caught by running copies of
# the package's functions with a .Call() that takes notes.
recorded_calls <- function(total) {
  home <- asNamespace("renewalts")
  copy <- list2env(list(total = total), parent = home)
  seen <- list()
  copy[[".Call"]] <- function(routine, ...) {
    seen[[routine$name]] <<- list(routine, ...)
    base::.Call(routine, ...)
  }
  for (name in ls(home)) {
    if (is.function(home[[name]])) {
      copy[[name]] <- `environment<-`(home[[name]], copy)
    }
  }
  copy$regression_member <- lapply(home$regression_member, function(x) {
    if (is.function(x)) `environment<-`(x, copy) else x
  })
  eval(envir = copy, quote({
    y <- c(1, 0, NA, 1, 1, 0, 1, 0)
    life <- lifetime_arma(0.4, c(0.3, 0.2))
    renewal_patterns(life)
    shocked <- renewal_model(lifetime_hazard(c(0.2, 0.75, 0.3)), 3, shock = 1)
    fit <- renewal_fit(y, 3, 2, shock = TRUE, control = list(starts = 0))
    for (engine in c(
      "exact", "particle", "matched"
    )) {
      predict(fit, engine = engine)
    }
    renewal_states(fit)
    predict(
      renewal_fit(y, 1, lifetime = "pareto", fixed = c(shape = 2, scale = 1))
    )
    renewal_fit(y, marginal = "poisson", method = "gaussian", order = 0)
    renewal_acf(renewal_model(lifetime_periodic(list(life, life)), 2), 3)
    renewal_acf(shocked, 3, "partial")
    renewal_arma(renewal_model(life, 2))
    renewal_spectrum(renewal_model(life, 2), 0.1)
    renewal_sim(renewal_model(life, 2), 5)
    renewal_sim(shocked, 5)
    drenewal(y, shocked)
    run_filter(fit_model_data(fit)[[1]], "verified", TRUE, work = raw(600))
    simulate(fit, n.ahead = 2)
    simulate(
      renewal_fit(y, 2, lifetime = "pareto", method = "gaussian"),
      n.ahead = 2
    )
    renewal_arma(renewal_open(1, c(0.3, 0.2)))
    renewal_states(renewal_fit(y, Inf,
      shock = "gamma", feedback = TRUE, control = list(starts = 0), order = 1
    ))
    wide <- function() {
      fit <- renewal_fit(y, total,
        shock = TRUE, latent = TRUE, zeros = TRUE, fixed = c(
          h1 = 0.3, if (total[1] == Inf) c(arrivals = 0.4) else c(h2 = 0.4),
          shock = 0.2, latent_sd = 0.3, latent_ar = 0.5, zeros = 0.1
        )
      )
      predict(fit, size = total[1])
      renewal_states(fit)
      simulate(fit, n.ahead = 2, size = total[1])
      fitted(fit, type = "marginal")
      renewal_acf(renewal_open(1, 0.3, latent = c(sd = 0.3, ar = 0.5)), 2)
      run_filter(fit_model_data(fit)[[1]], "verified", TRUE)
    }
    if (!is.null(total)) wide()
    if (is.null(total)) {
      two <- data.frame(y = c(y, y + 2), x = sin(1:16), id = rep(1:2, each = 8))
      ahead <- renewal_forecast.formula(
        y ~ x, two, Inf, newdata = data.frame(x = 0), key = id,
        period = 2, members = "regression"
      )
      simulate.renewal_forecast(ahead)
      renewal_monitor(ahead, two[c(5, 13), ])
      late <- data.frame(t = rep(1:9, 2), when = c(1:9, 2:10), y = 1:2)[-18, ]
      renewal_forecast.formula(
        y ~ 1, late, Inf, 0, index = t, reported = when, n.back = 1
      )
      short <- renewal_fit(
        count_range(c(1, 0, 2), c(1, 2, 2)), 3, fixed = c(h1 = 0.5, h2 = 0.3)
      )
      renewal_monitor(short, 1:2, chart = "cusum", arl = 2)
      law <- curves_of_draws(matrix(c(0, 3, 1, 50), 2))
      curves_of_mixture(law, law, c(0.5, 0))
      curves_with_spikes(
        law, list(chance = c(0.1, 0), centre = c(4, 4), spread = c(1, 1))
      )
      renewal_forecast(
        count_range(c(3, 5, 2, 5), c(3, Inf, 2, Inf)), Inf,
        members = "regression"
      )
    }
  }))
  seen
}

set.seed(1)
# The entry points of the wider model are met with each kind of total.
recorded <- unlist(
  lapply(list(NULL, Inf, c(2, 1, 3, 3, 2, 0, 1, 2)), recorded_calls), FALSE
)
recorded <- recorded[!duplicated(lapply(recorded, deparse))]

test_that("every entry point is exercised", {
  expect_setequal(
    names(recorded), names(getDLLRegisteredRoutines("renewalts")$.Call)
  )
})

test_that("each gives the same result when every allocation collects garbage", {
  skip_on_cran()
  for (call in recorded) {
    set.seed(1)
    plain <- do.call(.Call, call)
    set.seed(1)
    gctorture(TRUE)
    tortured <- do.call(.Call, call)
    gctorture(FALSE)
    expect_identical(tortured, plain)
  }
})

test_that("each survives junk in any argument, or in any field of one", {
  skip_on_cran()
  spoilt <- function(x) {
    fields <- if (is.list(x)) seq_along(x)
    c(junk, list(x[-1], rev(x)), unlist(lapply(fields, function(i) {
      lapply(spoilt(x[[i]]), function(value) replace(x, i, list(value)))
    }), recursive = FALSE))
  }
  for (call in recorded) {
    seen <- unlist(lapply(seq_along(call)[-1], function(at) {
      vapply(spoilt(call[[at]]), function(value) {
        tryCatch(
          typeof(do.call(.Call, replace(call, at, list(value)))),
          renewalts_error = function(e) "refused", error = conditionMessage
        )
      }, "")
    }))
    expect_true("refused" %in% seen)
    expect_identical(
      setdiff(seen, c(
        "refused", "list", "double", "integer", "logical", "complex", "NULL"
      )), character()
    )
  }
})

test_that("a long computation can be interrupted, and leaks no memory", {
  skip_on_cran()
  # A time limit is noticed at the same checks as an interrupt.
  stopped <- function(code) {
    on.exit(setTimeLimit())
    setTimeLimit(elapsed = 0.2)
    tryCatch(
      is.null(code),
      error = function(e) grepl("time limit", conditionMessage(e))
    )
  }
  y <- c(60, rep(NA, 1e4), 60)
  run <- function() {
    expect_true(stopped(drenewal(y, hazard_model(c(0.2, 0.5, 0.3, 0.4), 200))))
    expect_true(stopped(renewal_sim(hazard_model(1:5000 / 1e6, 1e9), 1e6)))
    expect_true(
      stopped(
        drenewal(c(1, rep(NA, 4e4), 1), renewal_model(lifetime_pareto(2), 1))
      )
    )
    gc()["Vcells", "used"]
  }
  before <- run()
  expect_lt(run() - before, 2e4)
})
