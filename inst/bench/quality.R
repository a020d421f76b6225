# How well renewal_auto() fits real series, beside the best model by AIC of each
# rival. All get the same covariates. AIC and seconds are for the whole series.
# For the log score, each model is chosen and estimated on the first three
# quarters; it then predicts each later count from all those before it, with its
# coefficients held. Lower is better for all three.
#
# Name packages, and perhaps series, as arguments to run only those and keep the
# other rows.

for (file in c("common.R", "series.R", "rivals.R")) {
  source(file.path("inst", "bench", file))
}

# Seconds for one candidate.
time_limit <- 30

# The `value` of `code` from a child process, or why there is none, and the
# `seconds` that it took.
within_limit <- function(code) {
  job <- parallel::mcparallel({
    began <- Sys.time()
    value <- tryCatch(quietly(code), error = function(e) "error")
    list(
      value = value, seconds = as.numeric(Sys.time() - began, units = "secs")
    )
  })
  result <- parallel::mccollect(job, wait = FALSE, timeout = time_limit)
  if (is.null(result)) {
    tools::pskill(job$pid, tools::SIGKILL)
    suppressWarnings(parallel::mccollect(job))
    return(list(value = "time limit", seconds = time_limit))
  }
  if (is.null(result[[1]])) list(value = "error", seconds = 0) else result[[1]]
}

# No log probability is above zero.
run_candidate <- function(candidate, data, longer) {
  fit <- candidate(data)
  if (is.character(fit)) {
    return(fit)
  }
  if (!is.finite(fit$loglik) || fit$loglik >= 0) {
    return("impossible likelihood")
  }
  score <- if (!is.null(longer)) {
    (fit$loglik - fit$extended(longer)) / (nrow(longer) - nrow(data))
  }
  list(aic = 2 * (fit$df - fit$loglik), score = score, label = fit$label)
}

best_candidate <- function(candidates, data, longer = NULL) {
  runs <- lapply(candidates, function(candidate) {
    within_limit(run_candidate(candidate, data, longer))
  })
  results <- lapply(runs, `[[`, "value")
  failures <- unlist(Filter(is.character, results))
  fits <- Filter(is.list, results)
  best <- list(aic = NA, score = NA, label = "failed")
  if (length(fits) > 0) {
    at <- which.min(vapply(fits, `[[`, 0, "aic"))
    best <- fits[[at]]
    if (is.null(best$label)) best$label <- names(fits)[at]
  }
  c(best,
    failed = length(failures), why = toString(unique(failures)),
    seconds = sum(vapply(runs, `[[`, 0, "seconds"))
  )
}

assess <- function(data, name, package) {
  candidates <- package_models[[package]](data)
  if (length(candidates) == 0) {
    return(NULL)
  }
  message(name, ": ", package)
  whole <- best_candidate(candidates, data)
  early <- data[seq_len(floor(0.75 * nrow(data))), ]
  score <- best_candidate(candidates, early, data)$score
  data.frame(
    series = name, total = total_kind(data), n = nrow(data), package,
    model = whole$label, aic = whole$aic,
    log_score = if (isTRUE(score > 0)) score else NA, seconds = whole$seconds,
    candidates = length(candidates), failed = whole$failed, why = whole$why
  )
}

# Compiling in every child would be counted as the package's time.
invisible(compiler::enableJIT(0))
sets <- all_series()
asked <- commandArgs(trailingOnly = TRUE)
chosen <- function(all) if (any(all %in% asked)) intersect(all, asked) else all
series <- chosen(names(sets))
packages <- Filter(has_rival, chosen(names(package_models)))
table <- do.call(rbind, lapply(packages, function(package) {
  do.call(rbind, Map(assess, sets[series], series, package))
}))
if (length(asked) > 0) {
  kept <- read_results("quality")
  again <- kept$package %in% packages & kept$series %in% series
  table <- rbind(table, kept[!again, ])
}
table <- table[order(
  match(table$series, names(sets)), match(table$package, names(package_models))
), ]
save_results(table, "quality", names(package_models)[-(1:2)])
