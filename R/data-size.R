# The total that counts are out of.

stop_no_size <- function() {
  stop_missing("size", paste(
    "the total that the counts are out of, or `size = Inf` for counts with no",
    "total"
  ))
}

# Inf, one total, or a whole number or NA for each of `rows`.
check_sizes <- function(size, rows, name = "size") {
  if (identical(size, Inf)) {
    return(size)
  }
  if (length(size) < 2 || !is.atomic(size)) {
    return(check_count(size, name, 1, most_size, "For no total, use Inf."))
  }
  if (length(size) != rows) {
    stop_data(
      name, "has ", length(size), " values for ", counted(rows, "count"),
      ". Give one total, or one for each."
    )
  }
  if (all(size %in% Inf)) {
    return(Inf)
  }
  check_size_range(whole_values(size, name), name)
}

check_size_range <- function(size, name) {
  check_values(
    size, size < 0 | size > most_size, name, "a total out of range",
    paste("Totals run from 0 to", big_number(most_size))
  )
  size
}

# A series' own sizes: one if they are constant. Where the count is missing too,
# the last size carries on, and the first is carried back. `place` words a step.
complete_sizes <- function(size, y, place) {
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
