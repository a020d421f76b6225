# Running totals, which are fitted and forecast through their increments. Such a
# series has those as its counts `y`, and the totals as `cumulated`.

# Whether each series of these `totals` is a running total. If the user has not
# said so as `running`, a series is one if it plainly is; and if a quarter of
# those that move plainly are, or the column's `name` says so, so is any other
# that seldom falls.
find_running <- function(totals, running, name) {
  if (!is.null(running)) {
    return(rep(running, length(totals)))
  }
  kinds <- vapply(totals, running_kind, "")
  moving <- kinds[kinds != "still"]
  named <- grepl("(^|[^a-z])cum(ul|[^a-z]|$)", name, ignore.case = TRUE)
  most <- any(moving != "falling") &&
    (named || mean(moving == "running") >= 0.25)
  kinds == "running" | (most & kinds != "falling")
}

# A total is plain after this many `rises`, with one fall in twenty at most. A
# wave of an epidemic seldom rises for so many `steps`.
least_running <- c(rises = 8, steps = 24)

# A total that starts again is judged as if it had not.
running_kind <- function(y) {
  # Ordinary counts show themselves at once, which saves reading them all.
  if (sum(y[2:61] < y[1:60], na.rm = TRUE) > 15) {
    return("falling")
  }
  y <- y[!is.na(y)]
  steps <- diff(y)
  rises <- sum(steps > 0)
  if (sum(steps < 0) > 1 + rises / 4) {
    return("falling")
  }
  restarts <- which(y[-1] < y[-length(y)] / 3)
  falls <- sum(steps < 0) - length(restarts)
  if (rises < least_running[["rises"]] * max(length(restarts), 1)) {
    return("still")
  }
  y <- cumsum(c(y[1], replace(steps, restarts, y[restarts + 1])))
  y <- y[y > 0]
  # Increments are counts too. Far steadier ones are those of a formula.
  exact <- sum(diff(steps)^2) < sum(steps) / 10
  few <- length(y) <= least_running[["rises"]]
  unclear <- any(exact, few, falls > rises / 20)
  if (unclear || merely_grows(y, falls)) "rising" else "running"
}

# Counts that merely grow are a smooth trend plus independent noise, at least as
# large as a Poisson count's. About such a trend a running total is smoother
# than that, or wanders. The trend is a polynomial in the counts, or in their
# logarithms.
merely_grows <- function(y, falls) {
  n <- length(y)
  x <- cbind(1, stats::poly(seq_len(n), min(n %/% 4, 4)))
  noise <- cbind(
    stats::lm.wfit(x, y, 1 / y)$residuals / sqrt(y),
    stats::lm.wfit(x, log(y), y)$residuals * sqrt(y)
  )
  noise <- noise[, which.min(colSums(noise^2))]
  smooth <- stats::pchisq(sum(noise^2), n - ncol(x)) < 0.001
  # Durbin and Watson's statistic is 2 for independent noise.
  wanders <- n >= least_running[["steps"]] && sum(diff(noise)^2) < sum(noise^2)
  # Where the trend is flat, Poisson noise alone would often make counts fall.
  trend <- stats::runmed(diff(y), 3)
  expected <- sum(stats::pnorm(-(trend + 0.5) / sqrt(2 * y[-1])))
  steady <- stats::ppois(falls, expected) < 0.005
  !(smooth || wanders || steady)
}

# A total that is out of line with both its neighbours is a slip, and missing.
without_slips <- function(totals) {
  at <- which(!is.na(totals))
  y <- totals[at]
  before <- c(0, y)[seq_along(y)]
  after <- c(y[-1], NA)
  replace(totals, at[which(before <= after & (y < before | y > after))], NA)
}

# The totals with the last one carried on over the steps that have `no_row`.
carried_on <- function(totals, no_row, start = 0) {
  c(start, totals[!no_row])[cumsum(!no_row) + 1]
}

# A fall is a correction of some earlier count, so its own step is missing.
increments <- function(totals, before = NA) {
  steps <- diff(c(before, without_slips(totals)))
  replace(steps, which(steps < 0), NA)
}

# The layout, where each series that is a running total has `cumulated`. A
# `kept` fit says which are; a series that it lacks goes with most of its own.
with_running_totals <- function(layout, input, settings, kept) {
  totals <- lapply(layout$series, function(one) input$counts[one$rows])
  codes <- series_codes(layout$series)
  running <- if (is.null(kept)) {
    find_running(totals, settings$running, input$name)
  } else {
    known <- kept$design$running %||% FALSE
    c(known, mean(known) > 0.5)[match(codes, names(known), length(known) + 1)]
  }
  if (!any(running)) {
    return(layout)
  }
  check_running(totals[running], input)
  layout$running <- stats::setNames(running, codes)
  layout$series[running] <- Map(function(one, totals) {
    no_row <- is_unlisted(one) & identical(settings$absent, "zero")
    c(one, list(cumulated = carried_on(totals, no_row)))
  }, layout$series[running], totals[running])
  layout$notes <- noted(
    "running", "`", input$name, "` is a running total", if (!all(running)) {
      c(" for ", few_keys(key_table(layout$series[running], 1)))
    }, ", so its increments are modelled. If it is not, say `running = FALSE`."
  )
  layout
}

check_running <- function(totals, input) {
  restarts <- vapply(totals, function(y) {
    y <- stats::na.omit(without_slips(y))
    any(y[-1] < y[-length(y)] / 3 & y[-length(y)] >= least_running[["rises"]])
  }, NA)
  plain <- all(input$size %in% Inf) &&
    is.null(input$ranges %||% input$reports %||% input$as_given)
  if (mean(restarts) > 0.5 || !plain) {
    stop_data(
      input$name, "is a running total", if (plain) {
        " that starts again"
      } else {
        ", which cannot go with `size`, ranges, late reports or a mable"
      }, ". Give the count of each step, or `running = FALSE` if these are it."
    )
  }
}

# Whether the outline of a forecast's series shows running totals.
is_running <- function(outline) {
  isTRUE(outline$running)
}
