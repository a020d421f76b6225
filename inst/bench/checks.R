# How often each test in renewal_check() rejects a true model at the 5% level,
# with the coefficients estimated.

source(file.path("inst", "bench", "common.R"))

replicates <- 1000
n <- 300

cases <- list(
  `order 0, size 7` = list(hazard_model(0.4, 7), order = 0),
  `order 1, size 17` = list(hazard_model(c(0.7, 0.1), 17), order = 1),
  `order 2, size 10` = list(hazard_model(paper_hazard, 10), order = 2),
  `order 2, size 1` = list(hazard_model(paper_hazard, 1), order = 2),
  `order 1, size 7, shock` = list(
    hazard_model(c(0.55, 0.3), 7, shock = 1),
    order = 1, shock = TRUE
  ),
  `order 2, size 1e4, gaussian` = list(
    hazard_model(paper_hazard, 1e4),
    order = 2, method = "gaussian"
  )
)

study <- function(case, label) {
  p <- do.call(rbind, replicate_seeded(replicates, function() {
    y <- renewal_sim(case[[1]], n, frequency = 4)
    fit <- do.call(renewal_fit, c(list(y, case[[1]]$size), case[-1]))
    check <- renewal_check(fit)
    c(
      dispersion = check$dispersion$p.value,
      ljung_box = check$ljung_box$p.value, seasonal = check$seasonal$p.value
    )
  }))
  data.frame(model = label, n, replicates, t(colMeans(p < 0.05)))
}

save_results(do.call(rbind, Map(study, cases, names(cases))), "checks")
