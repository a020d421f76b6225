# Tells the user what was made of the times that have no row.

report_absent <- function(layout, input, absent) {
  name <- input$times_name
  if (!is.null(layout$calendar$partial)) {
    inform(
      "partial", "The last date of `", name, "`, ",
      format(layout$calendar$partial),
      ", is not its month's usual one. Its count stands for the whole month."
    )
  }
  rows <- unlist(lapply(layout$series, `[[`, "rows"))
  if (!anyNA(rows) || !is.null(absent)) {
    return(invisible())
  }
  first <- Find(function(series) anyNA(series$rows), layout$series)
  gap <- which(is.na(first$rows))[1]
  after <- format(input$times[first$rows[gap - 1]])
  if (input$is_table) {
    stop_data(
      name, "is a table that skips the time after ", after, ". `table()` ",
      "leaves out times with no events, so that may be a zero or a gap. Say ",
      "which, with `absent = \"zero\"` or \"missing\"."
    )
  }
  inform(
    "skipped", "The index ", if (name != "index") c("of `", name, "` "),
    "skips ", counted(sum(is.na(rows)), "time"),
    if (gap > 1) c(" (first after ", after, ")"), ", treated as NA."
  )
  time_index <- unlist(lapply(layout$series, `[[`, "ticks"))
  if (recurs(layout$calendar, time_index, is.na(rows))) {
    warn(
      "absent", "The times absent from `", name, "` recur, as weekends or ",
      "nights do. If they are no steps at all, use `absent = \"closed\"`; if ",
      "their counts are unknown, say `absent = \"missing\"`."
    )
  } else if (min(input$counts, input$ranges, Inf, na.rm = TRUE) %in%
    seq_len(near_zero)) {
    warn(
      "absent", "`", name, "` has gaps, and no count is 0. If times with no ",
      "events were left out, use `absent = \"zero\"`; if their counts are ",
      "unknown, say `absent = \"missing\"`."
    )
  }
}

# Where the least count is this small, zeros would be expected too.
near_zero <- 3

# Whether some time of the week or day comes at least three times, and is nearly
# always absent while most others are not.
recurs <- function(calendar, time_index, absent) {
  seasons <- season_of(calendar, time_index)
  daily <- if (is_timed(calendar)) list(seasons %% 86400)
  any(vapply(c(list(seasons), daily), function(season) {
    sums <- rowsum(cbind(1, absent), season)
    closed <- sums[, 1] >= 3 & sums[, 2] >= 0.9 * sums[, 1]
    sum(sums[closed, 2]) > sum(absent) / 2
  }, NA))
}


# Where zeros have no row, a series that ends early may only have stopped
# selling, and its forecasts would be for the past.
report_ragged <- function(all) {
  ends <- vapply(all, function(series) range(series$position), c(0, 0))
  early <- ends[2, ] <= max(ends) - 1
  late <- ends[1, ] >= min(ends) + 1
  if (any(early, late)) {
    first <- all[[which(if (any(early)) early else late)[1]]]
    warn(
      "absent", "Of ", length(all), " series, ", listing(quote = "", c(
        if (any(early)) paste(sum(early), "end before the table does"),
        if (any(late)) paste(sum(late), "begin after it does")
      )), ", such as ", key_words(first$key), ", from ",
      paste(format(range(first$index)), collapse = " to "),
      ". If their counts ",
      "were 0 there, fill them to the table's ends with `extend = \"both\"`, ",
      "\"end\" or \"start\"; if not, say `extend = \"none\"`."
    )
  }
}

# A time of a cycle has never been seen once it has come this often with no
# count.
least_visits <- 3

# Warns of a series whose counts are missing at the same times of every day,
# week or year. Those are often times with nothing to report.
report_never_seen <- function(all, design) {
  sparse <- which(vapply(all, function(one) anyNA(one$y), NA))
  # report_absent() has spoken of times that the whole table lacks.
  listed <- unique(unlist(lapply(all[length(sparse) > 0], function(one) {
    one$position[!is.na(one$rows)]
  })))
  notes <- lapply(all[sparse], function(one) {
    missing <- is.na(imputed_counts(one))
    inside <- one$position %in% listed & cumsum(!missing) > 0 &
      rev(cumsum(rev(!missing))) > 0
    if (sum(missing & inside) < least_visits) {
      return(NULL)
    }
    seasons <- design_seasons(design, one)
    for (cycle in names(seasons)) {
      season <- seasons[[cycle]][inside]
      visits <- season[c(TRUE, diff(season) != 0)]
      never <- setdiff(season, season[!missing[inside]])
      never <- never[tabulate(match(visits, never)) >= least_visits]
      # Chance would leave so many visits empty less than once in a million.
      chance <- sum(visits %in% never) * log(mean(missing[inside])) +
        lchoose(length(unique(season)), length(never))
      if (length(never) > 0 && chance < log(1e-6)) {
        return(paste0(
          "No count has been seen ", season_words(sort(never), cycle),
          ", so those times are taken to be like the others. If their counts ",
          "are 0, write 0, or drop their rows and use `absent = \"zero\"`; if ",
          "they are unknown, say `absent = \"missing\"`."
        ))
      }
    }
  })
  warn_of_series(
    "absent", all, series_notes(rep(sparse, lengths(notes)), unlist(notes))
  )
}
