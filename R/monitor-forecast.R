# A monitor whose baseline is a forecast, a total or a nowcast.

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

# The new counts that a monitor is given.

# Whether `x` is about each series of a panel. Totals choose theirs later.
is_watched <- function(x, panel) {
  if (is.null(x$subset) || is_total(x)) {
    return(rep(TRUE, length(panel$cells)))
  }
  has_keys(panel$keys, x$subset)
}

# The `panel` of the series that have new rows, with the new counts in its steps
# ahead, and the `notes` on those.
watched_panel <- function(x, newdata) {
  request <- x$request
  series <- x$history
  if (is_total(x)) series <- panel_outlines(x$forecaster$panel, FALSE)
  later <- later_counts(
    list(input = request$input, series = series, design = x["calendar"]),
    newdata, "newdata"
  )
  if (!is.null(later$ranges)) {
    stop_ranges("A forecast's monitor", "Monitor a fit from `renewal_fit()`.")
  }
  request[c("count", "newdata", "watching")] <- list(NULL, later$table, TRUE)
  # The forecast has said what there was to say of its own table.
  request$input$notes <- NULL
  read <- suppressMessages(read_panel(request, kept_design(x)))
  report_failed(read$failed, length(read$panel$cells) + NROW(read$failed))
  wanted <- is_watched(x, read$panel)
  idle <- steps_of(read$panel) == 0
  report_unwatched(read$panel$keys, wanted & idle)
  panel <- panel_part(read$panel, which(wanted & !idle))
  panel$widest <- widest_ranges(trained_panel(x$forecaster))
  if (any(panel$held)) {
    stop_missing("newdata", "a table that has the totals too")
  }
  ahead <- !is_known(panel)
  y <- unlist(Map(
    function(rows, past) {
      zeros <- identical(request$reading$absent, "zero")
      counts_at(later, rows, zeros, last_total(past))
    },
    split(panel$row[ahead], cell_series(panel)[ahead]),
    panel_outlines(panel, FALSE)
  ))
  check_counts(y, panel$size[ahead] %||% most_size, "newdata")
  panel$y[ahead] <- as.integer(y)
  list(panel = panel, notes = later$notes)
}

# The panels that a monitor watches for a nowcast, and for totals.

# As watched_panel(), for late reports. The steps ahead are the times that were
# not final in `x`. Each has its count so far, and the share `seen` as exposure.
watched_reports <- function(x, newdata) {
  request <- x$request
  panel <- x$forecaster$panel
  last <- max(data_times(panel)$ticks)
  back <- max(steps_back(panel, request), panel$nowcast$max_delay, 1)
  request[c("count", "newdata")] <- list(0L, NULL)
  if (!is.null(newdata)) {
    request$input <- with_later_reports(request$input, newdata)
    request$reports["as_of"] <- list(NULL)
    panel <- suppressMessages(read_panel(request, kept_design(x)))$panel
  }
  times <- data_times(panel)$ticks
  back <- min(back + sum(times > last), length(times) - 1)
  request$reports$n.back <- back
  panel <- nowcast_panel(panel, request)
  now <- panel$nowcast
  panel$seen <- replace(rep(1, length(panel$y)), now$cell, now$seen)
  panel$noise <- replace(0 * panel$seen, now$cell, now$noise)
  panel$reports <- panel$nowcast <- panel$raised <- NULL
  series <- which(is_watched(x, panel))
  panel <- panel_part(panel, series, panel$known[series])
  panel$known <- panel$known - as.integer(back)
  known <- is_known(panel)
  panel$y <- ifelse(
    known, panel$completed, replace(panel$y, panel$seen == 0, NA)
  )
  panel$completed <- NULL
  panel$seen[known] <- 1
  panel$noise[known] <- 0
  panel$offset <- (panel$offset %||% 0) + log(pmax(panel$seen, 1e-6))
  panel$outliers <- lapply(panel$outliers, `[`, known[panel$outliers$cell])
  list(panel = panel)
}

