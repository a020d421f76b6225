# The pairings that do not simply work, as "function object: outcome".
exceptions <- function(uses, objects) {
  unlist(lapply(names(uses), function(use) {
    seen <- vapply(objects, function(x) outcome(uses[[use]](x)), "")
    sprintf(
      "%s %s: %s", use, names(seen), sub("renewalts_error_", "", seen)
    )[seen != "ok"]
  }))
}

unsupported <- function(uses, objects) {
  paste0(outer(uses, objects, paste), ": unsupported")
}

model_uses <- list(
  print = print, summary = function(x) print(summary(x)), plot = plot,
  simulate = simulate,
  sim = function(x) dim(renewal_sim(x, 5, delay = "none", units = TRUE)),
  acf = function(x) renewal_acf(x, 3), path = function(x) drenewal(c(1, 1), x),
  mgf = function(x) renewal_mgf(1:2, x), agf = function(x) renewal_agf(x, 1i),
  spectrum = function(x) renewal_spectrum(x, 0.1),
  arma = function(x) plot(print(renewal_arma(x)))
)
