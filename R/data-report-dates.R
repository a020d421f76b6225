# Reports whose dates are missing or impossible, or whose counts are of the
# other role.

# A few dates lie apart from the rest if the gap is so many `times` any other,
# and is `far` in days. A `pause` is enough if the row's other date is in range.
stray_gap <- c(times = 3, far = 120, pause = 14)

few_of <- function(rows) {
  min(2 + rows / 1000, rows / 50)
}

# Whether each of the `days` is one of a few before, or `after`, such a gap.
lie_apart <- function(days, least, after = TRUE) {
  sign <- if (after) 1 else -1
  distinct <- sort(unique(sign * days))
  gaps <- diff(distinct)
  if (all(gaps <= least)) {
    return(logical(length(days)))
  }
  few <- few_of(length(days))
  beyond <- length(days) - cumsum(tabulate(match(sign * days, distinct)))
  outer <- beyond[seq_along(gaps)] <= few
  inner <- gaps[!outer & beyond[seq_along(gaps)] < length(days) - few]
  wide <- outer & gaps > max(least, stray_gap[["times"]] * inner)
  sign * days > min(distinct[which(wide)], Inf)
}

# Whether each report has a date that cannot be right, with a warning if any
# does. `time` and `when` are in days, and `rows` are the user's. Some may
# be `known` to be wrong.
stray_reports <- function(time, when, rows, known = FALSE) {
  late <- lie_apart(when, stray_gap[["pause"]])
  stray <- known | (late & all(time[late] <= max(when[!late]))) |
    (lie_apart(time, stray_gap[["pause"]]) & time > max(when)) |
    lie_apart(time, stray_gap[["far"]], after = FALSE) |
    lie_apart(time, stray_gap[["far"]])
  if (any(stray)) {
    warn(
      "reports", counted(sum(stray), "row"), " left out, with a date far from ",
      "the others, or after the last report. The first is row ", rows[stray][1],
      ". Correct it to have it counted."
    )
  }
  stray
}

# Days for the cases that have none. Each takes the delay of a dated case of its
# `series`, from the same day `entered` or the nearest before. Those are taken
# in the order of their delays at evenly spread places, so that nothing is
# random. `cases` is the number in each row.
shared_out <- function(day, entered, series, cases) {
  span <- diff(range(entered)) + 1
  code <- (series - 1) * span + entered - min(entered)
  dated <- which(!is.na(day) & cases > 0)
  dated <- dated[order(code[dated], day[dated])]
  row <- which(is.na(day))
  row <- row[order(code[row], cases[row])]
  row <- rep(row, pmax(abs(cases[row]), 1, na.rm = TRUE))
  codes <- unique(code[dated])
  donor <- pmax(findInterval(code[row], codes), 1)
  next_is_own <- codes[donor] %/% span != series[row] - 1 &
    codes[pmin(donor + 1, length(codes))] %/% span == series[row] - 1
  donor <- donor + next_is_own
  weights <- add_up(cases[dated], code[dated])
  golden <- (seq_along(row) * (sqrt(5) - 1) / 2) %% 1
  place <- cumsum(weights)[donor] - golden * weights[donor]
  like <- dated[findInterval(place, cumsum(cases[dated])) + 1]
  list(
    row = row, day = pmax(entered[row] - (entered - day)[like], min(day[dated]))
  )
}

# Stops if the rows of each time look like those of the other role. `count` is
# in the order of the reports, and `first` marks each time's first.
check_report_role <- function(role, count, first) {
  last <- which(c(first[-1], TRUE) & !first)
  if (role == "reported") {
    # Counts so far level off, where new reports die away.
    ratio <- (count[last] / count[last - 1])[which(count[last - 1] >= 5)]
    mistaken <- mean(ratio >= 1) > 0.9 & stats::median(ratio) < 1.15
  } else {
    time <- cumsum(first)
    largest <- count[order(time, count, method = "radix")][last]
    ratio <- (count[last] / largest)[largest >= 5]
    mistaken <- mean(ratio < 0.5) > 0.5
  }
  if (length(ratio) >= 10 && mistaken) {
    stop_data(
      role, "names a column whose rows seem to hold ", if (role == "reported") {
        "each time's count so far, as they never fall. Give it as `version`."
      } else {
        "only the new cases, as they die away. Give it as `reported`."
      }
    )
  }
}
