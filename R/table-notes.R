# Notes on series: the number of each one's `series`, and the `note`. A note on
# the whole table has the series NA.

series_notes <- function(series = integer(), ...) {
  list(series = series, note = rep_len(paste0(...), length(series)))
}

bind_notes <- function(notes) {
  list(
    series = as.integer(joined(notes, "series")),
    note = as.character(joined(notes, "note"))
  )
}

keep_notes <- function(notes, kept) {
  own <- is.na(notes$series) | kept[notes$series]
  list(series = cumsum(kept)[notes$series[own]], note = notes$note[own])
}

# Gives one warning for the `notes` on some of `all` the series. The condition
# also holds every note, with the code of its series' key.
warn_of_series <- function(kind, all, notes) {
  if (length(notes$series) > 0) {
    key <- all[[notes$series[1]]]$key
    others <- length(unique(notes$series)) - 1
    warning(new_condition(kind, "warning", c(
      if (!is.null(key)) c("For ", key_words(key), ": "), notes$note[1],
      if (others > 0) c(" The like holds for ", others, " other series.")
    ), keys = series_codes(all[notes$series]), notes = notes$note))
  }
}

# Faults that belong to some rows of a table. With a key, the forecaster sets
# aside the series of those rows and carries on with the others.

# Stops with the first of the faults that `words(k)` describes, one for each of
# `rows` `among` so many.
stop_at_rows <- function(name, rows, words, among = NULL) {
  say_of <- function(k) paste0(c("`", name, "` ", words(k)), collapse = "")
  stop(new_condition(
    "data", "error", say_of(1),
    argument = name, rows = rows, words = say_of, among = among
  ))
}

# A row of the table that belongs to this series, or to the past of this series
# ahead.
first_row <- function(series) {
  rows <- (series$past %||% series)$rows
  c(rows[!is.na(rows)], NA)[1]
}

# Evaluates `code`, and marks any fault in the data as this series' own.
blaming <- function(series, code) {
  tryCatch(code, renewalts_error_data = function(e) {
    e$rows <- first_row(series)
    e$among <- NULL
    e$words <- function(k) conditionMessage(e)
    stop(e)
  })
}
