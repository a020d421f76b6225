# How often a 5% test finds the effect of a policy that did nothing.
#
# Each draw takes 20 of the English hospitals that reported their waits of over
# four hours in all 36 months. Ten of them, at random, are said to have had a
# policy from the 19th month. The fit has a factor for the hospital, the period
# after that month, two harmonics and the policy.
#
# Or it takes one monthly series, of a hospital's patients or of six years of a
# Texan city's house sales, with a step somewhere in its middle half. The fit
# has that step and a trend.

for (file in c("common.R", "field-data.R")) {
  source(file.path("inst", "bench", file))
}

draws <- 200
waits <- waits_table()
waits <- waits[ave(waits$y, waits$id, FUN = length) == 36, ]
waits$after <- 1 * (waits$time >= sort(unique(waits$time))[19])

hospitals <- function(...) {
  chosen <- sample(unique(waits$id), 20)
  data <- waits[waits$id %in% chosen, ]
  data$policy <- data$after * (data$id %in% chosen[1:10])
  list(
    y ~ policy + after + id, data, "n", harmonics = 2, index = "time",
    key = "id", ...
  )
}

patients <- source_dataset("hospital", "expsmooth")
homes <- Filter(
  Negate(anyNA), with(ggplot2::txhousing, split(sales, city))
)

one_series <- function(y, ...) {
  step <- seq_along(y)
  start <- length(y) * runif(1, 0.25, 0.75)
  data <- data.frame(y = as.vector(y), step, policy = 1 * (step > start))
  list(y ~ policy + step, data, Inf, period = 12, ...)
}

a_city <- function() sample(homes, 1)[[1]][sample(110, 1) + 1:72]
a_product <- function() patients[, sample(ncol(patients), 1)]

models <- list(
  `20 hospitals, the chosen model` = function() hospitals(),
  `20 hospitals, a shock` = function() hospitals(order = 0, shock = TRUE),
  `Patients, the chosen model` = function() one_series(a_product()),
  `Patients, order 1 alone` = function() one_series(a_product(), order = 1),
  `House sales, the chosen model` = function() one_series(a_city())
)

placebo <- function(arguments) {
  fit <- quietly(do.call(renewal_fit, arguments))
  fits <- list(
    likelihood = quietly(update(fit, se = "information")), default = fit
  )
  vapply(fits, function(fit) summary(fit)$coefficients["policy", 4] < 0.05, NA)
}

study <- function(model) {
  message(model)
  rejects <- replicate_seeded(draws, function() placebo(models[[model]]()))
  data.frame(model, draws, t(rowMeans(simplify2array(rejects), na.rm = TRUE)))
}

table <- do.call(rbind, lapply(Filter(is_asked, names(models)), study))
save_results(rbind(rows_not_asked("placebo"), table), "placebo")
