set.seed(1)
counts <- rbinom(60, 7, plogis(sin(1:60 / 3)))
counts[c(3, 17, 30, 41, 58)] <- 0
days <- as.Date("2020-11-16") + 0:59
weeks <- as.Date("2020-01-06") + 7 * 0:59
months <- seq(as.Date("2016-03-01"), by = "month", length.out = 60)

dated <- function(when, rows = seq_along(when), order = 1, ...) {
  data <- data.frame(y = counts[seq_along(when)], when)[rows, ]
  renewal_fit(y ~ 1, data, 7, order, index = when, ...)
}

expect_fit_of <- function(fit, y, ...) {
  expect_identical(as.numeric(fit$y), as.numeric(y))
  expect_close(coef(fit), coef(renewal_fit(y, 7, 1, ...)), 1e-6)
}

test_that("shuffling, respelling and the time zone never change a fit", {
  skip_on_cran()
  spelt <- function(dates, ...) lapply(c(...), format, x = dates)
  every_day <- c(
    "%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%Y%m%d", "%d %b %Y",
    "%B %d, %Y", "%d-%b-%y", "%Y/%m/%d"
  )
  spellings <- list(
    "365.25" = c(list(days), spelt(days, every_day)),
    "52.18" = c(
      spelt(weeks, every_day, "%G-W%V", "%GW%V", "%G%V"),
      list(as.numeric(format(weeks, "%G%V")), factor(format(weeks)))
    ),
    "12" = c(
      spelt(months, "%Y-%m", "%b %Y", "%B %Y", "%Y%m", "%m/%Y", "%Y %b"),
      list(months - 1, as.numeric(format(months, "%Y%m")))
    ),
    "4" = list(
      paste0(rep(2001:2015, each = 4), " Q", 1:4),
      paste0("Q", 1:4, "-", rep(2001:2015, each = 4))
    ),
    "1" = list(1961:2020, as.character(1961:2020))
  )
  zone <- Sys.getenv("TZ", NA)
  on.exit(if (is.na(zone)) Sys.unsetenv("TZ") else Sys.setenv(TZ = zone))
  set.seed(2)
  for (period in names(spellings)) {
    for (when in spellings[[period]]) {
      Sys.setenv(
        TZ = sample(c("UTC", "Pacific/Auckland", "America/Sao_Paulo"), 1)
      )
      gaps <- sample(2:59, 3)
      fit <- suppressMessages(dated(when, sample(setdiff(1:60, gaps))))
      expect_fit_of(fit, replace(counts, gaps, NA))
      expect_close(frequency(fit$y), as.numeric(period), 0.01)
    }
  }
})

test_that("a repeated time or a doubtful spelling is refused", {
  expect_refusal(dated(weeks, c(1:60, 5)), "data", "2020-02-03.*key")
  expect_refusal(
    dated(sprintf("%02d/01/2020", 1:12)), "data",
    "2020-01-02.*2020-02-01|2020-02-01.*2020-01-02"
  )
})

test_that("calendars continue as they are kept", {
  next_of <- function(when, ...) {
    as.data.frame(predict(dated(when, ...), 2))$index
  }
  expect_identical(next_of(days), max(days) + 1:2)
  expect_identical(next_of(months - 1), as.Date(c("2021-02-28", "2021-03-31")))
  ends <- seq(as.Date("2016-03-01"), by = "month", length.out = 62) - 1
  business <- ends - pmax(as.integer(format(ends, "%u")) - 5, 0)
  expect_identical(next_of(business[1:60]), business[61:62])
  partial <- replace(months - 1, 60, months[60] - 12)
  expect_fit_of(suppressMessages(dated(partial)), replace(counts, 60, NA))
})

test_that("clock times survive daylight saving, and harmonics follow them", {
  for (zone in c("Europe/London", "America/New_York", "Australia/Lord_Howe")) {
    noons <- seq(
      as.POSIXct("2021-02-20 12:00", zone),
      by = "DSTday", length.out = 60
    )
    expect_fit_of(dated(noons), counts)
  }
  hours <- as.POSIXct("2021-10-30", "Europe/London") + 3600 * 0:59
  angle <- 2 * pi * as.POSIXlt(hours)$hour / 24
  clock <- glm(cbind(counts, 7 - counts) ~ cos(angle) + sin(angle), binomial)
  expect_close(
    logLik(dated(hours, order = 0, harmonics = 1)), logLik(clock), 1e-6
  )
})

test_that("`absent` says what a time with no row is", {
  kept <- format(days, "%u") < 6
  expect_refusal(dated(days, kept), "data", "Saturday and Sunday.*`absent")
  closed <- dated(days, kept, absent = "closed")
  expect_fit_of(closed, counts[kept])
  expect_identical(
    predict(closed, 3)$index,
    as.Date(c("2021-01-15", "2021-01-18", "2021-01-19"))
  )
  expect_refusal(dated(weeks, counts > 0), "data", "no zeros.*`absent")
  expect_fit_of(
    suppressMessages(dated(weeks, counts > 0, absent = "zero")), counts
  )
  events <- table(format(rep(weeks, counts), "%G-W%V"))
  expect_fit_of(
    suppressMessages(renewal_fit(events, 7, absent = "zero", order = 1)), counts
  )
})

