# Notes on what the forecaster assumed: the number of each one's `series`, and
# the `note`.

series_notes <- function(series = integer(), ...) {
  list(series = series, note = rep_len(paste0(...), length(series)))
}

bind_notes <- function(notes) {
  join <- function(field) unlist(lapply(notes, `[[`, field), use.names = FALSE)
  list(series = as.integer(join("series")), note = as.character(join("note")))
}

keep_notes <- function(notes, kept) {
  own <- kept[notes$series]
  list(series = cumsum(kept)[notes$series[own]], note = notes$note[own])
}

# What the counts themselves make doubtful.
data_notes <- function(future) {
  notes <- lapply(future, function(one) {
    y <- as.vector(rough_counts(one$past))
    y <- y[!is.na(y)]
    begun <- length(y) - prelaunch_zeros(y, one$past$size)
    c(
      if (begun < length(y)) {
        paste(
          "The zeros before the first count are taken to be before the series",
          "began."
        )
      },
      if (all(y == 0)) {
        "Every count is 0, so the chance of more rests on the priors."
      } else if (begun < least_trend_counts) {
        "With so few counts, the forecast rests largely on the priors."
      },
      running_total_note(list(y)),
      if (isTRUE(one$held_size)) {
        "The total ahead is not given, so it stays at its last value."
      }
    )
  })
  series_notes(rep(seq_along(notes), lengths(notes)), unlist(notes))
}

# A last count below half of its mean and this normal score has a chance of
# under one in two thousand, and is likelier to be reported only in part.
incomplete_score <- -3.3

low_count_notes <- function(result, panel) {
  last <- vapply(panel$future, function(x) x$past$y[[length(x$past$y)]], 0)
  low <- last < result$fitted[cumsum(past_lengths(panel$future))] / 2
  series_notes(
    which(low & result$score < incomplete_score),
    "The last count is far below its forecast, and may be incomplete. If so, ",
    "make it NA."
  )
}
