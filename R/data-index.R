# The one reader of times: for a column, the index of a zoo or xts series, and
# the labels of a table. It finds their calendar, and the step of each row.

absences <- c("missing", "zero", "closed")

# `group` numbers each row's series. Returns the `calendar`, the `times` as
# read, their `ticks`, and the `order` that sorts the rows.
read_index <- function(x, group, absent, name, sort = TRUE) {
  readings <- time_readings(x, name)
  grids <- lapply(readings, function(times) {
    tryCatch(
      index_grid(times, group, absent, name, sort),
      renewalts_error = identity
    )
  })
  grid <- choose_reading(grids, x, name)
  if (!inherits(x, time_classes)) grid$calendar$reading <- grid$reading
  grid
}

# Each way to read `x` as times, by name.
time_readings <- function(x, name) {
  x <- check_times(x, name)
  if (is.object(x) && !stats::is.ts(x)) {
    list(given = x)
  } else {
    coded_readings(x, name)
  }
}

check_times <- function(x, name) {
  if (inherits(x, "POSIXlt")) x <- as.POSIXct(x)
  if (is.factor(x)) x <- as.character(x)
  if (inherits(x, "AsIs")) class(x) <- setdiff(class(x), "AsIs")
  if (!is.null(dim(x)) || !(is.character(x) || is.numeric(unclass(x))) ||
    inherits(x, "integer64")) {
    stop_data(
      name, "has times of class ", class(x)[1], ", which have no spacing. ",
      "Give dates or numbers."
    )
  }
  names(x) <- NULL
  bad <- if (is.character(x)) {
    is.na(x) | !grepl("[^[:space:]]", x)
  } else {
    !is.finite(unclass(x))
  }
  if (any(bad)) {
    stop_data(
      name, "has no time in row ", which(bad)[1],
      ". Fill it in, or drop the row."
    )
  }
  x
}

coded_readings <- function(x, name) {
  x <- as.vector(x)
  numbers <- plain_numbers(x)
  if (any(!is_whole(c(numbers, 0)), numbers < 1e4)) {
    return(list(numbers = numbers))
  }
  seen <- unique(x)
  text <- if (is.numeric(x)) sprintf("%.0f", seen) else seen
  readings <- lapply(text_readings(text), function(times) times[match(x, seen)])
  # Codes such as 202453 are no plain numbers, even if no calendar has them.
  coded <- all(numbers %/% 100 %in% code_years & numbers %% 100 <= 53)
  if (!coded && (length(readings) == 0 || max(numbers) < 1e5)) {
    readings$numbers <- numbers
  }
  if (length(readings) == 0) stop_unreadable(text, match(seen, x), name)
  readings
}

# NULL unless every value is a number. Text such as "2020.03" is a month.
plain_numbers <- function(x) {
  if (is.numeric(x)) {
    return(x)
  }
  numbers <- suppressWarnings(as.numeric(x))
  if (!anyNA(numbers) && !grepl("^ *[0-9]{4}[.][0-9]{2} *$", x[1])) numbers
}

# Names the first value that no reading of those before it covers.
stop_unreadable <- function(text, rows, name) {
  readable <- 0
  unreadable <- length(text)
  while (unreadable - readable > 1) {
    middle <- (readable + unreadable) %/% 2
    if (length(text_readings(text[seq_len(middle)])) > 0) {
      readable <- middle
    } else {
      unreadable <- middle
    }
  }
  abort(
    "data", "`", name, "` has a time that cannot be read",
    if (readable > 0) " in the way of those before it", ": ",
    describe(text[unreadable]), " in row ", rows[unreadable],
    ". Correct it, or convert the column with `as.Date()`.",
    argument = name
  )
}

# The readings with no absent time are the likeliest, then those with few. If
# two of the best differ, nothing says which is meant.
choose_reading <- function(grids, x, name) {
  rank <- vapply(grids, function(grid) {
    if (inherits(grid, "error")) 0 else 1 + grid$dense + grid$complete
  }, 0)
  if (all(rank == 0)) stop(grids[[1]])
  best <- grids[rank == max(rank)]
  best <- best[!duplicated(lapply(best, function(grid) unclass(grid$times)))]
  if (length(best) > 1) {
    row <- which(as.numeric(best[[1]]$times) != as.numeric(best[[2]]$times))[1]
    both <- vapply(1:2, function(i) {
      paste0(format(best[[i]]$times[row]), " (", names(best)[i], ")")
    }, "")
    stop_data(
      name, "can be read in two ways: ", describe(as.vector(x)[row]),
      " in row ", row, " may be ", both[1], " or ", both[2], ". Convert it ",
      "to dates first, as with `as.Date(x, format)`."
    )
  }
  c(best[[1]], reading = names(best))
}

