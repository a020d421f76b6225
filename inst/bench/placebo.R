# How often a 5% test finds the effect of a policy that did nothing.
#
# Each draw takes 20 of the English hospitals that reported their waits of over
# four hours in all 36 months. Ten of them, at random, are said to have had a
# policy from the 19th month. The fit has a factor for the hospital, the period
# after that month, two harmonics and the policy.

for (file in c("common.R", "field-data.R")) {
  source(file.path("inst", "bench", file))
}

draws <- 400
waits <- waits_table()
waits <- waits[ave(waits$y, waits$id, FUN = length) == 36, ]
waits$after <- 1 * (waits$time >= sort(unique(waits$time))[19])

models <- list(
  `a shock` = list(shock = TRUE), `a latent process` = list(latent = TRUE)
)

placebo <- function(settings) {
  chosen <- sample(unique(waits$id), 20)
  data <- waits[waits$id %in% chosen, ]
  data$policy <- data$after * (data$id %in% chosen[1:10])
  fit <- quietly(do.call(renewal_fit, c(list(
    y ~ policy + after + id, data, "n", order = 0, harmonics = 2,
    index = "time", key = "id"
  ), settings)))
  shown <- summary(fit)
  jackknife <- tidy(renewal_boot(fit, method = "jackknife"))
  c(
    likelihood = shown$coefficients["policy", 4] < 0.05,
    jackknife = jackknife$p.value[jackknife$term == "policy"] < 0.05,
    noted = any(grepl("jackknife", shown$notes))
  )
}

study <- function(model) {
  message(model)
  rejects <- replicate_seeded(draws, function() placebo(models[[model]]))
  data.frame(model, draws, t(rowMeans(simplify2array(rejects))))
}

table <- do.call(rbind, lapply(Filter(is_asked, names(models)), study))
save_results(rbind(rows_not_asked("placebo"), table), "placebo")