# The input of a table of reports as it now stands. If `newdata` has only
# reports that came after the `old` input's, those are joined to them.
with_later_reports <- function(old, newdata) {
  if (!is.data.frame(newdata)) {
    stop_argument("newdata", newdata, "a table of reports, like the data")
  }
  new <- renewed_input(old, newdata, NULL, emptyenv())
  role <- report_role(old)
  dates <- function(input) {
    in_days(read_dates(input$given[[role]]$value[[1]], role))
  }
  if (min(dates(new)) <= min(dates(old))) {
    return(new)
  }
  given <- unname(old$given[c("index", "key", role)])
  columns <- c(as.list(old$variables), unlist(lapply(given, function(one) {
    stats::setNames(as.list(one$value), one$columns)
  }), recursive = FALSE))
  before <- list2DF(columns[intersect(names(newdata), names(columns))])
  before <- before[dates(old) < min(dates(new)), , drop = FALSE]
  renewed_input(old, rbind(before, newdata[names(before)]), NULL, emptyenv())
}

# What watch_panel() needs for the totals of `x`, where `given` is the watched
# panel of their series. The totals get a regression of their own.
watched_totals <- function(x, given) {
  request <- x$request
  if (any(vapply(request$sums, function(sum) is.data.frame(sum$over), NA))) {
    stop_unsupported(
      "Sums over lead times cannot be watched. Give `over` as a unit of time."
    )
  }
  ahead <- !is_known(given)
  y <- given$y
  given$y[ahead] <- NA
  given$design$running <- given$cumulated <- NULL
  request[c("input", "newdata", "sums", "reports")] <- list(NULL)
  request[c("pmf", "cumulative", "members")] <- list(FALSE, FALSE, "regression")
  each <- forecast_panel(list(panel = given), request)
  exposure <- total_exposure(given, member_covariates(each$forecaster))
  each$fitted <- exposure[!ahead]
  sums <- with_sums(each, x$request$sums)
  add <- function(values) {
    if (!is.null(values)) add_up(values[ahead], sums$terms$row)
  }
  whole <- !sums$partial & (sums$terms$seen %||% 0) == 0
  sizes <- lapply(sums$history, function(one) one$size + 0 * c(one$y))
  past <- totals_table(sums$history, sums$x, sums$fitted, unlist(sizes))
  later <- totals_table(
    sums$steps, ifelse(whole, add(y), NA), add(exposure), add(given$size)
  )
  past <- past[past$time < min(later$time), ]
  closed <- identical(request$reading$absent, "closed")
  baseline <- renewal_forecast(
    y ~ offset(log(exposure)), past, if (is.null(given$size)) Inf else "size",
    index = "time", key = "group", newdata = later[names(later) != "y"],
    period = if (!is.object(past$time)) sums$about$period,
    absent = if (closed) "closed" else "missing",
    members = "regression", running = FALSE
  )
  panel <- watched_panel(baseline, later)$panel
  if (!is.null(given$seen)) {
    watched <- function(values) {
      replace(0 * panel$time, !is_known(panel), values)
    }
    panel$seen <- watched(
      add(exposure) / add(exposure / pmax(given$seen, 1e-6))
    )
    panel$noise <- watched(
      (add(exposure * sqrt(given$noise)) / add(exposure))^2
    )
  }
  steps <- Map(function(one, y) {
    one$y[] <- as.integer(y)
    one
  }, sums$steps, split(later$y, later$group))
  list(x = baseline, panel = panel, steps = steps, history = sums$history)
}

# The effect of the covariates and holidays at each cell of a forecaster.
member_covariates <- function(forecaster) {
  panel <- trained_panel(forecaster)
  effect <- numeric(length(panel$y))
  for (part in forecaster$members[[1]]$parts) {
    own <- panel_part(panel, part$series)
    effect[cell_series(panel) %in% part$series] <-
      covariate_effect(own, member_slopes(part$trained)) %||% 0
  }
  effect
}

# Each cell's part in a total: its series' overall rate, times its own exposure
# and the `effect`.
total_exposure <- function(panel, effect) {
  series <- cell_series(panel)
  exposure <- exp(effect + (log_exposure(panel) %||% 0))
  seen <- !is.na(panel$y)
  cases <- add_up(ifelse(seen, panel$y, 0), series) + 0.5
  exposure * (cases / pmax(add_up(exposure * seen, series), 1e-9))[series]
}

# Out of a `size`, the exposure is that of each unit.
totals_table <- function(all, y, exposure, size) {
  frequency <- stats::frequency(all[[1]]$y)
  size <- if (length(size) > 0) replace(size, is.na(size), 0) else 1
  data.frame(
    group = series_of(all), y = as.vector(y), size,
    time = stacked_index(all) %||% round(stacked_times(all) * frequency),
    exposure = pmax(as.vector(exposure) / pmax(size, 1), 1e-9, na.rm = TRUE)
  )
}
