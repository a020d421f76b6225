# Labels results with the times and keys of the series that they are about.

# A row for each time of each series: its key, its `index` or else its `time`,
# and these columns.
long_table <- function(all, columns) {
  index <- stacked_index(all)
  when <- if (is.null(index)) {
    list(time = stacked_times(all))
  } else {
    list(index = index)
  }
  keyed_table(key_table(all), c(when, columns))
}

# Values at a fit's times: a `ts`, or with a key a table.
along_series <- function(fit, values, name) {
  if (is_keyed(fit)) {
    long_table(fit$series, stats::setNames(list(values), name))
  } else {
    series_like(values, fit$y)
  }
}

# Where a series' times go on a plot: dates if it has them.
axis_times <- function(series) {
  index <- series$index
  if (inherits(index, day_classes)) {
    .Date(as.numeric(unclass(index)))
  } else if (inherits(index, "POSIXct")) {
    index
  } else if (is.null(index)) {
    series_times(series)
  } else {
    as.numeric(unclass(index))
  }
}

axis_step <- function(times) {
  if (length(times) > 1) min(diff(as.numeric(times))) else 1
}

# What a result keeps of a series, to show it later.
series_outline <- function(series) {
  outline <- list(y = series$observed %||% series$y)
  outline$time <- series[["time"]]
  outline$ranges <- series$ranges
  outline$cumulated <- series$cumulated
  outline$running <- series$running
  outline$size <- if (isTRUE(series$size[1] < Inf)) series$size
  outline$key <- series$key
  outline$index <- series$index
  outline
}

# Which series a plot draws: those with the given keys, or else the first few.
chosen_series <- function(all, key, most = 6) {
  labels <- vapply(all, function(series) key_words(series$key), "")
  if (is.null(key)) {
    if (length(all) > most) {
      inform(
        "series", "Showing the first ", most, " of ", length(all),
        " series. Choose others with `key`."
      )
    }
    return(seq_len(min(length(all), most)))
  }
  at <- if (is.atomic(key)) match(valid_text(key_text(key)), labels)
  if (length(at) == 0 || anyNA(at)) at <- series_with(key_table(all, 1), key)
  if (length(at) == 0 || anyNA(at) || is.null(all[[1]]$key)) {
    stop_argument("key", key, if (is.null(all[[1]]$key)) {
      "NULL for a single series"
    } else {
      paste("some of the keys", few(labels, 4, 6))
    })
  }
  at
}

series_title <- function(series, otherwise) {
  if (is.null(series$key)) otherwise else key_words(series$key)
}

# A clock time can come twice when daylight saving ends.
index_labels <- function(index) {
  labels <- format(index)
  if (anyDuplicated(labels)) format(index, usetz = TRUE) else labels
}

# By month, quarter or time.
time_labels <- function(time, frequency) {
  steps <- round(time * frequency)
  if (frequency == 12) {
    paste(month.abb[steps %% 12 + 1], steps %/% 12)
  } else if (frequency == 4) {
    paste0(steps %/% 4, " Q", steps %% 4 + 1)
  } else {
    decimals <- max(ceiling(log10(frequency)), 0) + 1
    formatC(time, if (all(is_whole(time))) 0 else decimals, format = "f")
  }
}

step_labels <- function(x) {
  if (is.null(x$key) && is.null(x$index)) {
    return(time_labels(c(stats::time(x$pred)), stats::frequency(x$pred)))
  }
  if (is.null(x$key)) {
    return(index_labels(x$index))
  }
  when <- if (is.null(x$index)) {
    number(stacked_times(x$steps), 7)
  } else {
    format(x$index)
  }
  paste(valid_text(key_codes(x$key, " ")), when)
}

# The series whose `keys` have these values of one column; or of each column of
# a list, or in some row of a data frame. NULL if some value matches none.
series_with <- function(keys, values) {
  has <- function(x, values) {
    if (is.atomic(values) && all(key_text(values) %in% key_text(x))) {
      key_text(x) %in% key_text(values)
    }
  }
  if (!is.list(values)) {
    return(which(Find(any, lapply(keys, has, values)) %||% FALSE))
  }
  if (length(names(values)) == 0 || !all(names(values) %in% names(keys))) {
    return(NULL)
  }
  if (is.data.frame(values)) {
    return(which(key_codes(keys[names(values)]) %in% key_codes(values)))
  }
  which(Reduce(`&`, Map(has, keys[names(values)], values)) %||% FALSE)
}