index_grid <- function(times, group, absent, name, sort) {
  value <- as.numeric(unclass(times))
  order <- if (sort) order(group, value) else seq_along(value)
  within <- diff(group[order]) == 0
  stop_at <- function(at, fault, remedy) {
    rows <- order[which(within)[at] + 0:1]
    stop_data(
      name, "has ", fault, " at position ", rows[2], ", where ",
      format(times[rows[2]]), " follows ", format(times[rows[1]]), ". ", remedy
    )
  }
  gaps <- diff(value[order])[within]
  if (any(gaps < 0)) {
    stop_at(
      which(gaps < 0)[1], "an index that does not increase",
      "Sort the series by time."
    )
  }
  if (any(gaps == 0)) {
    stop_at(which(gaps == 0)[1], "a repeated time", paste(
      "If the rows are of several series, name their column as `key`; if not,",
      "keep one row for each time."
    ))
  }
  grids <-
    lapply(candidate_calendars(times, order, within), function(calendar) {
      ticks <- calendar_ticks(calendar, times)
      c(
        list(calendar = calendar, ticks = ticks),
        even_steps(diff(ticks[order])[within], calendar, absent)
      )
    })
  grid <- Find(function(grid) is.na(grid$uneven), grids) %||% grids[[1]]
  if (absent != "closed") check_regular(grid, absent, stop_at)
  grid$calendar <- with_step(grid, absent)
  c(grid, list(times = times, order = order))
}

# At most this share of the times may be absent and yet missing. Fewer rows are
# likelier to be irregular ones.
most_absent <- 2 / 3

# The step is the commonest gap. Where absent times are expected and no gap is
# the rule, it is their greatest common divisor.
even_steps <- function(gaps, calendar, absent) {
  rounded <- signif(gaps, 7)
  seen <- unique(rounded)
  times_seen <- tabulate(match(rounded, seen))
  step <- c(seen[order(-times_seen, seen)], ticks_per_unit[[calendar$unit]])[1]
  off <- function(step) {
    abs(gaps / step - round(gaps / step)) > 1e-5 * round(gaps / step) |
      gaps <= 0
  }
  if (any(off(step)) && max(times_seen) <= length(gaps) / 2 &&
    all(is_whole(gaps)) && absent != "missing") {
    step <- Reduce(function(a, b) if (b == 0) a else Recall(b, a %% b), seen)
  }
  steps <- round(gaps / step)
  uneven <- which(off(step))[1]
  list(
    step = step, uneven = uneven, first_gap = which(steps > 1)[1],
    dense = is.na(uneven) &&
      sum(steps) * (1 - most_absent) <= length(gaps) + 1 + 1e-9,
    complete = is.na(uneven) && all(steps == 1)
  )
}

check_regular <- function(grid, absent, stop_at) {
  if (!is.na(grid$uneven)) {
    stop_at(grid$uneven, "an irregular index", paste(
      "Correct it, or aggregate to equal steps. To take the rows as",
      "consecutive, use `absent = \"closed\"`."
    ))
  }
  if (!grid$dense && absent == "missing") {
    stop_at(grid$first_gap, "an irregular index", paste(
      "Most times have no row. If they had a count of 0, use",
      "`absent = \"zero\"`; if they are no steps at all, `absent = \"closed\"`."
    ))
  }
}

with_step <- function(grid, absent) {
  calendar <- grid$calendar
  calendar$step <- grid$step
  frequency <- ticks_per_unit[[calendar$unit]] / grid$step
  if (absent == "closed") {
    slots <- calendar_slots(calendar, grid$ticks)
    calendar$open <- sort(unique(slots))
    frequency <- frequency * open_share(calendar, slots)
  }
  whole <- abs(frequency - round(frequency)) < 1e-6 * frequency
  calendar$frequency <- if (whole) round(frequency) else frequency
  calendar
}

# The share of a year's steps that are open, or for times of day of a day's.
open_share <- function(calendar, slots) {
  step <- calendar$step
  share <- switch(calendar$unit,
    number = 1,
    month = length(calendar$open) * step / 12,
    day = if (step == 1) length(calendar$open) / 7 else 1,
    length(unique(slots %% 86400)) * step / 86400
  )
  min(share, 1)
}

# The ticks of more times, as in `newdata`, read as the calendar's own were.
ticks_like <- function(calendar, x, name) {
  readings <- time_readings(x, name)
  times <- readings[[match(calendar$reading %||% "", names(readings), 1)]]
  if (length(readings) > 1 && !isTRUE(calendar$reading %in% names(readings)) &&
    length(unique(lapply(readings, as.numeric))) > 1) {
    stop_data(
      name, "has times that can be read in two ways. Convert them with ",
      "`as.Date()`."
    )
  }
  timed <- calendar$unit %in% c("second", "clock")
  if (inherits(times, time_classes) == (calendar$unit == "number") ||
    (timed && !inherits(times, "POSIXt"))) {
    stop_data(
      name, "has times of class ", class(times)[1], ", and the data's were of ",
      "class ", class(calendar$template)[1], ". Give them in the same form."
    )
  }
  calendar_ticks(calendar, times)
}
