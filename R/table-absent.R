# The times that have no row, when the user has not said what they are.

# They are missing counts, unless they look like zeros or closures. Any guess at
# those could be wrong by a large factor, so the user is asked.
check_absent <- function(all, input, calendar) {
  name <- input$times_name
  least <- least_counts(input$counts, input$ranges)
  all <- Filter(function(one) anyNA(least[one$rows]), all)
  ask <- function(series, ...) {
    abort(
      "data", "`", name, "` ", ..., key_suffix(series), ". Say what such ",
      "times are: `absent = \"zero\"` if they had no events, \"closed\" if ",
      "they are no steps at all, or \"missing\" if their counts are unknown.",
      " The first two need their rows to be dropped."[!anyNA(series$rows)],
      argument = "absent"
    )
  }
  gaps <- lapply(all, function(one) which(is.na(one$rows)))
  first <- which(lengths(gaps) > 0)[1]
  after <- function(i) format(all[[i]]$index[max(gaps[[i]][1] - 1, 1)])
  # A table that lists its zeros has them about as often as its ones.
  zeros_left_out <- !is.na(first) &&
    sum(least == 0, na.rm = TRUE) <= sum(least == 1, na.rm = TRUE) / 20
  ticks <- as.double(unique(joined(all, "ticks")))
  seasons <- design_seasons(
    list(calendar = calendar, period = numeric()), list(ticks = ticks)
  )
  for (i in seq_along(all)) {
    y <- least[all[[i]]$rows]
    own <- lapply(seasons, `[`, match(all[[i]]$ticks, ticks))
    closed <- closed_words(all[[i]], is.na(y), own, length(all))
    if (!is.null(closed)) ask(all[[i]], "has no count ", closed)
    if (zeros_left_out && are_like_zeros(gaps[[i]], y, input$is_table)) {
      ask(all[[i]], "has gaps and no zeros, as after ", after(i))
    }
  }
  if (!is.na(first)) {
    inform(
      "skipped", "The index ", if (name != "index") c("of `", name, "` "),
      "skips ", counted(sum(lengths(gaps)), "time"), " (first after ",
      after(first), "), treated as NA."
    )
  }
}

# Zeros come in many short runs, among counts of 1 to 3 or among lumpy orders.
# Under 2% of the times they would hardly move a mean. `table()` drops them all.
are_like_zeros <- function(gaps, y, is_table) {
  runs <- sum(diff(c(-1, gaps)) > 1)
  share <- length(gaps) / length(y)
  y <- y[!is.na(y)]
  (is_table && runs > 0) || (share > 0.02 && sum(y <= 3) >= max(runs / 2, 2)) ||
    (share > 0.2 && runs >= 5 && any(y < mean(y) / 2))
}

# The `seasons` in which a series is nearly always `missing`, in
# words; NULL unless chance would do that to one of `count` series under once
# in a hundred tables. Months of NA are taken at their word, as unknown.
closed_words <- function(series, missing, seasons, count) {
  inside <- cumsum(!missing) > 0 & rev(cumsum(rev(!missing))) > 0
  for (cycle in names(seasons)[sum(missing & inside) >= 3]) {
    lacks <- (if (cycle == "month") is.na(series$rows) else missing)[inside]
    season <- seasons[[cycle]][inside]
    code <- match(season, unique(season))
    if (!any(tabulate(code[lacks], max(code)) > 0.8 * tabulate(code))) next
    # A visit is a run of steps in one season, such as one August's days.
    visit <- cumsum(c(TRUE, diff(season) != 0))
    empty <- as.vector(rowsum(1 * !lacks, visit) == 0)
    sums <- rowsum(cbind(1, empty), season[!duplicated(visit)])
    closed <- sums[, 1] >= 2 & sums[, 2] >= 0.9 * sums[, 1]
    chance <- choose(nrow(sums), sum(closed)) * stats::phyper(
      sum(sums[closed, 2]) - 1, sum(empty), sum(!empty), sum(sums[closed, 1]),
      lower.tail = FALSE
    )
    if (chance < 0.01 / count) {
      return(season_words(as.numeric(names(which(closed))), cycle))
    }
  }
}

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
