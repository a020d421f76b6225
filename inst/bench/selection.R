# Whether renewal_select() ends in a forecast for every one of a batch of short
# series, many of them nearly all zeros. The vignettes of earlier releases read
# its results, so `make releases` needs them.

source(file.path("inst", "bench", "common.R"))

rows <- do.call(rbind, replicate_seeded(300, function() {
  size <- sample(c(1, 3, 7, 12, 20), 1)
  hazard <- c(runif(1, 0, 0.7), sample(c(0.01, 0.03, 0.1, 1), 1) / (size + 1))
  y <- renewal_sim(hazard_model(hazard, size), sample(12:48, 1))
  fit <- renewal_select(y, size)
  c(
    n = length(y), sparse = mean(y == 0) >= 0.9,
    forecast = all(abs(rowSums(predict(fit, 6)$pmf) - 1) < 1e-10),
    candidates = nrow(fit$candidates),
    not_ok = sum(fit$candidates$status != "ok")
  )
}))

save_results(data.frame(
  series = nrow(rows), shortest = min(rows[, "n"]), longest = max(rows[, "n"]),
  t(colSums(rows[, -1]))
), "selection")
