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
