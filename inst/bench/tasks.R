# The forecasting tasks. Each has the counts `y` to learn from, the `test`
# counts that follow, and the `size` of them all.

source(file.path("inst", "bench", "series.R"))

new_task <- function(y, steps, frequency, size = Inf, end = length(y)) {
  known <- seq_len(end - steps)
  list(
    y = ts(as.numeric(y[known]), frequency = frequency),
    test = as.numeric(y[end - steps + seq_len(steps)]),
    size = rep_len(size, length(y))[seq_len(end)]
  )
}

column_tasks <- function(x, columns, steps) {
  lapply(setNames(columns, columns), function(j) new_task(x[, j], steps, 12))
}

# The origins are spread over the last two fifths of each table, so that they
# fall in all seasons.
spread_tasks <- function(label, x, steps, frequency, size = Inf) {
  ends <- round(nrow(x) * (0.6 + 0.4 * ((seq_len(ncol(x)) * 0.618) %% 1)))
  setNames(lapply(seq_len(ncol(x)), function(j) {
    new_task(x[, j], steps, frequency, size, ends[j])
  }), paste(label, seq_len(ncol(x))))
}

cases <- function(name) {
  x <- dataset(name, "surveillance")
  if (isS4(x)) surveillance::observed(x) else x$observed
}

evenly <- function(x, count) x[round(seq(1, length(x), length.out = count))]

share_tasks <- function(name, frequency) {
  x <- cases(name)
  spread_tasks(name, x, 8, frequency, rowSums(x))
}

# tuning.csv lists the columns whose last months helped to choose the member
# "model". The sets leave those out, and any part with no sale to learn from.
task_sets <- function() {
  tuned <- read.csv(file.path("inst", "bench", "tuning.csv"))
  tuned <- split(tuned$column, tuned$data)
  parts <- dataset("carparts", "expsmooth")
  hospital <- dataset("hospital", "expsmooth")
  others <- function(x, used) {
    copies <- duplicated(t(x[, c(used, seq_len(ncol(x)))]))[-seq_along(used)]
    which(!copies & !is.na(colSums(x)) & colSums(x[1:45, ]) > 0)
  }
  flu <- cases("fluBYBW")
  measles <- cases("measlesDE")
  list(
    `Spare parts` = column_tasks(
      parts, evenly(others(parts, tuned$carparts), 150), 6
    ),
    Hospital = column_tasks(
      hospital, evenly(others(hospital, tuned$hospital), 80), 12
    ),
    `Weekly epidemics` = c(
      spread_tasks("fluBYBW", flu[, colSums(flu) > 150], 8, 52),
      spread_tasks("measlesDE", measles[, colSums(measles) > 10], 8, 52)
    ),
    `Out of a total` = c(
      share_tasks("rotaBB", 12), share_tasks("meningo.age", 12),
      share_tasks("momo", 52),
      spread_tasks("measlesDE states", matrix(rowSums(measles > 0)), 8, 52, 16)
    )
  )
}
