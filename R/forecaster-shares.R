# A forecast of counts out of a total, as shares of that total.

# The forecast as it is; or with `share`, a copy to be shown whose numbers are
# divided by each row's `denominator`. A share of a total of 0 is NA.
on_scale <- function(x, share) {
  if (!check_flag(share, "share")) {
    return(x)
  }
  total <- x$most
  if (is.null(total) || any(total == Inf)) {
    stop_argument(
      "share", TRUE, "FALSE for a forecast of counts with no total",
      "For shares, give the total as `size`."
    )
  }
  if (any(x$forecaster$panel$held)) {
    stop_data(
      "size", "varies and is not given for the steps ahead, and a share's ",
      "spread depends on it. Give the totals that you expect in `newdata`."
    )
  }
  # A period that has begun cannot reach its total, for the failures seen so
  # far.
  total <- total + as_rows(x, x$terms$failures %||% (0 * total))
  total <- replace(total, total == 0, NA)
  fields <- c("pred", "se", "median", "lower", "upper")
  x[fields] <- lapply(x[fields], `/`, total)
  x$history <- lapply(x$history, function(one) {
    size <- replace(one$size %||% NA, one$size == 0, NA)
    one$y <- one$y / size
    one$ranges <- if (!is.null(one$ranges)) pmin(one$ranges / size, 1)
    one
  })
  x$denominator <- total
  x
}

is_share <- function(x) {
  !is.null(x$denominator)
}
