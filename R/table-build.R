# From an input to a fit's data: its series, and the design that they share.

# `size` is NULL for counts that are out of none, and `settings` are the checked
# `absent`, `extend`, `weeks`, `running`, `skip`, `harmonics` and `period`.
# Returns the `series` and their `design`, which has `notes` on what was done to
# the rows. With a `kept` fit, the design is that fit's.
build_data <- function(input, size, settings, kept = NULL) {
  layout <- lay_out(
    input, settings$absent, settings$extend, kept$design$calendar,
    settings$weeks
  )
  absent <- settings$absent %||% "missing"
  layout <- with_running_totals(layout, input, settings, kept)
  least <- least_counts(input$counts, input$ranges)
  # A running total may pass the largest count, as its increments do not.
  totals <- unlist(lapply(layout$series[layout$running], `[[`, "rows"))
  check_counts(replace(least, totals, NA), size %||% most_size, input$name)
  # The forecaster does not multiply the series' likelihoods, as a fit does.
  if (!isTRUE(input$lenient)) {
    layout <- without_sums(layout, input, absent, kept)
  }
  rows <- lengths(lapply(layout$series, `[[`, "rows"))
  check_count(settings$skip, "skip", 0, min(rows) - 1)
  covariates <- build_covariates(input, layout, absent, settings$skip, kept)
  lost <- covariates$lost %||% rep(settings$skip, length(rows))
  series <- Map(function(one, lost, unexposed) {
    y <- series_counts(input, layout, one, absent, lost)
    storage.mode(y) <- "integer"
    if (lost > 0) {
      fields <- intersect(
        c("rows", "position", "ticks", "index", "cumulated"), names(one)
      )
      one[fields] <- lapply(one[fields], `[`, lost + seq_along(y))
    }
    unexposed <- unexposed[unexposed > lost] - lost
    if (length(unexposed) > 0) y[unexposed] <- NA
    one$ranges <- range_rows(input$ranges, replace(one$rows, unexposed, NA))
    size <- series_sizes(size, one, least_counts(y, one$ranges))
    with_true_times(c(one, list(y = y, size = size)), layout$calendar)
  }, layout$series, lost, covariates$unexposed %||% list(integer()))
  series <- with_phases(series, layout$calendar, kept)
  design <- kept$design %||%
    new_design(input, series, layout$calendar, covariates, settings)
  design$notes <- c(layout$notes, partial_note(layout, input), covariates$notes)
  design$running <- layout$running
  design$left_out <- layout$left_out
  check_slip(design, series)
  series <- Map(
    function(one, frame) c(one, list(frame = frame)),
    with_covariates(series, design, covariates),
    covariates$frames %||% list(NULL)
  )
  if (design$has_offset) check_offset_is_log(series, design$recipe)
  list(series = with_outliers(series, design), design = design)
}

# The layout without the series that are sums of others, whose codes are
# `left_out`. A `kept` fit says which those are.
without_sums <- function(layout, input, absent, kept) {
  all <- layout$series
  found <- if (!is.null(kept)) {
    which(series_codes(all) %in% kept$design$left_out)
  } else if (length(all) > 2) {
    repeating_series(lapply(all, function(one) {
      c(one, list(y = series_counts(input, layout, one, absent)))
    }))
  }
  if (length(found) > 0) {
    layout$series <- all[-found]
    layout$left_out <- series_codes(all[found])
    layout$notes <- c(layout$notes, repeating_note(all[found], "the fit"))
  }
  layout
}

partial_note <- function(layout, input) {
  last <- layout$calendar$partial
  if (!is.null(last)) {
    noted(
      "partial", "The last date of `", input$times_name, "`, ", format(last[1]),
      ", is not its month's usual one, so that count is taken as missing."
    )
  }
}

new_design <- function(input, series, calendar, covariates, settings) {
  period <- settings$period
  follows <- !is.null(calendar$open) && !is.numeric(period %||% input$periods)
  if (is.character(period)) period <- named_periods(period, calendar)
  period <- period %||% input$periods %||% calendar$frequency %||% input$tsp[3]
  c(
    check_seasons(settings$harmonics, period, sum(series_lengths(series))),
    list(
      centre = if (!is.null(covariates$x)) {
        covariate_means(covariates, series_lengths(series))
      },
      has_offset = !is.null(covariates$offset), recipe = covariates$recipe,
      calendar = calendar,
      origin = if (follows) min(vapply(series, function(x) x$ticks[1], 0))
    )
  )
}

# Each step's `phase` counts steps from 1 at the first of any series, or on from
# those of a `kept` fit. Times of day follow the clock across daylight saving.
with_phases <- function(all, calendar, kept) {
  phases <- lapply(all, function(series) {
    clocked <- identical(calendar$unit, "second") && is.null(calendar$open)
    if (clocked) open_steps(calendar, series$ticks) else series$position
  })
  starts <- vapply(phases, `[`, 0, 1)
  first <- if (is.null(kept)) 1 else kept_phase(kept, all[[which.min(starts)]])
  moved <- first - min(starts)
  Map(function(series, phase) {
    c(series, list(phase = if (moved == 0) phase else phase + moved))
  }, all, phases)
}

# The phase that a `kept` fit would give to the first step of another series.
kept_phase <- function(kept, series) {
  old <- kept$series[[which.min(
    vapply(kept$series, function(x) x$phase[1], 0)
  )]]
  if (!is.null(old$ticks)) {
    at <- max(findInterval(series$ticks[1], old$ticks), 1)
    return(old$phase[at] + calendar_phase(
      kept$design$calendar, series$ticks[1], old$ticks[at]
    ))
  }
  before <- stats::tsp(old$y)
  old$phase[1] + round((stats::tsp(series$y)[1] - before[1]) * before[3], 3)
}

# A total that is the same in every row holds at absent times too.
series_sizes <- function(size, series, y) {
  if (length(size) < 2) {
    return(size)
  }
  own <- size[series$rows]
  given <- unique(own[!is.na(series$rows)])
  if (length(given) == 1) own[] <- given
  blaming(series, complete_sizes(own, y, function(at) time_words(series, at)))
}
