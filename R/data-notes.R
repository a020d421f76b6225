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

# The `value` of `code`, and as `notes` the words of the warnings that it gave.
noting_warnings <- function(code) {
  notes <- NULL
  value <- withCallingHandlers(code, renewalts_warning = function(w) {
    notes <<- c(notes, conditionMessage(w))
  })
  list(value = value, notes = notes)
}

# Tells the user what was made of a table, and returns the words as a note.
noted <- function(kind, ...) {
  inform(kind, ...)
  paste0(c(...), collapse = "")
}
