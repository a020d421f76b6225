# Real counts as they come: out of a total, around holidays, and reported late.
# All are read from the source packages of CRAN.
#
#   Waits of over four hours, in NHSRdatasets: NHS England
#   Deaths by region, in NHSRdatasets: the Office for National Statistics
#   Rainy days, in rattle: the Australian Bureau of Meteorology
#   Train rides, in modeldata: the Chicago Transit Authority
#   Dengue, in NobBS: Puerto Rico's Department of Health and the CDC
#   COVID-19 admissions, in baselinenowcast: the Robert Koch Institute
#   Haemolytic-uraemic syndrome in 2011, in surveillance: the same institute
#
# A window has the `past` that was known, and the `future` rows to be scored.
# Both have the columns `id`, `time` and `y`.

# `count` windows of `steps` each. The last ends `skip` windows before the data
# do, and each sees at most `known` times.
last_windows <- function(table, steps, count, skip = 0, known = Inf) {
  times <- sort(unique(table$time))
  step <- match(table$time, times)
  lapply(length(times) - steps * (skip + count:1), function(end) {
    list(
      past = table[step <= end & step > end - known, ],
      future = table[step > end & step <= end + steps, ]
    )
  })
}

# Every series gets a row at every time, with a total `n` of 0 if it had none.
# A window keeps the series with six past counts and one to score.
total_windows <- function(table, times, ...) {
  table <- merge(
    expand.grid(time = times, id = unique(table$id)),
    table[table$y <= table$n, ], all.x = TRUE
  )
  table$n[is.na(table$n)] <- 0
  lapply(last_windows(table, ...), function(window) {
    counts <- lapply(window, function(x) tapply(!is.na(x$y), x$id, sum))
    kept <- names(which(counts$past >= 6 & counts$future > 0))
    lapply(window, function(rows) rows[rows$id %in% kept, ])
  })
}

# The major emergency departments of England, by month.
waits_table <- function() {
  visits <- as.data.frame(source_dataset("ae_attendances", "NHSRdatasets"))
  visits <- visits[visits$type == "1", ]
  data.frame(
    id = as.character(visits$org_code), time = visits$period,
    y = visits$breaches, n = visits$attendances
  )
}

total_sets <- function() {
  waits <- waits_table()
  days <- as.data.frame(source_dataset("weatherAUS", "rattle"))
  days <- days[days$Date >= "2013-03-03" & days$Date <= "2020-12-26", ]
  rain <- aggregate(cbind(y, n) ~ id + time, FUN = sum, data = data.frame(
    id = days$Location, time = days$Date + 6 - as.POSIXlt(days$Date)$wday,
    y = days$Rainfall >= 1, n = 1
  ))
  list(
    `Long waits` = total_windows(waits, sort(unique(waits$time)), 3, 3),
    `Rainy days` = total_windows(
      rain, seq(min(rain$time), max(rain$time), 7), 8, 4
    )
  )
}

# Each set's windows cover the year before its last.
holiday_sets <- function() {
  rides <- tail(as.data.frame(source_dataset("Chicago", "modeldata")), 364 * 5)
  # The stations' columns are in thousands, and are those of 14 days before.
  trains <- long_table(round(1000 * as.matrix(rides[2:21])), rides$date - 14)
  deaths <- as.data.frame(source_dataset("ons_mortality", "NHSRdatasets"))
  deaths <- deaths[deaths$category_1 %in% "Region" &
    deaths$date > "2010-01-01" & deaths$date < "2020-03-01", ]
  deaths <- data.frame(
    id = deaths$category_2, time = deaths$date, y = deaths$counts
  )
  in_country <- function(windows, code) lapply(windows, c, country = code)
  list(
    `Train rides` = in_country(last_windows(trains, 28, 13, 13), "US"),
    `Train rides, from one year` = in_country(
      last_windows(trains, 28, 13, 13, known = 400), "US"
    ),
    Deaths = in_country(last_windows(deaths, 4, 26, 26), "GB")
  )
}

# The `past` has a row for each time and each date on which cases were `entered`
# by the origin, up to a delay of `delays` steps of `days` each. The `future`
# has the final counts of the last `back` times.
report_windows <- function(cases, days, delays, origins, back) {
  times <- seq(min(cases$time), max(cases$time), days)
  grid <- expand.grid(time = times, delay = 0:delays, id = unique(cases$id))
  grid$entered <- grid$time + days * grid$delay
  table <- merge(grid, aggregate(y ~ ., cases, sum), all.x = TRUE)
  table$y[is.na(table$y)] <- 0
  final <- aggregate(y ~ time + id, table, sum)
  lapply(origins, function(end) {
    list(
      past = table[table$entered <= times[end], ], delays = delays,
      future = final[final$time %in% times[end + 1 - seq_len(back)], ],
      unit = if (days == 7) "week" else "day"
    )
  })
}

report_sets <- function() {
  dengue <- source_dataset("denguedat", "NobBS")
  wards <- as.data.frame(
    source_dataset("germany_covid19_hosp", "baselinenowcast")
  )
  wards <- wards[wards$age_group != "00+", ]
  hus <- source_dataset("husO104Hosp", "surveillance")
  list(
    Dengue = report_windows(data.frame(
      id = 1, time = dengue$onset_week, entered = dengue$report_week, y = 1
    ), 7, 10, seq(105, 560, 11), 4),
    `COVID-19 admissions` = report_windows(data.frame(
      id = wards$age_group, time = wards$reference_date,
      entered = wards$report_date, y = wards$count
    ), 1, 28, seq(90, 210, 10), 7),
    # One short outbreak, whose delays fell as it went on.
    `HUS outbreak` = report_windows(data.frame(
      id = 1, time = hus$dHosp, entered = hus$dReport, y = 1
    ), 1, 15, seq(25, 39, 2), 7)
  )
}
