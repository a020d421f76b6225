# The forecaster's time and memory on many series, as ratios within one run.

for (file in c("common.R", "series.R")) source(file.path("inst", "bench", file))

panel_row <- function(work, against, target, ours, theirs) {
  message(work)
  data.frame(work, against, ours, theirs, ratio = ours / theirs, target)
}

best_seconds <- function(work) {
  min(replicate(3, seconds(function() quietly(work()))))
}

parts_row <- function() {
  parts <- dataset("carparts", "expsmooth")
  parts <- parts[1:39, !is.na(parts[51, ])]
  months <- seq(as.Date("1998-01-01"), by = "month", length.out = 39)
  table <- long_table(parts, months)
  some <- round(seq(1, ncol(parts), length.out = 100))
  ets <- system.time(for (j in some) {
    forecast::forecast(ts(parts[, j], frequency = 12), h = 12)
  })[["elapsed"]]
  panel_row(
    "2,509 car parts, 12 months ahead (s)", "ETS", 0.005,
    best_seconds(function() forecast_table(table, 12)), ets * ncol(parts) / 100
  )
}

daily_table <- function(series, days) {
  set.seed(1)
  week <- rep_len(c(1, 1, 1, 1, 2, 2, 0.2), days)
  mean <- outer(week, exp(rnorm(series, 2)))
  long_table(
    matrix(rpois(length(mean), mean), days), as.Date("2020-01-01") + 1:days
  )
}

scaling_rows <- function() {
  time_of <- function(series, days) {
    table <- daily_table(series, days)
    best_seconds(function() forecast_table(table, 28))
  }
  small <- time_of(200, 500)
  rbind(
    panel_row(
      "2,000 series of 500 days (s)", "a tenth of the series", 12,
      time_of(2000, 500), small
    ),
    panel_row(
      "200 series of 5,000 days (s)", "a tenth of the days", 12,
      time_of(200, 5000), small
    )
  )
}

# The most that R held at once, garbage and the table itself included.
memory_row <- function() {
  before <- sum(gc()[, 2])
  table <- daily_table(10000, 1000)
  gc(reset = TRUE)
  forecast_table(table, 28)
  peak <- gc()
  panel_row(
    "10,000 series of 1,000 days (peak MB)", "their table", 6,
    sum(peak[, ncol(peak)]) - before, as.numeric(object.size(table)) / 2^20
  )
}

one_series_row <- function() {
  time_of <- function(method) {
    best_seconds(function() {
      for (y in list(ldeaths, discoveries, AirPassengers, UKDriverDeaths)) {
        method(y)
      }
    })
  }
  panel_row(
    "Four series, each alone (s)", "ETS", 1,
    time_of(function(y) renewal_forecast(y, Inf, 12)),
    time_of(function(y) forecast::forecast(forecast::ets(y), 12))
  )
}

# A stock that runs out on about one day in four.
stock_out_row <- function() {
  table <- daily_table(200, 500)
  plain <- best_seconds(function() forecast_table(table, 28))
  stock <- ave(table$y, table$id, FUN = function(y) quantile(y, 0.75) %/% 1 + 1)
  table$y <- count_range(
    pmin(table$y, stock), ifelse(table$y < stock, table$y, Inf)
  )
  panel_row(
    "200 series of 500 days with stock-outs (s)", "plain counts", 3,
    best_seconds(function() forecast_table(table, 28)), plain
  )
}

daily_total_row <- function() {
  table <- daily_table(500, 365)
  ahead <- forecast_table(table, 14)
  panel_row(
    "The total of 500 daily series (s)", "their forecast", 2,
    best_seconds(function() aggregate(ahead)),
    best_seconds(function() forecast_table(table, 14))
  )
}

monthly_table <- function(series) {
  set.seed(1)
  mean <- outer(exp(0.3 * sinpi(1:61 / 6)), exp(runif(series, 1, 4)))
  long_table(
    matrix(rnbinom(length(mean), 20, mu = mean), 61),
    seq(as.Date("2018-01-01"), by = "month", length.out = 61)
  )
}

