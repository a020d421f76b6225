# The covariates that holidays give a panel.
#
# One column is for every holiday, and each name has another for how it differs.
# So a holiday that has seldom been seen is shrunk toward all the others.

# The panel with `holidays`: the distinct rows `x` of their columns, of which
# the first is all 0; each column's `group`; and the `terms` that users are told
# of, as sums of columns. Each cell has its `holiday_row`.
with_holidays <- function(panel, holidays) {
  if (is.null(holidays)) {
    return(panel)
  }
  spans <- holiday_spans(panel)
  table <- holiday_table(holidays, c(spans$first, spans$last))
  if (!is_country_code(holidays)) {
    check_holidays_reach(table, max(spans$last))
    panel$unlisted <- unlisted_times(table, spans)
  }
  near <- table$date > min(spans$first) - 32 & table$date < max(spans$last) + 32
  table <- table[near, , drop = FALSE]
  names <- unique(holiday_names(table))
  if (length(names) > most_holiday_names) {
    stop_data(
      "holidays", "has ", length(names), " different names, and the limit is ",
      most_holiday_names, ". Give each holiday the same name in every year."
    )
  }
  places <- holiday_places(table, panel$keys)
  check_cells(
    length(places$rows) * length(spans$first) * (3 * length(names) + 6),
    "holidays", "The holidays' columns", "Give fewer names, or smaller tables."
  )
  x <- lapply(places$rows, function(rows) {
    holiday_columns(table[rows, , drop = FALSE], names, spans)
  })
  group <- attr(x[[1]], "group")
  x <- do.call(rbind, c(0, x))
  used <- colSums(x != 0) > 0
  if (!any(used)) {
    return(panel)
  }
  x <- x[, used, drop = FALSE]
  row <- as.vector(vctrs::vec_group_id(x))
  panel$holidays <- list(
    x = x[!duplicated(row), , drop = FALSE],
    group = match(group[used], unique(group[used])),
    terms = holiday_terms(colnames(x), names),
    long_steps = any(spans$last > spans$first)
  )
  place <- rep(places$place, panel$cells)
  panel$holiday_row <- row[1 + panel$time + length(spans$first) * (place - 1)]
  without_holiday_outliers(panel)
}

# Each name takes up to three columns, and the work grows with their cube.
most_holiday_names <- 60

# A count that stands apart on or beside a holiday is no mistake.
without_holiday_outliers <- function(panel) {
  if (!is.null(panel$holidays)) {
    kept <- panel$outliers$cause > 1 |
      panel$holiday_row[panel$outliers$cell] == 1
    panel$outliers <- lapply(panel$outliers, `[`, kept)
  }
  panel
}

# A calendar of holidays may begin years after the data do. The times on which
# one may have fallen before then, by its date, its weekday of the month or
# Easter, cannot serve as ordinary ones. A list of events has no such times.
unlisted_times <- function(table, spans) {
  day <- unique(as.numeric(table$date))
  month <- month_of(day)
  years <- seq(month_of(min(spans$first)) %/% 12, min(month) %/% 12)
  yearly <- length(unique(table$name)) >= 3 ||
    mean(duplicated(day_of_year(day))) >= 1 / 3
  if (!yearly || length(years) == 1 || max(spans$last - spans$first) > 27) {
    return(NULL)
  }
  days <- unlist(lapply(utils::head(years, -1), function(year) {
    earlier <- 12 * year + month %% 12
    date <- day - month_start(month)
    week <- cbind(date %/% 7, ifelse(month_of(day + 7) > month, 4, date %/% 7))
    near_easter <- abs(day - easter_day(month %/% 12)) <= 60
    c(
      month_start(earlier) + date,
      month_anchors$weekday(earlier, 7 * c(week) + weekday_of(day)),
      (day - easter_day(month %/% 12) + easter_day(year))[near_easter]
    )
  }))
  which(days_within(sort(days), spans$first, spans$last) > 0)
}

# How many of these sorted days lie from each `first` to its `last`.
days_within <- function(days, first, last) {
  findInterval(last, days) - findInterval(first - 1, days)
}

# Gauss's rule, as it holds from 1900 to 2099, without its two exceptions.
easter_day <- function(year) {
  moon <- month_start(12 * year + 2) + 20 + (19 * (year %% 19) + 24) %% 30
  moon + 7 - (weekday_of(moon) + 1) %% 7
}

