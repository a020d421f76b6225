#' Describe a lifetime
#'
#' @param x,object A lifetime.
#' @param ages The ages to draw; by default, those that hold most of the mass.
#' @param digits Significant digits to print.
#' @param ... For `plot()`, graphical parameters; otherwise unused.
#' @return `mean()` gives the mean lifetime. `summary()` gives a list of the
#'   `mean`, the `variance`, the lattice `span` (the greatest common divisor of
#'   the possible lifetimes), `long_memory` (whether the variance is infinite)
#'   and the Hurst exponent `hurst` of the series. For a periodic lifetime each
#'   has one entry a season. `print()` and `plot()` return `x` invisibly.
#' @family lifetimes
#' @examples
#' life <- lifetime_nbinom(shape = 3, mean = 4)
#' mean(life)
#' summary(life)
#' plot(life)
#' @export
summary.renewal_lifetime <- function(object, ...) {
  check_no_dots(...)
  object <- check_lifetime(object, "object")
  lives <- seasons_of(object)
  facts <- lapply(lives, lifetime_facts)
  fact <- function(name) vapply(facts, `[[`, 0, name)
  structure(
    list(
      lifetime = object, mean = fact("mean"), variance = fact("variance"),
      span = fact("span"), long_memory = is.infinite(fact("variance")),
      hurst = vapply(lives, function(life) hurst_exponent(life) %||% 0.5, 0)
    ),
    class = "summary.renewal_lifetime"
  )
}

#' @rdname summary.renewal_lifetime
#' @export
mean.renewal_lifetime <- function(x, ...) {
  check_no_dots(...)
  lives <- seasons_of(check_lifetime(x, "x"))
  vapply(lives, function(life) lifetime_facts(life)$mean, 0)
}

#' @rdname summary.renewal_lifetime
#' @export
print.renewal_lifetime <- function(x, digits = 4, ...) {
  x <- check_lifetime(x, "x")
  say("Renewal lifetime: ", lifetime_words(x, digits), indent = 2)
  if (is_periodic(x)) {
    words <- vapply(x$lifetimes, lifetime_words, "", digits)
    writeLines(paste0("  ", format(seq_along(words)), ": ", words))
    say("Renewal probability by season: ", few(x$rates, digits), indent = 2)
  } else {
    say(
      "Mean ", number(mean(x), digits), ", so a unit renews with probability ",
      number(1 / mean(x), digits)
    )
  }
  invisible(x)
}

#' @export
print.summary.renewal_lifetime <- function(x, digits = 4, ...) {
  print(x$lifetime, digits = digits)
  say("Variance: ", few(x$variance, digits), indent = 2)
  say(
    "Lattice span: ", few(x$span, digits),
    if (all(x$span == 1)) " (not a lattice)", indent = 2
  )
  say("Long memory: ", if (any(x$long_memory)) {
    c("yes, with Hurst exponent ", number(max(x$hurst), digits))
  } else {
    "no"
  })
  invisible(x)
}

#' @rdname summary.renewal_lifetime
#' @export
plot.renewal_lifetime <- function(x, ages = NULL, ...) {
  x <- check_lifetime(x, "x")
  ages <- check_ages(ages, x)
  in_panels(2, {
    draw_lifetime(x, ages, dlifetime, "Probability", "Lifetime", ...)
    draw_hazard(x, ages, ...)
  })
  invisible(x)
}

check_ages <- function(ages, lifetime) {
  if (is.null(ages)) usual_ages(lifetime) else check_numbers(ages, "ages", 1)
}

usual_ages <- function(lifetime) {
  last <- max(vapply(seasons_of(lifetime), function(life) {
    usual <- min(qlifetime(0.99, life), 5 * qlifetime(0.75, life))
    max(usual, length(life$hazard) + 2, 5)
  }, 0))
  some_of(last, 200)
}

draw_hazard <- function(lifetime, ages, ..., heading = "Hazard") {
  draw_lifetime(lifetime, ages, hlifetime, "Chance of renewal", heading, ...)
}

draw_lifetime <- function(lifetime, ages, values, label, heading, ...) {
  draw_seasons(ages, by_season(lifetime, values, ages), list(
    xlab = "Steps since the last renewal", ylab = label, main = heading
  ), ...)
}

# A function of a lifetime at these ages, with a column for each season.
by_season <- function(lifetime, values, ages) {
  y <- vapply(seasons_of(lifetime), values, as.double(ages), x = ages)
  matrix(y, length(ages))
}
