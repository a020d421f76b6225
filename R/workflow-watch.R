# The new counts that a monitor is given, and a forecaster's charts of them.

# The steps after the fit's data, with the counts that `newdata` gives them.
watched_series <- function(fit, newdata) {
  given <- watched_input(fit, newdata)
  values <- given$values
  zeros <- identical(fit$arguments$absent, "zero")
  series_ahead <- future_series(fit, NULL, given$newdata, fills = zeros)
  report_unwatched(
    key_table(fit$series, 1),
    !series_codes(fit$series) %in% series_codes(series_ahead)
  )
  lapply(series_ahead, function(one) {
    y <- values$counts[one$rows]
    if (zeros) y[is.na(one$rows)] <- 0
    one$ranges <- range_rows(values$ranges, one$rows)
    blaming(one, check_counts(least_counts(y, one$ranges), one$size, "newdata"))
    one$y[] <- as.integer(y)
    one
  })
}

# The counts in a table like the fit's data.
counts_in <- function(fit, table) {
  columns <- as_columns(table, "newdata")
  formula <- fit$input$formula
  if (is.null(formula)) {
    roles <- c(
      unlist(lapply(fit$input$given, `[[`, "columns")), names(fit$input$keys)
    )
    others <- columns[setdiff(names(columns), c(roles, "index"))]
    return(counts_input(list2DF(lapply(others, without_times)), "newdata"))
  }
  counts <- count_expression(formula)
  needed <- intersect(all.vars(counts), names(fit$input$variables))
  if (!all(needed %in% names(columns))) {
    stop_data(
      "newdata", "must hold the new counts, and lacks ",
      listing(setdiff(needed, names(columns))), ". Give it the data's columns."
    )
  }
  counts_input(
    in_data("newdata", evaluate_columns(counts, columns, environment(formula))),
    "newdata"
  )
}

# The new counts as `values`, and `newdata` as a table. `fit` needs only its
# `input`.
watched_input <- function(fit, newdata) {
  table <- is.data.frame(newdata) || NCOL(newdata) > 1
  if (!table && !is.null(fit$input$keys)) {
    stop_argument("newdata", newdata, "a table with the fit's key")
  }
  values <- if (table) {
    counts_in(fit, newdata)
  } else {
    counts_input(newdata, "newdata")
  }
  if (!table) {
    rows <- data.frame(row = seq_along(values$counts))
    rows$index <- values$times
    timed <- !is.null(stats::tsp(newdata))
    newdata <- if (timed) series_like(as.matrix(rows), newdata) else rows
  }
  list(values = values, newdata = newdata)
}

report_unwatched <- function(keys, quiet) {
  if (length(keys) > 0 && any(quiet)) {
    warn(
      "newdata", "`newdata` has no new row for ", big_number(sum(quiet)),
      " series (", few_keys(lapply(keys, `[`, quiet)),
      "), so they are not watched. ",
      "If no row means a count of 0, say `absent = \"zero\"` for the baseline."
    )
  }
}

# As watch_fit(), with a trained forecaster as the baseline.
watch_forecast <- function(x, newdata, settings, clean) {
  x <- check_own_forecast(x, "fit", "`renewal_monitor()`")
  if (is_total(x) || !is.null(x$request$reports)) {
    stop_unsupported(
      "`renewal_monitor()` needs the forecast of each series, from final ",
      "counts. For a total, add up the counts first and forecast those."
    )
  }
  x$forecaster <- forecaster_of(x)
  read <- noting_warnings(watched_panel(x, newdata))
  given <- read$value
  panel <- prepare_panel(
    replace(given, "y", list(replace(given$y, !is_known(given), NA)))
  )$panel
  run <- forecaster_chart(
    x, panel, given$y,
    if (clean) pmin(panel$known, least_trend_counts) else panel$known,
    settings$alpha
  )
  known <- is_known(panel)
  sounded <- given$y > run$threshold & run$variance > 0
  run <- lapply(run, `[`, !known)
  run$expected <- run$mean
  list(
    series = Map(function(one, past) {
      c(one, list(past = past, x = matrix(0, length(one$y), 0)))
    }, panel_outlines(given, TRUE), panel_outlines(given, FALSE)),
    runs = if (settings$chart == "cusum") {
      forecaster_cusums(given, run, settings)
    } else {
      list(run)
    },
    baseline = regression_member$label,
    cleaned = sum(sounded[known], na.rm = TRUE), notes = read$notes
  )
}

# The panel of the series that have new rows, with the new counts in its steps
# ahead.
watched_panel <- function(x, newdata) {
  request <- x$request
  given <- watched_input(request, long_counts(newdata, x))
  check_counts(given$values$counts, most_size, "newdata")
  if (!is.null(given$values$ranges)) {
    stop_ranges("A forecast's monitor", "Monitor a fit from `renewal_fit()`.")
  }
  request[c("count", "newdata", "watching")] <- list(NULL, given$newdata, TRUE)
  # The forecast has said what there was to say of its own table.
  request$input$notes <- NULL
  read <- suppressMessages(read_panel(request, kept_design(x)))
  report_failed(read$failed, length(read$panel$cells) + NROW(read$failed))
  report_unwatched(read$panel$keys, steps_of(read$panel) == 0)
  panel <- panel_part(read$panel, which(steps_of(read$panel) > 0))
  panel$widest <- widest_ranges(trained_panel(x$forecaster))
  if (any(panel$held)) {
    stop_missing("newdata", "a table that has the totals too")
  }
  ahead <- !is_known(panel)
  y <- given$values$counts[panel$row[ahead]]
  if (identical(request$reading$absent, "zero")) y[is.na(panel$row[ahead])] <- 0
  check_counts(y, panel$size[ahead] %||% most_size, "newdata")
  panel$y[ahead] <- as.integer(y)
  panel
}

# A matrix with a series in each column, like the data, as a table. The times of
# a `ts` that the data cover are left out.
long_counts <- function(newdata, x) {
  if (!is.matrix(newdata) || !is.null(x$request$input$formula)) {
    return(newdata)
  }
  rows <- seq_len(nrow(newdata))
  if (stats::is.ts(newdata)) {
    past <- stats::tsp(x$history[[1]]$y)
    rows <- timed_rows(newdata, c(past[2] + 1 / past[3], NA, past[3]), NULL)
  }
  labels <- colnames(newdata) %||% as.character(seq_len(ncol(newdata)))
  table <- data.frame(y = c(newdata[rows, ]))
  if (!is.null(x$key)) table$series <- rep(labels, each = length(rows))
  table
}

# The leading member's Shewhart chart at each cell of the panel.
forecaster_chart <- function(x, panel, y, from, alpha) {
  trained <- x$forecaster$members[[1]]$parts
  member <- forecast_members()[[names(x$forecaster$members)[1]]]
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
      member_chart(baseline, y[cells], from[part$series], alpha),
      list(cells = cells)
    )
  }, parts, trained[match(names(parts), names(trained))])
  join <- function(field) unlist(lapply(runs, `[[`, field), use.names = FALSE)
  run <- lapply(stats::setNames(nm = names(runs[[1]])), function(field) {
    join(field)[order(join("cells"))]
  })
  for (field in c(
    "mean", "threshold", "risk"
  )) run[[field]][panel$size == 0] <- 0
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

# By bisection, the last count up to `most` for which each element of `holds`
# does.
last_count_where <- function(holds, most) {
  low <- 0 * most
  while (any(low < most)) {
    middle <- ceiling((low + most) / 2)
    within <- holds(middle)
    most <- ifelse(within, most, pmax(middle - 1, low))
    low <- ifelse(within, middle, low)
  }
  low
}