check_holidays_seen <- function(panel) {
  x <- panel$holidays$x %||% matrix(0, 1, 0)
  own <- colnames(x) %in% c("any holiday", "step with a holiday")
  on <- (rowSums(x[, own, drop = FALSE] != 0) > 0)[panel$holiday_row]
  if (any(on) && !any(on & !is.na(imputed_counts(panel)))) {
    stop_data(
      "holidays", "has none at a time with a count, so nothing shows what ",
      "those ahead will do. Add the past ones, or leave `holidays` out."
    )
  }
}

check_holidays_reach <- function(table, last) {
  end <- as.numeric(max(table$date))
  # A list of a year's holidays ends in its December.
  if (end < last &&
    !(month_of(end) %% 12 == 11 && month_of(last) == month_of(end))) {
    warn(
      "holidays", "`holidays` ends on ", format(.Date(end)),
      ", and the forecast on ", format(.Date(last)),
      ". Later days are taken to have none. Add any that do."
    )
  }
}

# The `first` and `last` day of each of a panel's times. A week that is named,
# or is dated on a Sunday or Monday, begins on its date; any other ends on it.
holiday_spans <- function(panel) {
  calendar <- panel$design$calendar
  if (is.null(calendar) || calendar$unit == "number") {
    stop_data(
      "holidays", "needs the dates of the counts. Give them as `index`."
    )
  }
  time_index <- panel$times$ticks
  if (calendar$unit == "month") {
    first <- round(
      12 * vapply(time_index, calendar_start, 0, calendar = calendar)
    )
    return(
      list(
        first = month_start(first),
        last = month_start(first + calendar$step) - 1
      )
    )
  }
  day <- time_index_days(calendar, time_index)
  within_day <- is_timed(calendar) || !is.null(calendar$open)
  more <- if (within_day) 0 else calendar$step - 1
  if (more == 6 && !weekday_of(day[1]) %in% c(0, 6)) day <- day - 6
  list(first = day, last = day + more)
}

# Series that have the same holidays share a `place`, and each place has its
# `rows` of the table. A row with no value of a key is for all its values.
holiday_places <- function(table, keys) {
  labels <- setdiff(names(table), c("date", "name"))
  unknown <- setdiff(labels, names(keys))
  if (length(unknown) > 0) {
    warn(
      "holidays", "`holidays` has ", listing(unknown), ", which is no key ",
      "column, and is not used. Its rows are taken to be for every series."
    )
  }
  keys <- keys[intersect(labels, names(keys))]
  table <- known_spelling(table, keys)
  place <- row_groups(keys, nrow(keys))
  first <- keys[match(seq_len(max(place)), place), , drop = FALSE]
  # The rows are matched in sets that leave the same key columns blank.
  blank <- lapply(table[names(keys)], is_blank)
  sets <- split(seq_len(nrow(table)), row_groups(blank, nrow(table)))
  matched <- lapply(sets[nrow(table) > 0], function(own) {
    given <- names(keys)[!vapply(blank, `[`, NA, own[1])]
    if (length(given) == 0) {
      return(rep(list(own), nrow(first)))
    }
    by_key <- split(own, key_codes(table[own, given, drop = FALSE]))
    by_key[key_codes(first[given])]
  })
  rows <- lapply(seq_len(nrow(first)), function(i) {
    sort(as.integer(unlist(lapply(matched, `[[`, i))))
  })
  holiday <- row_groups(table[c("date", "name")])
  same <- vctrs::vec_group_id(lapply(rows, function(own) sort(holiday[own])))
  list(place = same[place], rows = rows[!duplicated(same)])
}

# A row for each time, with the `group` of each column as an attribute.
holiday_columns <- function(table, names, spans) {
  day <- as.numeric(table$date)
  name <- holiday_names(table)
  columns <- if (all(spans$first == spans$last)) {
    day_columns
  } else {
    working_day_columns
  }
  all <- columns(day, spans, day[name != table$name])
  own <- if (length(names) > 1 && max(spans$last - spans$first) < 27) {
    lapply(names, function(one) columns(day[name == one], spans, NULL, day))
  }
  x <- do.call(cbind, c(list(all$common), lapply(own, `[[`, "own")))
  kinds <- colnames(own[[1]]$own)
  colnames(x) <- c(
    colnames(all$common),
    if (!is.null(own)) paste0(rep(names, each = length(kinds)), kinds)
  )
  structure(
    1 * x,
    group = c(seq_len(ncol(all$common)), rep(-seq_along(kinds), length(own)))
  )
}

