# The coverage of the delta method's 95% intervals for the ARMA form of an
# order-2 model. Where the method fails there is no interval, which counts as a
# miss.

source(file.path("inst", "bench", "common.R"))

replicates <- 2000
model <- hazard_model(paper_hazard, 10)
truth <- coef(renewal_arma(model))

study <- function(n) {
  limits <- simplify2array(replicate_seeded(replicates, function() {
    fit <- renewal_fit(renewal_sim(model, n), 10, order = 2)
    quietly(confint(renewal_arma(fit)))
  }))
  covered <- limits[, 1, ] <= truth & truth <= limits[, 2, ]
  data.frame(
    n, coefficient = names(truth), truth,
    coverage = rowSums(covered, na.rm = TRUE) / replicates,
    failed = rowMeans(is.na(covered)), replicates
  )
}

save_results(rbind(study(100), study(500)), "derived")
