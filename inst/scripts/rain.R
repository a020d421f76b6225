# Builds the files of inst/extdata: rainy days in Seattle and New York, by week
# and by month.
#
# The source is NOAA's daily record for 2012 to 2015, a US government work in
# the public domain, as it appears in data/weather.csv of the npm package
# vega-datasets (version 3.3.1). A day is rainy if it has any precipitation.
#
#   npm pack vega-datasets@3.3.1
#   tar xzf vega-datasets-3.3.1.tgz package/data/weather.csv
#   Rscript inst/scripts/rain.R package/data/weather.csv inst/extdata

paths <- commandArgs(trailingOnly = TRUE)
if (length(paths) != 2) {
  stop("Give the path of weather.csv, then the output folder.")
}

daily <- read.csv(paths[1], colClasses = c(date = "Date"))
first <- min(daily$date)

# The five days after the last whole week are left out.
weekly <- function(location) {
  days <- daily[daily$location == location, ]
  stopifnot(
    days$date[1] == first, diff(days$date) == 1, !is.na(days$precipitation)
  )
  whole <- seq_len(7 * (nrow(days) %/% 7))
  colSums(matrix(days$precipitation[whole] > 0, 7))
}

rain <- data.frame(seattle = weekly("Seattle"), new_york = weekly("New York"))
rain <- cbind(week = seq(first, by = "week", length.out = nrow(rain)), rain)

wet <- with(daily, tapply(
  precipitation > 0, list(format(date, "%Y-%m"), location), sum
))
monthly <- data.frame(
  month = rownames(wet), days = c(table(format(unique(daily$date), "%Y-%m"))),
  seattle = wet[, "Seattle"], new_york = wet[, "New York"]
)

save <- function(table, name) {
  write.csv(table, file.path(paths[2], name), row.names = FALSE, quote = FALSE)
}
save(rain, "rain.csv")
save(monthly, "rain-monthly.csv")
