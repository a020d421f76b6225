# Forecasts of real series out of sample, beside those of other packages.
#
# A task's loss is its mean pinball loss at seven quantiles, over the mean
# absolute change of the counts before it (at least 0.1), plus 0.01. Quantiles
# are rounded and kept within the counts' range. A set's loss is the geometric
# mean of the ratios to ETS, over the tasks that a method did not fail.
# A pattern as an argument runs only the methods that match it, and ETS, and
# keeps the others' rows.

for (file in c("common.R", "tasks.R")) source(file.path("inst", "bench", file))

levels <- c(50, 80, 95)
probs <- c(0.025, 0.1, 0.25, 0.5, 0.75, 0.9, 0.975)

# Each method gives a matrix of the `mean` and then the quantiles.
from_limits <- function(mean, median, ahead) {
  matrix(c(mean, ahead$lower[, 3:1], median, ahead$upper), length(mean))
}

from_paths <- function(paths) {
  cbind(rowMeans(paths), t(apply(paths, 1, quantile, probs, type = 1)))
}

own_size <- function(task, times) {
  if (all(task$size == task$size[1])) task$size[1] else task$size[times]
}

waves <- function(task) {
  turns <- 2 * seq_along(task$size) / frequency(task$y)
  x <- cbind(cos = cospi(turns), sin = sinpi(turns))
  list(past = x[seq_along(task$y), ], ahead = x[-seq_along(task$y), ])
}

methods <- list(
  renewal_forecast = function(task, h) {
    ahead <- renewal_forecast(task$y, own_size(task, TRUE), h, level = levels)
    from_limits(ahead$pred, ahead$median, ahead)
  },
  renewal_auto = function(task, h) {
    past <- seq_along(task$y)
    ahead <- predict(renewal_auto(task$y, own_size(task, past)), h,
      level = levels, pmf = FALSE, size = own_size(task, -past)
    )
    from_limits(ahead$pred, ahead$median, ahead)
  },
  ETS = function(task, h) {
    ahead <- forecast::forecast(task$y, h = h, level = levels)
    from_limits(ahead$mean, ahead$mean, ahead)
  },
  # A weekly season goes in as a wave, since its seasonal search takes minutes.
  auto.arima = function(task, h) {
    x <- if (frequency(task$y) > 12) waves(task)
    fit <- do.call(
      forecast::auto.arima, list(task$y, xreg = x$past, seasonal = is.null(x))
    )
    ahead <- forecast::forecast(fit, h = h, xreg = x$ahead, level = levels)
    from_limits(ahead$mean, ahead$mean, ahead)
  },
  tscount = function(task, h) {
    x <- waves(task)
    fit <- tscount::tsglm(
      task$y, list(past_obs = 1, past_mean = 1), x$past, "log", "nbinom"
    )
    from_paths(
      replicate(
        200,
        as.vector(
          tscount::tsglm.sim(h, xreg = x$ahead, fit = fit, n_start = 0)$ts
        )
      )
    )
  },
  hhh4 = function(task, h) {
    n <- length(task$y)
    season <- surveillance::addSeason2formula(~1, period = frequency(task$y))
    fit <- surveillance::hhh4(
      surveillance::sts(c(task$y, numeric(h)), frequency = frequency(task$y)),
      list(
        ar = list(f = ~1), end = list(f = season), family = "NegBin1",
        subset = 2:n
      )
    )
    stopifnot(fit$convergence)
    from_paths(
      matrix(
        simulate(fit, 500, y.start = task$y[n], subset = n + seq_len(h)), h
      )
    )
  }
)

assess <- function(task, method) {
  set.seed(1)
  seconds <- system.time(gcFirst = FALSE, {
    x <- tryCatch(
      quietly(method(task, length(task$test))), error = function(e) NA
    )
  })[["elapsed"]]
  if (!all(is.finite(x))) x <- matrix(NA, length(task$test), 8)
  counts <- pmin(pmax(round(x[, -1]), 0), task$size[-seq_along(task$y)])
  error <- task$test - counts
  prob <- probs[col(counts)]
  c(
    loss = mean(pmax(prob * error, (prob - 1) * error)) /
      max(mean(abs(diff(task$y))), 0.1) + 0.01,
    below = mean(error[, 1] < 0), above = mean(error[, 7] > 0),
    # Half a count is added, since a run of zeros can be forecast without error.
    rmse = sqrt(mean((task$test - x[, 1])^2)) + 0.5, seconds = seconds
  )
}

set_rows <- function(tasks, set) {
  message(set)
  bounded <- tasks[[1]]$size[1] < Inf
  used <- setdiff(names(methods), if (bounded) c("tscount", "hhh4"))
  used <- union(used[is_asked(used)], "ETS")
  results <- simplify2array(on_all_cores(tasks, function(task) {
    vapply(methods[used], assess, numeric(5), task = task)
  }))
  do.call(rbind, lapply(used, function(method) {
    own <- results[, method, ]
    ratio <- own / results[, "ETS", ]
    data.frame(
      set, method,
      series = length(tasks), failed = sum(is.na(own["loss", ])),
      loss = exp(mean(log(ratio["loss", ]), na.rm = TRUE)),
      below = mean(own["below", ], na.rm = TRUE),
      above = mean(own["above", ], na.rm = TRUE),
      worst_rmse = max(ratio["rmse", ], na.rm = TRUE),
      worst = names(which.max(ratio["rmse", ])),
      time = sum(own["seconds", ]) / sum(results["seconds", "ETS", ])
    )
  }))
}

needed <- c("expsmooth", "surveillance", "forecast", "tscount")
if (all(vapply(needed, has_rival, NA))) {
  sets <- task_sets()
  table <- rbind(
    do.call(rbind, Map(set_rows, sets, names(sets))), read_results("forecast")
  )
  table <- table[!duplicated(table[c("set", "method")]), ]
  at <- order(
    match(table$set, names(sets)), match(table$method, names(methods))
  )
  save_results(table[at, ], "forecast", needed)
}
