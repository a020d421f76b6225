# A case for each path of the filter and the search that is there only for
# speed. speed.R times each against a plainer case, and `make mutate` against
# itself with the path disabled.

path_case <- function(against, make) {
  set.seed(1)
  c(make(), against = against)
}

with_gaps <- function(y, at) replace(y, at, NA)

level_series <- function(count) {
  y <- lapply(exp(rnorm(count, 1, 0.6)), function(arrivals) {
    renewal_sim(renewal_open(arrivals, 0.4), 60)
  })
  data.frame(id = factor(rep(seq_len(count), each = 60)), y = unlist(y))
}

likelihood_case <- function(model, n, gaps) {
  path_case("the same with no gap", function() {
    y <- renewal_sim(model, n)
    list(
      ours = function() drenewal(with_gaps(y, gaps), model),
      theirs = function() drenewal(y, model)
    )
  })
}

fit_case <- function(against, model, n, ours, theirs) {
  path_case(against, function() {
    y <- renewal_sim(model, n)
    fit <- function(arguments) {
      function() do.call(renewal_fit, c(list(y, model$size), arguments))
    }
    list(ours = fit(ours), theirs = fit(theirs))
  })
}

range_case <- function(model, lower, upper, ...) {
  path_case("no range", function() {
    y <- renewal_sim(model, 200)
    hidden <- y >= lower & y <= upper
    ranges <- count_range(replace(y, hidden, lower), replace(y, hidden, upper))
    fit <- function(y) function() renewal_fit(y, Inf, order = 1, ...)
    list(ours = fit(ranges), theirs = fit(y))
  })
}

path_cases <- function() {
  slow <- c(sd = 0.3, ar = 0.95)
  latent <- renewal_open(3000, 0.4, latent = c(sd = 0.3, ar = 0.8))
  list(
    `Likelihood, latent, a run of 6 counts near 5,000 missing` =
      likelihood_case(latent, 100, 41:46),
    `Likelihood, shock, one count near 5,000 missing` =
      likelihood_case(renewal_open(3000, 0.4, shock = 0.2), 100, 41),
    `Likelihood, latent, a run of 6 counts near 500 missing` =
      likelihood_case(renewal_open(300, 0.4, latent = slow), 100, 41:46),
    `Likelihood, latent, a run of 6 counts out of 140 missing` =
      likelihood_case(
        hazard_model(c(0.6, 0.3), 140, latent = slow), 100, 41:46
      ),
    `Fit with a random level, 200 series` = path_case("no level", function() {
      data <- level_series(200)
      fit <- function(formula) {
        function() renewal_fit(formula, data, Inf, order = 0, key = "id")
      }
      list(ours = fit(y ~ (1 | id)), theirs = fit(y ~ 1))
    }),
    `Fit with a shock, order 2, size 12` = fit_case(
      "the frozen start", hazard_model(paper_hazard, 12, shock = 0.6), 200,
      list(2, shock = TRUE), list(2, shock = TRUE, init = "frozen")
    ),
    `Fit, order 2, size 1000` = fit_case(
      "the Gaussian fit", hazard_model(paper_hazard, 1000), 1000,
      list(2, method = "exact"), list(2, method = "gaussian")
    ),
    `Fit, order 2, size 100` = fit_case(
      "the Gaussian fit", hazard_model(paper_hazard, 100), 1000,
      list(2, method = "exact"), list(2, method = "gaussian")
    ),
    `Fit, order 3, size 7, 100 counts` = fit_case(
      "a local search", hazard_model(c(paper_hazard, 0.4), 7), 100,
      list(3), list(3, control = list(starts = 0))
    ),
    `Fit, order 3, size 60, 100 counts` = fit_case(
      "a local search", hazard_model(c(paper_hazard, 0.4), 60), 100,
      list(3), list(3, control = list(starts = 0))
    ),
    `Fit, latent, size 140, two runs missing` = path_case("no gap", function() {
      y <- renewal_sim(
        hazard_model(c(0.3, 0.1), 140, latent = c(sd = 1, ar = 0.9)), 400
      )
      fit <- function(y) function() renewal_fit(y, 140, 1, latent = TRUE)
      list(ours = fit(with_gaps(y, c(100:111, 250:255))), theirs = fit(y))
    }),
    `Fit, shock, counts under 5 hidden` = range_case(
      renewal_open(2, 0.3, shock = 0.5), 0, 4, shock = TRUE
    ),
    `Fit, gamma shock, counts from 25 hidden` = range_case(
      renewal_open(14, 0.3, shock = 0.3, shock_law = "gamma"), 25, 200,
      shock = "gamma"
    ),
    `Rolling scores, latent, 32 origins` = path_case("the fit", function() {
      y <- renewal_sim(latent, 800)
      fit <- function() renewal_fit(y, Inf, latent = TRUE, order = 1)
      whole <- fit()
      list(ours = function() renewal_cv(whole, initial = 768), theirs = fit)
    }),
    `A level for each of 60 series` = path_case("glm", function() {
      data <- level_series(60)
      list(
        ours = function() renewal_fit(y ~ id, data, Inf, key = "id", order = 1),
        theirs = function() glm(y ~ id, poisson, data)
      )
    }),
    `Fit with a slow latent process, 500 counts` = fit_case(
      "a shock", renewal_open(3, latent = c(sd = 1, ar = 0.995)), 500,
      list(0, latent = TRUE), list(0, shock = TRUE)
    ),
    `Latent fit, order 0, 500 counts` = fit_case(
      "a shock", renewal_open(30, latent = slow), 500,
      list(0, latent = TRUE), list(0, shock = TRUE)
    )
  )
}
