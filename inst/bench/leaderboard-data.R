# GIFT-Eval's count panels, from the source packages of CRAN. Each has a column
# of `y` for each series, its `times`, and the `steps` in each of its last
# `windows`.
#
#   Car parts and hospital, in expsmooth: Hyndman, Koehler, Ord and Snyder, 2008
#   Pasta, in fable.intermittent: Mancuso, Piccialli and Sudoso, 2021
#   US births, in mosaicData: the US National Vital Statistics System

from_ts <- function(y) {
  first <- as.Date(ISOdate(start(y)[1], start(y)[2], 1))
  list(
    y = matrix(y, nrow(y)),
    times = seq(first, by = "month", length.out = nrow(y))
  )
}

# Sums of the days that share a label, which becomes their time.
summed_days <- function(days, label, least) {
  whole <- c(table(label)) >= least
  list(
    y = rowsum(days$y, label, na.rm = TRUE)[whole, , drop = FALSE],
    times = unique(label)[whole]
  )
}

# The benchmark's first week begins with the data, and each is dated by its end.
in_weeks <- function(days) {
  week <- ceiling(seq_along(days$times) / 7)
  summed_days(days, days$times[1] - 1 + 7 * week, 7)
}

in_months <- function(days) {
  summed_days(days, as.Date(format(days$times, "%Y-%m-01")), 28)
}

leaderboard_panels <- function() {
  parts <- source_dataset("carparts", "expsmooth")
  sales <- unclass(source_dataset("pasta", "fable.intermittent"))
  pasta <- list(
    y = tapply(
      sales$value, list(sales$index, paste(sales$brand, sales$product)), sum
    ),
    times = sort(unique(sales$index))
  )
  # The days on which the shop was shut are missing there.
  pasta$y[rowSums(pasta$y) == 0, ] <- NA
  born <- source_dataset("Births", "mosaicData")
  births <- list(y = matrix(born$births), times = born$date)
  held_back <- function(panel, steps, windows) {
    c(panel, steps = steps, windows = windows)
  }
  list(
    # The other parts have no count in the last year to score.
    `Car parts` = held_back(from_ts(parts[, !is.na(parts[51, ])]), 12, 1),
    Hospital = held_back(
      from_ts(source_dataset("hospital", "expsmooth")), 12, 1
    ),
    `Pasta weekly` = held_back(in_weeks(pasta), 8, 4),
    `Pasta daily` = held_back(pasta, 30, 7),
    `US births daily` = held_back(births, 30, 20),
    `US births weekly` = held_back(in_weeks(births), 8, 14),
    `US births monthly` = held_back(in_months(births), 12, 2)
  )
}
