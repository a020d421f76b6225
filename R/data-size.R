# The total that counts are out of.

# `size` as given, or as a two-column response implies it; NULL if neither.
given_size <- function(size, implied, name) {
  if (is.null(implied)) {
    return(size)
  }
  if (!is.null(size)) {
    same <- is_plain_number(size) && length(size) %in% c(1, length(implied)) &&
      all(as.vector(size) == implied, na.rm = TRUE)
    if (!same) {
      stop_argument(
        "size", size,
        paste("the row total of", name, "which is", describe(unique(implied))),
        "Leave it out."
      )
    }
    return(size)
  }
  implied
}

stop_no_size <- function() {
  stop_missing("size", paste(
    "the total that the counts are out of, or `size = Inf` for counts with no",
    "total"
  ))
}

# Inf, one total, or a whole number or NA for each of `rows`.
check_sizes <- function(size, rows, name = "size") {
  if (length(size) < 2 && rows > 1 || !is.numeric(size)) {
    if (identical(size, Inf)) {
      return(size)
    }
    if (length(size) < 2 || !is.atomic(size)) {
      return(check_count(size, name, 1, most_size, "For no total, use Inf."))
    }
  }
  if (length(size) != rows) {
    stop_data(
      name, "has ", length(size), " values for ", counted(rows, "count"),
      ". Give one total, or one for each."
    )
  }
  if (is.numeric(size) && all(size %in% Inf)) {
    return(Inf)
  }
  size <- whole_values(size, name)
  check_values(
    size, size < 0 | size > most_size, name, "a total out of range",
    paste("Totals run from 0 to", big_number(most_size))
  )
  size
}

# A series' own sizes: one if they are constant. Where the count is missing too,
# the last size carries on, and the first is carried back.
complete_sizes <- function(size, y, place = function(at) paste("position", at)) {
  if (length(size) == 1 && !is.na(size)) {
    return(size)
  }
  lacking <- which(is.na(size) & !is.na(y))[1]
  known <- which(!is.na(size))
  if (!is.na(lacking) || length(known) == 0) {
    stop_data(
      "size", "is missing at ", place(min(lacking, length(y), na.rm = TRUE)),
      ", where there is a count. Give its total, or make the count NA."
    )
  }
  size <- size[known[pmax(findInterval(seq_along(size), known), 1)]]
  if (all(size == size[1]) && size[1] > 0) size[1] else size
}
