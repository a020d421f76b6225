# The totals that follow a fit's data.

# The column that holds them when the package makes `newdata` itself.
size_column <- "(size)"

with_future_sizes <- function(series_ahead, data, columns, size, holds_size) {
  size <- future_sizes(series_ahead, data, columns, size)
  Map(function(series, own) {
    past <- series$past$size
    if (length(past) == 0) {
      return(series)
    }
    ahead <- size[own] %||% rep(NA, length(own))
    lacking <- is.na(ahead)
    series$held_size <- holds_size && length(past) > 1 && any(lacking)
    if (length(past) == 1) {
      ahead[lacking] <- past
    } else if (holds_size) {
      ahead[lacking] <- utils::tail(c(1, past[past > 0]), 1)
    }
    if (anyNA(ahead)) {
      expression <- size_expression(data$input)
      abort(
        "data", "The total varies, so a forecast needs its future `size`, and ",
        "there is none for ", step_words(series, which(is.na(ahead))[1]),
        ". Give `size`",
        if (length(all.vars(expression)) > 0) {
          c(", or ", listing(all.vars(expression)), " in `newdata`")
        },
        ".", argument = "size"
      )
    }
    if (ahead[1] < Inf) blaming(series, check_size_range(ahead, "size"))
    series$size <- ahead
    series
  }, series_ahead, split_rows(series_lengths(series_ahead)))
}

# The stacked totals that `size` or else `newdata` gives; NULL if neither does.
future_sizes <- function(series_ahead, data, columns, size) {
  known <- data$series[[1]]$size
  if (is.null(known) || identical(known, Inf)) {
    if (!is.null(size) && !identical(size, known)) {
      stop_argument("size", size, "left out for counts with no total")
    }
    return(NULL)
  }
  rows <- joined(series_ahead, "rows")
  if (!is.null(columns[[size_column]])) {
    return(columns[[size_column]][rows])
  }
  if (!is.null(size)) {
    return(given_future_sizes(size, series_lengths(series_ahead)))
  }
  size <- totals_in(data$input, columns, "newdata")
  if (!is.null(size)) whole_totals(size, "newdata")$values[rows]
}

# The totals in a later table, if it has the columns that gave them in the data.
totals_in <- function(input, columns, name) {
  expression <- size_expression(input)
  used <- all.vars(expression)
  if (length(used) > 0 && all(used %in% names(columns))) {
    columns <- plain_columns(columns[used], input$forms)
    evaluate_response(expression, columns, baseenv(), name)
  }
}

# One total for all, one for each step, or one for each step of each series.
given_future_sizes <- function(size, counts) {
  allowed <- c(1, sum(counts), if (all(counts == counts[1])) counts[1])
  if (!is_plain_number(size) || anyNA(size) || !length(size) %in% allowed) {
    stop_argument("size", size, paste(
      "one total, or one for each of the", counted(sum(counts), "step"), "ahead"
    ))
  }
  rep_len(whole_values(size, "size"), sum(counts))
}
