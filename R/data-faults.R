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
