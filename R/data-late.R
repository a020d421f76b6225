# Puts series that stop at different times on the calendar of their table.

# A series has ended if its last count is more than this many steps, and days,
# before the table's last. Reports are seldom later than that.
longest_delay <- c(steps = 6, days = 28)

# For each series, the steps from its last count to the table's last step, and
# whether it has `ended`. One that has come back from as long a gap has not.
# Each has a `position` for each step, and `seen` says which have a count.
series_silence <- function(all, seen, calendar) {
  last <- function(x) x[length(x)]
  counted <- Map(function(one, seen) one$position[seen], all, seen)
  end <- max(vapply(all, function(one) last(one$position), 0))
  steps <- end - vapply(counted, function(x) max(x, -Inf), 0)
  limit <- max(
    longest_delay[["steps"]],
    if (!is.null(calendar) && !calendar$unit %in% c("number", "month")) {
      longest_delay[["days"]] / calendar$step *
        if (is_timed(calendar)) 86400 else 1
    }
  )
  ended <- steps - min(steps) > limit
  ended[ended] <- steps[ended] >
    vapply(counted[ended], function(x) max(diff(x), 0), 0)
  list(steps = steps, ended = ended)
}

# The series of a layout, where each that is late has missing counts up to the
# table's last time, and each that has ended says so. `late` is the number of
# steps that were added. Where times can be closed, they are those times of the
# table at which the series is usually open.
on_one_calendar <- function(all, input, calendar, absent, extend) {
  counted <- !is.na(least_counts(input$counts, input$ranges))
  ended <- series_silence(all, lapply(all, function(one) {
    ifelse(is.na(one$rows), identical(absent, "zero"), counted[one$rows])
  }), calendar)$ended & !isTRUE(extend %in% c("end", "both"))
  position <- sort(unique(joined(all, "position")))
  time_index <- joined(all, "ticks")[match(position, joined(all, "position"))]
  Map(function(one, ended) {
    later <- which(position > one$position[length(one$position)] & !ended)
    if (!is.null(calendar$open) && length(later) > 0) {
      seasons <- function(time_index) season_of(calendar, time_index)
      later <- later[seasons(time_index[later]) %in% seasons(one$ticks)]
    }
    if (length(later) > 0) {
      one$rows <- c(one$rows, rep(NA, length(later)))
      one$position <- c(one$position, position[later])
      one$ticks <- c(one$ticks, time_index[later])
      if (!is.null(calendar)) {
        one$index <- c(one$index, calendar_times(calendar, time_index[later]))
      }
    }
    c(one, list(late = length(later), ended = ended))
  }, all, ended)
}

# Whether each step has no row, and is not merely yet to be reported.
is_unlisted <- function(series) {
  is.na(series$rows) &
    seq_along(series$rows) <= length(series$rows) - (series$late %||% 0)
}

has_ended <- function(series) {
  isTRUE(series$ended)
}
