# The sets of coverage.R. Each is a function that draws a table of `id`, `time`
# and `y`, and of the total `n` if there is one.

series_drawn <- 10

# A stationary AR(1) in each column.
drifts <- function(times, series, sd) {
  replicate(series, c(
    arima.sim(list(ar = 0.8), times, sd = sd * sqrt(1 - 0.8^2), n.start = 50)
  ))
}

# Six years of months about the given `level`, on the scale of the link. Each
# series has a season and drifts, partly with the others. No model of the
# package is exactly right for that.
simulated_months <- function(level, draw) {
  own <- drifts(72, series_drawn, 0.15)
  shared <- c(drifts(72, 1, 0.1)) + 0.3 * sinpi(1:72 / 6)
  eta <- t(t(own + shared) + rnorm(series_drawn, level, 0.7))
  long_table(
    matrix(draw(eta), 72), seq(as.Date("2015-01-01"), by = "month", length = 72)
  )
}

# Some series of a real `table` that are whole and not all 0, over `steps`
# times from a random start.
real_part <- function(table, steps) {
  times <- sort(unique(table$time))
  function() {
    kept <- times[sample(length(times) - steps + 1, 1) + seq_len(steps) - 1]
    part <- table[table$time %in% kept & !is.na(table$y), ]
    early <- part$y > 0 & part$time <= kept[steps %/% 2]
    whole <- c(table(part$id)) == steps & tapply(early, part$id, sum) >= 3
    part[part$id %in% sample(names(which(whole)), series_drawn), ]
  }
}

monthly_set <- function(name) {
  do.call(long_table, unname(from_ts(source_dataset(name, "expsmooth"))))
}

gift_table <- function() {
  sold <- source_dataset("onlineretail", "onlineretail")
  sold <- sold[sold$Quantity > 0 & sold$UnitPrice > 0, ]
  weeks <- quietly(renewal_counts(
    sold[grepl("^[0-9]{5}", sold$StockCode), ], "InvoiceDate", "StockCode",
    count = "Quantity", over = "week"
  ))
  names(weeks) <- c("id", "time", "y")
  weeks[!weeks$time %in% range(weeks$time), ]
}

count_sets <- function() {
  homes <- ggplot2::txhousing
  homes <- data.frame(
    id = homes$city, time = as.Date(ISOdate(homes$year, homes$month, 1)),
    y = homes$sales
  )
  list(
    Large = function() {
      simulated_months(4, function(eta) rnbinom(length(eta), 50, mu = exp(eta)))
    },
    Sparse = function() {
      simulated_months(-0.7, function(eta) rpois(length(eta), exp(eta)))
    },
    Shares = function() {
      draw <- function(eta) rbinom(length(eta), 200, plogis(eta))
      cbind(simulated_months(-1, draw), n = 200)
    },
    Patients = real_part(monthly_set("hospital"), 60),
    Homes = real_part(homes, 72),
    Parts = real_part(monthly_set("carparts"), 36),
    Gifts = real_part(gift_table(), 40),
    Waits = real_part(waits_table(), 30)
  )
}

# A set of late reports draws its `cases`, with the date on which each row was
# `entered`, and the day `as_of` which they are nowcast.
late_sets <- function() {
  ebola <- quietly(renewal_counts(
    source_dataset("ebola_sierraleone_2014", "outbreaks"), "date_of_onset",
    reported = "date_of_sample", over = "week"
  ))
  names(ebola) <- c("time", "entered", "y")
  list(
    Reports = function() {
      rows <- expand.grid(delay = 0:30, day = 1:150)
      time <- as.Date("2021-01-03") + rows$day
      mean <- 100 * exp(drifts(150, 1, 0.1))[rows$day]
      y <- rpois(nrow(rows), mean * dnbinom(rows$delay, 2, mu = 3))
      list(
        cases = data.frame(time, entered = time + rows$delay, y),
        as_of = as.Date("2021-05-01") + sample(7, 1)
      )
    },
    Ebola = function() {
      list(cases = ebola, as_of = as.Date("2014-08-31") + sample(240, 1))
    }
  )
}
