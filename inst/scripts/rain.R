# Builds inst/extdata/rain.csv: rainy days a week in Seattle and New York.
#
# The source is NOAA's daily record for 2012 to 2015, a US government work in
# the public domain, as it appears in data/weather.csv of the npm package
# vega-datasets (version 3.3.1). A day is rainy if it has any precipitation.
#
#   npm pack vega-datasets@3.3.1
#   tar xzf vega-datasets-3.3.1.tgz package/data/weather.csv
#   Rscript inst/scripts/rain.R package/data/weather.csv inst/extdata/rain.csv

paths <- commandArgs(trailingOnly = TRUE)
if (length(paths) != 2) {
  stop("Give the path of weather.csv, then of the output.")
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
write.csv(rain, paths[2], row.names = FALSE, quote = FALSE)
