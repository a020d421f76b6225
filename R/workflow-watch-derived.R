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