# For steps of a day or less. The `own` columns are the holiday and the days
# beside it that are not among `all` the holidays.
day_columns <- function(day, spans, in_lieu, all = day) {
  date <- spans$first
  weekday <- weekday_of(date)
  on <- date %in% day
  free <- !date %in% all
  before <- free & weekday < 5 & (date + 1) %in% day
  after <- free & weekday < 5 & (date - 1) %in% day
  own <- cbind(
    on, before | after, (before & weekday == 0) | (after & weekday == 4)
  )
  colnames(own) <- c("", ", nearby", ", bridge day")
  list(own = own, common = cbind(
    `any holiday` = on, `holiday at a weekend` = on & weekday >= 5,
    `day off in lieu` = date %in% in_lieu, `day before a holiday` = before,
    `day after a holiday` = after, `long weekend` = free & weekday >= 5 &
      ((date - weekday + 4) %in% day | (date - weekday + 7) %in% day)
  ))
}

# For longer steps: the working days lost in each, and in the step before, since
# what is put off comes later. An event also belongs to its step as a whole, on
# whatever day it is dated. A month's are counted from what is usual for it.
working_day_columns <- function(day, spans, in_lieu, all = day) {
  day <- sort(unique(day))
  lost <- day[weekday_of(day) < 5]
  first <- spans$first
  last <- spans$last
  length <- last - first + 1
  x <- cbind(
    `any holiday` = days_within(lost, first, last),
    `step after a holiday` = days_within(lost, first - length, first - 1),
    `step with a holiday` = days_within(day, first, last) > 0,
    `step before a holiday` = days_within(lost, last + 1, last + length)
  )
  if (max(length) > 27) {
    month <- month_of(first) %% 12
    x <- apply(x[, 1:3, drop = FALSE], 2, function(own) {
      usual <- stats::ave(own, month)
      own - usual * (stats::ave(1 * (own > 0), month) >= 0.5)
    })
  }
  own <- x[, 1:3, drop = FALSE]
  list(own = `colnames<-`(own, c("", ", nearby", ", whole step")), common = x)
}

# A row for each term, with 1 in the columns that add up to it. A holiday's term
# is its own column and that of any holiday.
holiday_terms <- function(columns, names) {
  terms <- diag(length(columns))
  dimnames(terms) <- list(columns, columns)
  terms[columns %in% names, columns == "any holiday"] <- 1
  # By the week or month, a holiday also has the effect of the step as a whole.
  whole <- match(paste0(columns, ", whole step"), columns)
  terms[cbind(which(!is.na(whole)), whole[!is.na(whole)])] <- 1
  holiday <- columns %in% c(names, "any holiday")
  terms[holiday, columns == "step with a holiday"] <- 1
  if (length(names) == 1) rownames(terms)[columns == "any holiday"] <- names
  told <- !endsWith(columns, ", nearby") & !seq_along(columns) %in% whole
  terms[told, , drop = FALSE]
}

# The holidays' effect at each cell, from `slopes` with a column for each
# series.
holiday_effect <- function(panel, slopes) {
  labels <- intersect(colnames(panel$holidays$x), rownames(slopes))
  if (length(labels) == 0) {
    return(NULL)
  }
  effects <- panel$holidays$x[, labels, drop = FALSE] %*%
    slopes[labels, , drop = FALSE]
  effects[cbind(panel$holiday_row, cell_series(panel))]
}

# The slopes of the covariates, and then those of the holidays' terms.
reported_slopes <- function(panel, slopes) {
  terms <- panel$holidays$terms
  own <- slopes[match(colnames(terms), rownames(slopes)), , drop = FALSE]
  rbind(
    slopes[colnames(panel$x), , drop = FALSE],
    if (!is.null(terms)) terms %*% replace(own, is.na(own), 0)
  )
}
