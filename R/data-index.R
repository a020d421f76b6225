# Turns the time index of a zoo, xts, table or tapply() result into a regular
# grid.

# NULL if the values are simply in order.
index_of <- function(y, name) {
  if (inherits(y, "zoo")) {
    package <- if (inherits(y, "xts")) "xts" else "zoo"
    if (!requireNamespace(package, quietly = TRUE)) {
      stop_data(name, "needs the ", package, " package. Install it.")
    }
    return(zoo::index(y))
  }
  if (length(dim(y)) == 1) index_of_labels(names(y))
}

# Longer numbers are codes, such as 202401, whose steps are not even.
index_of_labels <- function(labels) {
  matches <- function(pattern) length(labels) > 1 && all(grepl(pattern, labels))
  index <- if (matches("^-?[0-9]{1,5}$")) {
    as.numeric(labels)
  } else if (matches("^[0-9]{4}-[0-9]{2}-[0-9]{2}$")) {
    as.Date(labels, "%Y-%m-%d")
  } else if (matches("^[0-9]{4}-(0[1-9]|1[0-2])$")) {
    as.Date(paste0(labels, "-01"))
  }
  if (!anyNA(index)) index
}

# `ticks`, the index as numbers, and how many of them make one unit of time;
# and `start`, the time of the first. Dates are in years, and times of day in
# days.
index_scale <- function(index, name) {
  if (inherits(index, "POSIXt")) {
    if (length(unique(format(index, "%H:%M:%S"))) > 1) {
      seconds <- as.numeric(as.POSIXct(index))
      return(
        list(ticks = seconds, per_unit = 86400, start = seconds[1] / 86400)
      )
    }
    index <- as.Date(format(index, "%Y-%m-%d"))
  }
  if (inherits(index, "Date")) {
    return(date_scale(index))
  }
  if (is.factor(index) || !is.numeric(unclass(index))) {
    stop_data(
      name, "has an index of class ", class(index)[1], ", which has no ",
      "spacing. Index it by dates or numbers."
    )
  }
  ticks <- as.numeric(unclass(index))
  list(ticks = ticks, per_unit = 1, start = ticks[1])
}

date_scale <- function(dates) {
  parts <- as.POSIXlt(dates)
  year <- parts$year + 1900
  month_end <- as.POSIXlt(dates + 1)$mday == 1
  if (isTRUE(all(parts$mday == max(parts$mday) | month_end))) {
    months <- 12 * year + parts$mon
    # A quarter or year starts at its first month, whichever dates it.
    step <- min(diff(months), 12)
    first <- months[1] - if (step %in% c(3, 6, 12)) months[1] %% step else 0
    return(list(ticks = months, per_unit = 12, start = first / 12))
  }
  list(
    ticks = as.numeric(dates), per_unit = 365.25,
    start = year[1] + parts$yday[1] / 365.25
  )
}

# An index is regular if every gap is a multiple of the commonest, and at least
# a third of the times are present.
regular_grid <- function(index, name) {
  scale <- index_scale(index, name)
  gaps <- diff(scale$ticks)
  stop_at <- function(at, fault, remedy) {
    stop_data(
      name, "has ", fault, " at position ", at + 1, ", where ",
      format(index[at + 1]), " follows ", format(index[at]), ". ", remedy
    )
  }
  forward <- is.finite(gaps) & gaps > 0
  if (!all(forward)) {
    stop_at(
      which(!forward)[1], "an index that does not increase",
      "Sort the series by time, with one count for each time."
    )
  }
  seen <- unique(signif(gaps, 7))
  times_seen <- tabulate(match(signif(gaps, 7), seen))
  step <- c(seen[order(-times_seen, seen)], scale$per_unit)[1]
  steps <- round(gaps / step)
  uneven <- abs(gaps / step - steps) > 1e-5 * steps
  if (any(uneven) || sum(steps) > 3 * length(index)) {
    stop_at(
      which(if (any(uneven)) uneven else steps > 1)[1], "an irregular index",
      "Aggregate to equal steps, with NA for the times that have no count."
    )
  }
  frequency <- scale$per_unit / step
  list(
    position = cumsum(c(1, steps)), start = scale$start,
    frequency = if (abs(frequency - round(frequency)) < 1e-6 * frequency) {
      round(frequency)
    } else {
      frequency
    }
  )
}
