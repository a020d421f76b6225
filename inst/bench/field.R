# Forecasts of counts out of a total, around holidays and from late reports,
# beside what a user might do instead. The score is that of leaderboard.R.
#
# The forecaster was designed on these same windows, apart from the HUS
# outbreak, and its rivals were not. A pattern as an argument runs only the
# methods that match it, and keeps the others' rows.

for (file in c("common.R", "field-data.R")) {
  source(file.path("inst", "bench", file))
}

# A method takes a window, and gives a column for each of `scored_probs` and a
# row for each of its `future`.
quantiles_for <- function(ahead, future) {
  table <- as.data.frame(ahead)
  rows <- match(paste(future$id, future$time), paste(table$id, table$index))
  as.matrix(quantile(ahead, scored_probs))[rows, ]
}

by_forecast <- function(window, ...) {
  future <- window$future
  quantiles_for(renewal_forecast(
    y ~ 1, window$past, if (is.null(future$n)) Inf else "n", index = "time",
    key = "id", newdata = future[names(future) != "y"], ...
  ), future)
}

# A rival's quantiles, from its `method` for one series' past and future rows.
by_series <- function(window, method) {
  quantiles <- matrix(NA, nrow(window$future), length(scored_probs))
  for (id in unique(window$future$id)) {
    rows <- which(window$future$id == id)
    rows <- rows[order(window$future$time[rows])]
    past <- window$past[window$past$id == id, ]
    quantiles[rows, ] <- method(past[order(past$time), ], window$future[rows, ])
  }
  quantiles
}

# forecast() chooses an ETS model, after an STL decomposition for weekly data.
by_logit_ets <- function(window) {
  by_series(window, function(past, future) {
    monthly <- diff(past$time[1:2]) > 7
    logits <- ts(
      log((past$y + 0.5) / (past$n - past$y + 0.5)),
      frequency = if (monthly) 12 else 52
    )
    ahead <- forecast::forecast(
      forecast::na.interp(logits), h = nrow(future), level = 80
    )
    sd <- c(ahead$upper - ahead$mean) / qnorm(0.9)
    round(future$n * plogis(c(ahead$mean) + outer(sd, qnorm(scored_probs))))
  })
}

by_nowcast <- function(window) {
  quantiles_for(renewal_nowcast(
    y ~ 1, window$past, index = "time", key = "id", reported = "entered",
    n.back = length(unique(window$future$time))
  ), window$future)
}

by_baselinenowcast <- function(window) {
  by_series(window, function(past, future) {
    draws <- baselinenowcast::baselinenowcast(
      baselinenowcast::as_reporting_triangle(
        data.frame(
          reference_date = past$time, report_date = past$entered, count = past$y
        ),
        delays_unit = paste0(window$unit, "s")
      )
    )
    t(vapply(future$time, function(time) {
      quantile(draws$pred_count[draws$reference_date == time], scored_probs)
    }, scored_probs))
  })
}

# Negative binomial, on the last two years. It takes a fifth of its usual draws,
# and only the weekly set, since it would otherwise run for hours.
by_nobbs <- function(window) {
  by_series(window, function(past, future) {
    estimates <- NobBS::NobBS(
      past[rep(seq_len(nrow(past)), past$y), ], max(past$time), "1 week",
      "time", "entered", moving_window = 104, max_D = window$delays,
      specs = list(
        dist = "NB", quantiles = scored_probs, nSamp = 2000,
        param_names = c("sum.n", "tau2.alpha")
      )
    )$estimates
    rows <- match(future$time, estimates$onset_date)
    as.matrix(estimates[rows, paste0("q_", scored_probs)])
  })
}

set_rows <- function(task, sets, methods) {
  rows <- expand.grid(
    method = Filter(is_asked, names(methods)), set = names(sets),
    stringsAsFactors = FALSE
  )
  do.call(rbind, Map(function(set, method) {
    message(set, ": ", method)
    set.seed(1)
    windows <- sets[[set]]
    quantiles <- lapply(windows, function(x) quietly(methods[[method]](x)))
    y <- lapply(windows, function(window) window$future$y)
    data.frame(
      task, set, method, series = length(unique(windows[[1]]$future$id)),
      windows = length(windows),
      quantile_scores(unlist(y), do.call(rbind, quantiles)),
      worst = max(unlist(Map(function(y, quantiles) {
        quantile_scores(y, quantiles)$score
      }, y, quantiles)))
    )
  }, rows$set, rows$method))
}

rivals <- c("forecast", "baselinenowcast", "NobBS")
has <- vapply(rivals, has_rival, NA)
reports <- report_sets()
nowcasts <- c(
  renewalts = by_nowcast, baselinenowcast = if (has[[2]]) by_baselinenowcast
)
table <- rbind(
  set_rows("Totals", total_sets(), c(
    renewalts = by_forecast, `ETS on the logit` = if (has[[1]]) by_logit_ets
  )),
  set_rows("Holidays", holiday_sets(), c(
    renewalts = function(window) by_forecast(window, holidays = window$country),
    `renewalts without holidays` = by_forecast
  )),
  set_rows("Nowcasts", reports[1], c(nowcasts, NobBS = if (has[[3]]) by_nobbs)),
  set_rows("Nowcasts", reports[-1], nowcasts),
  rows_not_asked("field", "method")
)
save_results(table[order(match(table$set, table$set)), ], "field", rivals)
