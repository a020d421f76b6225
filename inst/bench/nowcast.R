# The time that late reports take, as ratios within one run.

source(file.path("inst", "bench", "common.R"))

counting_row <- function() {
  set.seed(1)
  onset <- as.Date("2022-01-01") + sample(730, 1e6, TRUE)
  cases <- data.frame(
    onset, region = sample(state.name, 1e6, TRUE),
    entered = onset + rpois(1e6, 4)
  )
  ratio_row(
    "Counting a million cases (s)", "table()", 3,
    function() renewal_counts(cases, "onset", "region", "entered"),
    function() table(cases)
  )
}

many_series_row <- function() {
  set.seed(1)
  reports <- expand.grid(
    delay = 0:29, time = as.Date("2022-01-01") + 0:729, id = 1:500
  )
  reports$y <- rpois(nrow(reports), 50 * dgeom(reports$delay, 0.15))
  reports$entered <- reports$time + reports$delay
  reports <- reports[reports$y > 0 & reports$entered <= max(reports$time), ]
  plain <- long_table(
    tapply(reports$y, reports[c("time", "id")], sum, default = 0),
    unique(reports$time)
  )
  ratio_row(
    "500 series of 730 days with 30 delays, with reading (s)",
    "their plain forecast", 10,
    function() {
      renewal_forecast(
        y ~ 1, reports, Inf, 14, index = "time", key = "id",
        reported = "entered"
      )
    },
    function() forecast_table(plain, 14)
  )
}

admissions_row <- function() {
  rows <- as.data.frame(baselinenowcast::germany_covid19_hosp)
  now <- min(rows$reference_date) + 150
  rows <- rows[rows$age_group != "00+" & rows$delay <= 28, ]
  rows <- rows[rows$report_date <= now, ]
  ratio_row(
    "Nowcast of 6 age groups' admissions (s)", "baselinenowcast", 0.05,
    function() {
      renewal_nowcast(
        count ~ 1, rows, index = "reference_date", key = "age_group",
        reported = "report_date"
      )
    },
    function() {
      for (group in split(rows, rows$age_group)) {
        baselinenowcast::baselinenowcast(
          baselinenowcast::as_reporting_triangle(group)
        )
      }
    }
  )
}

table <- rbind(
  counting_row(), many_series_row(),
  if (has_rival("baselinenowcast")) admissions_row()
)
table$met <- table$ratio <= table$target
save_results(table, "nowcast", "baselinenowcast")
