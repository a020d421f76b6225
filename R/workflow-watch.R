# A forecaster's charts of a monitor's new counts.

# As watch_fit(), with a trained forecaster as the baseline.
watch_forecast <- function(x, newdata, settings, clean) {
  x <- check_own_forecast(x, "fit", "`renewal_monitor()`")
  read <- noting_warnings(if (is.null(x$request$reports)) {
    watched_panel(x, newdata)
  } else {
    watched_reports(x, newdata)
  })
  given <- read$value$panel
  watched <- if (is_total(x)) {
    quietly(watched_totals(x, given))
  } else {
    list(
      x = x, panel = given, steps = panel_outlines(given, TRUE),
      history = panel_outlines(given, FALSE)
    )
  }
  c(
    watch_panel(watched, settings, clean),
    list(notes = c(read$value$notes, read$notes))
  )
}

# `watched` has the baseline `x`, the `panel` with the new counts in its steps
# ahead, and the outlines of its series' `steps` and `history`.
watch_panel <- function(watched, settings, clean) {
  given <- watched$panel
  panel <- prepare_panel(
    replace(given, "y", list(replace(given$y, !is_known(given), NA)))
  )$panel
  run <- forecaster_chart(
    watched$x, panel, given$y,
    if (clean) pmin(panel$known, least_trend_counts) else panel$known,
    settings
  )
  known <- is_known(panel)
  sounded <- given$y > run$threshold & run$variance > 0
  run <- lapply(run, `[`, !known)
  run$expected <- run$mean
  list(
    series = Map(function(one, past) {
      c(one, list(past = past, x = matrix(0, length(one$y), 0)))
    }, watched$steps, watched$history),
    runs = if (settings$chart == "cusum") {
      forecaster_cusums(given, run, settings)
    } else {
      list(run)
    },
    baseline = regression_member$label, seen = given$seen[!known],
    cleaned = sum(sounded[known], na.rm = TRUE)
  )
}

# The leading member's Shewhart chart at each cell of the panel.
forecaster_chart <- function(x, panel, y, from, settings) {
  # A nowcast's regression has seen the counts that are now watched.
  members <- if (is.null(x$request$reports)) x$forecaster$members
  trained <- members[[1]]$parts
  member <- forecast_members()[[names(members)[1] %||% "regression"]]
  parts <- member$parts(panel, x$request)
  before <- cells_before(panel)
  runs <- Map(function(part, earlier) {
    own <- panel_part(panel, part$series, before = before)
    cells <- sequence(own$cells, before[part$series] + 1L)
    baseline <- if (is.null(earlier)) {
      member$train(own, part)
    } else {
      carry_member(earlier$trained, own)
    }
    c(
      member_chart(
        baseline, y[cells], from[part$series],
        c(settings, list(noise = own$noise))
      ),
      list(cells = cells)
    )
  }, parts, c(trained, list(NULL))[match(names(parts), names(trained))])
  run <- lapply(stats::setNames(nm = names(runs[[1]])), function(field) {
    joined(runs, field)[order(joined(runs, "cells"))]
  })
  for (field in c("mean", "threshold", "risk")) {
    run[[field]][panel$size == 0] <- 0
  }
  run
}

# A limit rests on this many simulated run lengths, which give it to about 10%.
forecaster_cusum_runs <- 100

# Each series' CUSUM, on distributions with the one-step means and variances.
forecaster_cusums <- function(panel, run, settings) {
  ahead <- !is_known(panel)
  y <- panel$y[ahead]
  size <- panel$size[ahead] %||% rep(Inf, length(y))
  share <- run$mean / pmax(size, 1)
  raised <- run$mean * settings$shift / (1 + (settings$shift - 1) * share)
  excess <- pmax(
    run$variance / (run$mean * (1 - share)) - 1, 1e-6, na.rm = TRUE
  )
  ratios <- function(y, at) {
    log_prob <- function(mean, excess) {
      variance <- mean * (1 - mean / size[at]) * (1 + excess)
      matched_log_prob(y, list(mean = mean, variance = variance), size[at])
    }
    # With no total, the dispersion stays as the mean rises.
    rise <- if (is.null(panel$size)) settings$shift else 1
    ratio <- log_prob(raised[at], rise * excess[at]) -
      log_prob(run$mean[at], excess[at])
    replace(ratio, !is.finite(ratio), 0)
  }
  series <- split_rows(steps_of(panel))
  with_private_stream(map_slowly(series, "Series", function(rows) {
    at <- rep_len(rows, forecaster_cusum_runs * settings$arl)
    drawn <- draw_with_moments(
      run$mean[at], pmax(run$variance[at], 1e-9), pmax(size[at], 1)
    )
    limit <- .Call(C_cusum_limit, ratios(drawn, at), settings$arl)
    statistic <- Reduce(function(sum, ratio) {
      max(sum * (sum <= limit[1]) + ratio, 0)
    }, ratios(y[rows], rows), 0, accumulate = TRUE)[-1]
    # The threshold is the largest count that would leave the sum within its
    # limit.
    start <- c(0, statistic * (statistic <= limit[1]))[seq_along(rows)]
    threshold <- last_count_where(
      function(count) start + ratios(count, rows) <= limit[1],
      pmin(size[rows], 1e3 * (run$threshold[rows] + 1))
    )
    c(lapply(run[names(run) != "threshold"], `[`, rows), list(
      threshold = threshold,
      limit = limit[1], run_length = limit[2], statistic = statistic,
      sounds = statistic > limit[1]
    ))
  }))
}