test_that("covariates at inserted times are computed or interpolated", {
  data <- data.frame(y = counts, when = weeks, x = sqrt(1:60))
  expect_message(
    expect_message(
      fit <- renewal_fit(
        y ~ x + I(months(when) == "May"), data[-20, ], 7,
        index = when, order = 1
      ),
      "interpolat"
    )
  )
  data[20, c("y", "x")] <- c(NA, (sqrt(19) + sqrt(21)) / 2)
  full <- renewal_fit(y ~ x + I(months(when) == "May"), data, 7, order = 1)
  expect_close(logLik(fit), logLik(full), 1e-7)
  expect_match(fit$notes, "interpolat", all = FALSE)
})

test_that("without `index`, a table's one column of dates is the index", {
  data <- data.frame(y = counts, when = weeks, exported = "2024-05-01")
  fit <- function(data) suppressMessages(renewal_fit(y ~ 1, data, 7, order = 1))
  texts <- lapply(c("%d/%m/%Y", "%Y%m%d"), format, x = weeks)
  for (when in c(list(weeks), texts)) {
    data$when <- when
    expect_fit_of(fit(data[60:1, ]), counts)
    expect_fit_of(fit(data[-(10:20), ]), replace(counts, 10:20, NA))
    expect_refusal(fit(data[c(1, 1:60), ]), "data", "`when` has a repeated")
  }
  expect_fit_of(renewal_fit(data[60:1, 1:2], 7, order = 1), counts)
  expect_fit_of(fit(cbind(data, end = weeks + 6)[60:1, ]), counts)
  expect_refusal(fit(cbind(data, paid = rev(weeks))), "argument", "`paid`")
  data$when[1] <- "Total"
  expect_refusal(fit(data), "data", "\"Total\" in row 1")
})

test_that("gaps that chance could make are missing counts", {
  set.seed(1)
  for (mean in c(2, 15, 200)) {
    data <- data.frame(day = days_from(200), n = rpois(200, mean))
    kept <- sort(sample(200, 180))
    expect_message(fit <- renewal_fit(n ~ 1, data[kept, ], Inf, order = 0))
    expect_close(coef(fit), mean(data$n[kept]), 1e-4)
  }
})

test_that("lumpy orders and closed summers ask for `absent`", {
  set.seed(1)
  orders <- data.frame(day = days_from(200), n = 12 * rgeom(200, 0.4))
  expect_refusal(forecast_counts(n ~ 1, orders[orders$n > 0, ]), "data", "zero")
  school <- data.frame(month = months_from(72), n = rpois(72, 50))
  expect_refusal(
    forecast_counts(n ~ 1, school[!0:71 %% 12 %in% 6:7, ]), "data", "August"
  )
})

test_that("a zone's name that several clocks share is not guessed at", {
  text <- paste(format(.POSIXct(1.7e9 + 3600 * 0:59, "UTC"), "%F %H:%M"), "IST")
  ahead <- predict(dated(text))$index
  expect_identical(format(ahead, "%F %H:%M %Z"), "2023-11-17 10:13 UTC")
})

test_that("loading and reading dates print nothing, with no zone set", {
  skip_on_cran()
  skip_on_os("windows")
  code <- paste(
    "library(renewalts); n <- c(3, 5, 2, 4, 6, 1);",
    "x <- renewal_fit(n, Inf, 0, index = paste0('2024-01-0', 1:6));",
    "x <- predict(renewal_fit(n, Inf, 0, index = .POSIXct(86400 * 1:6)))"
  )
  said <- system2(
    "env", c("-u TZ", file.path(R.home("bin"), "Rscript"), "-e", shQuote(code)),
    stdout = TRUE, stderr = TRUE
  )
  expect_identical(said, character())
})

test_that("results carry the user's dates", {
  fit <- dated(weeks, 60:1)
  expect_identical(renewal_cv(fit, initial = 58)$index, weeks[59:60])
  expect_identical(renewal_states(fit)$index, weeks)
  table <- augment(fit, data = data.frame(y = counts, when = weeks)[60:1, ])
  expect_close(table$.fitted[order(table$when)], fitted(fit))
  plain <- renewal_fit(y ~ 1, data.frame(y = counts), 7, order = 1)
  expect_refusal(augment(plain, data = data.frame(y = rev(counts))), "data")
})

test_that("several seasons are several sets of harmonics", {
  waves <- function(period) exp(2i * pi * (1:60) / period)
  x <- cbind(Re(waves(7)), Im(waves(7)), Re(waves(19)), Im(waves(19)))
  expected <- logLik(glm(cbind(counts, 7 - counts) ~ x, binomial))
  fit <- renewal_fit(counts, 7, 0, harmonics = c(1, 1), period = c(7, 19))
  expect_close(logLik(fit), expected, 1e-6)
  skip_if_not_installed("forecast")
  both <- forecast::msts(counts, c(7, 19))
  expect_close(
    logLik(renewal_fit(both, 7, 0, harmonics = c(1, 1))), expected, 1e-6
  )
})
