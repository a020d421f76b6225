# A `count_range` as a vector.

#' @export
as.matrix.count_range <- function(x, ...) {
  check_format(attr(x, "format"), "x", "count_range")
  values <- unclass(x)
  if (!is.complex(values)) stop_damaged("bounds")
  cbind(lower = as.vector(Re(values)), upper = as.vector(Im(values)))
}

#' @export
format.count_range <- function(x, ...) {
  bounds <- as.matrix(x)
  digits <- function(j) format(bounds[, j], scientific = FALSE, trim = TRUE)
  rest <- ifelse(bounds[, 2] == Inf, "+", paste0("-", digits(2)))
  ends <- ifelse(bounds[, 1] == bounds[, 2], "", rest)
  replace(paste0(digits(1), ends), is.na(x), "NA")
}

#' @export
as.character.count_range <- function(x, ...) {
  replace(format(x), is.na(x), NA)
}

#' @export
print.count_range <- function(x, ...) {
  print(format(x), quote = FALSE)
  invisible(x)
}

#' @export
`[.count_range` <- function(x, ...) {
  as_count_range(as.vector(unclass(x))[...])
}

#' @export
`[[.count_range` <- `[.count_range`

#' @export
`[<-.count_range` <- function(x, ..., value) {
  NextMethod(value = unclass(count_range(value)))
}

#' @export
c.count_range <- function(...) {
  as_count_range(unlist(lapply(list(...), count_range), use.names = FALSE))
}

#' @export
rep.count_range <- function(x, ...) {
  x[rep(seq_along(x), ...)]
}

#' @export
as.data.frame.count_range <- as.data.frame.vector

#' @export
Ops.count_range <- function(e1, e2) stop_arithmetic()

#' @export
Math.count_range <- function(x, ...) stop_arithmetic()

#' @export
Summary.count_range <- function(..., na.rm) stop_arithmetic()

#' @export
mean.count_range <- function(x, ...) stop_arithmetic()

stop_arithmetic <- function() {
  stop_ranges("Arithmetic", "`as.matrix()` gives the bounds.")
}
