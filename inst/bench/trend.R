# How often a 5% test finds a trend in a long-memory series that has none. A fit
# with long memory takes no covariates, so the test comes from another model.

source(file.path("inst", "bench", "common.R"))

replicates <- 200
models <- list(`the chosen model` = list(), `order 1 alone` = list(order = 1))
cases <- expand.grid(
  shape = c(1.3, 1.5), model = names(models), stringsAsFactors = FALSE
)
cases$rejects <- unlist(Map(function(shape, model) {
  slow <- renewal_model(lifetime_pareto(shape), size = 20)
  mean(unlist(replicate_seeded(replicates, function() {
    data <- data.frame(y = c(renewal_sim(slow, 500)), time = 1:500)
    fit <- quietly(
      do.call(renewal_fit, c(list(y ~ time, data, 20), models[[model]]))
    )
    tests <- tidy(fit)
    isTRUE(tests$p.value[tests$term == "time"] < 0.05)
  })))
}, cases$shape, cases$model))
save_results(cbind(cases, n = 500, size = 20, replicates), "trend")
