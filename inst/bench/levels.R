# The time of a fit with a random level, as ratios within one run.

source(file.path("inst", "bench", "common.R"))

panel <- function(series) {
  set.seed(1)
  id <- rep(seq_len(series), each = 20)
  data <- data.frame(id, x = rnorm(length(id)), treated = id %% 2)
  eta <- 0.3 * data$x - 0.3 * data$treated + rnorm(series, 0, 0.5)[id]
  data$y <- rpois(length(id), exp(1 + eta))
  data$wet <- rbinom(length(id), 7, plogis(eta))
  data$wide <- rnbinom(length(id), 3, mu = exp(1 + eta))
  data
}

ours <- function(formula, data, size = Inf, ...) {
  function() renewal_fit(formula, data, size, order = 0, ...)
}

theirs <- function(formula, data, family = poisson) {
  function() glmmTMB::glmmTMB(formula, data, family)
}

epilepsy <- y ~ lbase + trt + lage + V4 + (1 | subject)
counts <- y ~ x + treated + (1 | id)
shares <- update(counts, cbind(wet, 7 - wet) ~ .)
wide <- update(counts, wide ~ .)
many <- panel(2000)

if (has_rival("glmmTMB")) {
  table <- rbind(
    ratio_row(
      "Random level, Poisson, MASS::epil (s)", "glmmTMB", 1,
      ours(epilepsy, MASS::epil), theirs(epilepsy, MASS::epil)
    ),
    ratio_row(
      "Random level, Poisson, 2,000 series of 20 (s)", "glmmTMB", 1,
      ours(counts, many), theirs(counts, many)
    ),
    ratio_row(
      "The same, binomial (s)", "glmmTMB", 1, ours(shares, many, 7),
      theirs(shares, many, binomial)
    ),
    ratio_row(
      "The same, negative binomial (s)", "glmmTMB", 1,
      ours(wide, many, shock = "gamma"), theirs(wide, many, glmmTMB::nbinom2)
    ),
    ratio_row(
      "Random level, Poisson, 20,000 series of 20 (s)", "a tenth of the series",
      12, ours(counts, panel(20000)), ours(counts, many)
    )
  )
  table$met <- table$ratio <= table$target
  save_results(table, "levels", "glmmTMB")
}
