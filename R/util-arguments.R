# Checks on arguments. Each returns the value in the form that the package
# uses.

most_size <- 2147483646
most_cells <- 1e8
most_degree <- 1000

# Whole but for rounding error, as 0.3 * 10 is.
is_whole <- function(x) {
  is.finite(x) & abs(x - round(x)) <= 1e-9 + 1e-14 * abs(x)
}

is_plain_number <- function(x) {
  is.numeric(x) && (!is.object(x) || inherits(x, c("ts", "table", "AsIs")))
}

range_words <- function(lower, upper, open) {
  paste(c(
    if (lower > -Inf) paste(if (open[1]) "above" else "at least", lower),
    if (upper < Inf) paste(if (open[2]) "below" else "at most", upper)
  ), collapse = " and ")
}

in_range <- function(x, lower, upper, open) {
  is.finite(x) & x >= lower & x <= upper &
    !(open[1] & x == lower) & !(open[2] & x == upper)
}

check_number <- function(x, name, lower = -Inf, upper = Inf,
                         open = c(FALSE, FALSE), whole = FALSE, remedy = NULL) {
  wanted <- function() {
    trimws(paste(
      if (whole) "a whole number" else "a number",
      range_words(lower, upper, open)
    ))
  }
  if (missing(x)) stop_missing(name, wanted())
  ok <- is_plain_number(x) && length(x) == 1 && (!whole || is_whole(x))
  value <- if (ok) as.double(if (whole) round(x) else x)
  if (!ok || !in_range(value, lower, upper, open)) {
    stop_argument(name, x, wanted(), remedy)
  }
  value
}

check_positive <- function(x, name, upper = Inf) {
  check_number(x, name, 0, upper, open = c(TRUE, FALSE))
}

check_count <- function(x, name, lower = 0, upper = Inf, remedy = NULL) {
  check_number(x, name, lower, upper, whole = TRUE, remedy = remedy)
}

check_numbers <- function(x, name, lower = -Inf, upper = Inf,
                          open = c(FALSE, FALSE), empty = FALSE) {
  wanted <- function() {
    trimws(paste("finite numbers", range_words(lower, upper, open)))
  }
  if (missing(x)) stop_missing(name, wanted())
  if (!is_plain_number(x) || (length(x) == 0 && !empty)) {
    stop_argument(name, x, paste("a vector of", wanted()))
  }
  bad <- which(!in_range(x, lower, upper, open))
  if (length(bad) > 0) {
    abort(
      "argument", "`", name, "` must hold ", wanted(), ", but `", name, "[",
      bad[1], "]` is ", describe(as.vector(x)[bad[1]]), ".", argument = name
    )
  }
  as.double(x)
}

check_flag <- function(x, name, remedy = NULL) {
  if (!isTRUE(x) && !isFALSE(x)) stop_argument(name, x, "TRUE or FALSE", remedy)
  isTRUE(x)
}

check_choice <- function(x, name, choices) {
  single <- is.character(x) && length(x) == 1
  at <- if (single) pmatch(x, choices) else NA
  if (is.na(at)) {
    stop_argument(name, x, paste("one of", listing(choices, "\"", "or")))
  }
  choices[at]
}

# Refuses a request that would take so `many` of some `unit`. `what` says what
# would be that large, as in "`n` = 1e9 points".
check_limit <- function(many, limit, unit, name, what, remedy) {
  if (many > limit) {
    abort(
      "too_large", what, " would take ", big_number(many), " ", unit, ", and ",
      "the limit is ", big_number(limit), ". ", remedy, argument = name
    )
  }
}

check_cells <- function(cells, name, what, remedy = "Ask for fewer.") {
  check_limit(cells, most_cells, "numbers", name, what, remedy)
}

# The arguments that may name columns of the data.
column_roles <- c("size", "index", "key")

# Rejects whatever reached `...`, offering the nearest of the caller's own
# arguments.
check_no_dots <- function(...) {
  if (...length() == 0) {
    return(invisible())
  }
  name <- c(names(substitute(list(...)))[-1], "")[1]
  if (name == "") {
    abort(
      "argument", "There is an extra argument with no name, `",
      deparse(substitute(list(...))[[2]], nlines = 1), "`. Name it or drop it."
    )
  }
  known <- setdiff(names(formals(sys.function(sys.parent()))), "...")
  # A fit's `input` stands for the arguments that it was made from.
  if ("input" %in% known) known <- c(column_roles, known[-1])
  distance <- utils::adist(name, known, ignore.case = TRUE)
  abort(
    "argument", "There is no argument `", name, "`. ",
    if (min(distance) <= 2) {
      c("Did you mean `", known[which.min(distance)], "`?")
    } else {
      c("The arguments are ", listing(known), ".")
    },
    argument = name
  )
}

is_call_to <- function(x, names) {
  is.call(x) && deparse1(x[[1]]) %in% names
}

# The names of the functions that an expression calls. Unlike all.names(), it
# leaves out a variable that is named like a function, such as `time`.
called_functions <- function(x) {
  if (!is.call(x)) {
    return(character())
  }
  c(all.names(x[[1]]), unlist(lapply(as.list(x)[-1], called_functions)))
}

is_category <- function(x) {
  is.factor(x) || is.character(x)
}