total_rows <- function() {
  before <- sum(gc()[, 2])
  table <- monthly_table(5000)
  ahead <- forecast_table(table, 12)
  gc(reset = TRUE)
  aggregate(ahead)
  peak <- gc()
  rbind(
    panel_row(
      "The total of 5,000 series (s)", "their forecast", 2,
      best_seconds(function() aggregate(ahead)),
      best_seconds(function() forecast_table(table, 12))
    ),
    panel_row(
      "That total (peak MB)", "400 MB", 1, sum(peak[, ncol(peak)]) - before, 400
    )
  )
}

out_of_total_row <- function(size) {
  table <- monthly_table(500)
  table$y <- rbinom(nrow(table), size, plogis(log(table$y + 1) - 3))
  time_of <- function(size) {
    best_seconds(function() {
      renewal_forecast(y ~ 1, table, size, 12, index = "time", key = "id")
    })
  }
  panel_row(
    paste("500 series out of", format(size, big.mark = ","), "(s)"),
    "the same with no total", 3, time_of(size), time_of(Inf)
  )
}

holiday_row <- function() {
  table <- daily_table(200, 1000)
  time_of <- function(holidays) {
    best_seconds(function() {
      renewal_forecast(
        y ~ 1, table, Inf, 28, index = "time", key = "id", holidays = holidays
      )
    })
  }
  panel_row(
    "200 series of 1,000 days with holidays (s)", "the same without", 2,
    time_of("US"), time_of(NULL)
  )
}

monitor_row <- function() {
  set.seed(1)
  table <- long_table(
    matrix(rpois(312 * 2000, 20), 312), as.Date("2019-01-05") + 7 * 0:311
  )
  new <- table$time > table$time[260]
  ahead <- forecast_table(table[!new, ], 1)
  panel_row(
    "Monitoring 2,000 series for 52 weeks (s)", "their forecast", 5,
    best_seconds(function() renewal_monitor(ahead, table[new, ])),
    best_seconds(function() forecast_table(table[!new, ], 1))
  )
}

carried_row <- function(series) {
  table <- monthly_table(series)
  ahead <- forecast_table(table[table$time < max(table$time), ], 12)
  panel_row(
    paste(format(series, big.mark = ","), "series carried on a month (s)"),
    "training them", 0.5,
    best_seconds(function() update(ahead, table, refit = FALSE)),
    best_seconds(function() update(ahead, table))
  )
}

# The 52 districts with the most influenza, over the last season of three years.
backtest_row <- function() {
  y <- surveillance::observed(dataset("fluBYBW", "surveillance"))[261:416, ]
  y <- y[, order(-colSums(y))[1:52]]
  weeks <- as.Date("2006-01-07") + 7 * 0:155
  origins <- 92:119
  ahead <- forecast_table(long_table(y, weeks), 4)
  season <- surveillance::addSeason2formula(
    ~ -1 + fe(1, unitSpecific = TRUE), period = 52
  )
  counts <- surveillance::sts(y, frequency = 52)
  panel_row(
    "Backtest of 52 series from 28 origins (s)", "hhh4, refitted at each", 1,
    best_seconds(function() renewal_cv(ahead, origins = weeks[origins])),
    best_seconds(function() {
      for (origin in origins) {
        surveillance::hhh4(counts, list(
          ar = list(f = ~1), end = list(f = season), family = "NegBin1",
          subset = 2:origin
        ))
      }
    })
  )
}

# R leaves garbage longer once other work has grown its heap, so memory is
# measured first, and where possible in a process of its own.
in_fork <- function(work) {
  if (.Platform$OS.type != "unix") {
    return(work())
  }
  parallel::mccollect(parallel::mcparallel(work()))[[1]]
}

needed <- c("expsmooth", "surveillance", "forecast", "timeDate")
if (all(vapply(needed, has_rival, NA))) {
  totals <- in_fork(total_rows)
  memory <- in_fork(memory_row)
  table <- rbind(
    parts_row(), scaling_rows(), one_series_row(), stock_out_row(),
    backtest_row(), holiday_row(), monitor_row(), totals, daily_total_row(),
    carried_row(100), carried_row(5000),
    out_of_total_row(7L), out_of_total_row(500L), out_of_total_row(1000000L),
    memory
  )
  table$met <- table$ratio <= table$target
  save_results(table, "panels", needed)
}
