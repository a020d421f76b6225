# From a request to a forecast: panel, members, their mix, and the object.

# `...` has the series' models and their futures, if there are some already.
run_forecaster <- function(request, cl = NULL, ...) {
  cl <- check_cluster(cl)
  panel <- read_panel(request, ...)
  members <- chosen_members(request$members, panel)
  count <- length(panel$future) + NROW(panel$failed)
  back <- judged_origins(panel, length(members) > 1)
  results <- lapply(members, run_member, panel, request, cl, back)
  lead <- results[[1]]
  kept <- is.na(lead$failure)
  if (!all(kept)) {
    if (is.null(panel$failed)) stop(lead$error)
    results <- lapply(results, keep_series, kept, panel)
    panel <- without_series(panel, lead$failure)
  }
  report_failed(panel$failed, count)
  forecast_of_panel(panel, request, members, results)
}

# The panel without the series that have a `failure`, which is otherwise NA.
without_series <- function(panel, failure) {
  kept <- is.na(failure)
  failed <- with_failures(panel$failed, panel$future, failure)
  panel_of(
    panel$setup, panel$future[kept], panel$pool[kept],
    keep_notes(panel$notes, kept), failed
  )
}

forecast_part <- function(panel, member, request, back) {
  fit <- member$fit(panel, request)
  near <- member$errors(fit, panel, back$near, rep(1, length(panel$future)))
  far <- if (!is.null(back$far)) {
    steps <- rep(back$steps, length(panel$future))
    matrix(
      t(member$errors(fit, panel, back$far, steps)$log_prob), length(steps),
      byrow = TRUE
    )
  }
  c(
    member$laws(fit, panel),
    list(score = near$score[, 1], log_prob = cbind(near$log_prob, far))
  )
}

# A member's results for the whole panel, in the order of its series. Those that
# it failed on have the `failure`, and no rows in the `law` or `fitted`.
run_member <- function(member, panel, request, cl, back) {
  parts <- run_parts(member, panel, request, cl, forecast_part, back)
  bad <- failed(lapply(parts, `[[`, "result"))
  count <- length(panel$future)
  failure <- rep(NA_character_, count)
  score <- rep(NA_real_, count)
  log_prob <- matrix(
    NA_real_, count, length(back$near) + length(back$far) * back$steps
  )
  fits <- vector("list", count)
  for (part in parts[bad]) failure[part$series] <- conditionMessage(part$result)
  for (part in parts[!bad]) {
    score[part$series] <- part$result$score
    log_prob[part$series, ] <- part$result$log_prob
    if (!is.null(part$result$fits)) fits[part$series] <- part$result$fits
  }
  done <- unlist(lapply(parts[!bad], `[[`, "series"))
  each <- function(field) lapply(parts[!bad], function(x) x$result[[field]])
  in_order <- function(counts) {
    sequence(
      counts[sort(done)],
      (cumsum(counts[done]) - counts[done] + 1L)[order(done)]
    )
  }
  fitted <- bind_rows(each("fitted"))
  list(
    failure = failure, error = if (any(bad)) parts[bad][[1]]$result,
    law = if (!all(bad)) {
      law_rows(bind_laws(each("law")), in_order(series_lengths(panel$future)))
    },
    fitted = if (is.unsorted(done)) {
      fitted[in_order(past_lengths(panel$future))]
    } else {
      fitted
    },
    score = score, log_prob = log_prob, fits = fits,
    notes = bind_notes(lapply(parts[!bad], function(x) {
      list(series = x$series[x$result$notes$series], note = x$result$notes$note)
    })),
    about = each("about"), engine = unlist(each("engine")),
    paths = unlist(each("paths"))[1]
  )
}

# A member's results for the series that are `kept`.
keep_series <- function(result, kept, panel) {
  done <- is.na(result$failure)
  rows <- function(counts) which(rep(kept[done], counts[done]))
  if (any(done)) {
    result$law <- law_rows(result$law, rows(series_lengths(panel$future)))
    result$fitted <- result$fitted[rows(past_lengths(panel$future))]
  }
  result$notes <- keep_notes(result$notes, kept)
  for (field in c("failure", "fits", "score", "log_prob")) {
    result[[field]] <- take_rows(result[[field]], kept)
  }
  result
}

forecast_of_panel <- function(panel, request, members, results) {
  mix <- mix_members(results, panel)
  future <- panel$future
  design <- panel$setup$design
  steps <- lapply(future, series_outline)
  notes <- bind_notes(list(
    panel$notes, mix$notes, last_count_notes(results[[1]], panel)
  ))
  notes <- lapply(notes, `[`, !duplicated(paste(notes$series, notes$note)))
  at <- order(notes$series)
  fits <- series_fits(results$model$fits, request, steps)
  ahead <- forecast_of_law(
    mix$law, request,
    steps = steps, history = lapply(future, function(x) series_outline(x$past)),
    fitted = mix$fitted, method = method_words(members, fits),
    engine = if (is.null(results$regression)) {
      roughest(results$model$engine)
    } else {
      "calibrated"
    },
    paths = if (is.null(results$regression)) results$model$paths,
    cumulative = FALSE, fits = fits, failed = panel$failed,
    notes = keyed_table(
      key_table(steps, tabulate(notes$series, length(steps))),
      list(note = notes$note[at])
    ),
    about = list(
      weights = mix$weights, pools = results$regression$about,
      model = if (length(results$model$fits[[1]]) > 0 && length(fits) == 1) {
        fit_words(fits[[1]])
      },
      unit = NULL, period = shortest_cycle(design),
      ended = key_table(Filter(has_ended, panel$setup$series), 1)
    ),
    calendar = design$calendar
  )
  if (request$cumulative) running_forecast(ahead) else ahead
}

method_words <- function(members, fits) {
  if (identical(names(members), "model") && length(fits) == 1) {
    return(fit_words(fits[[1]]))
  }
  paste0(
    "Forecast", if (length(fits) > 1) {
      paste0("s of ", big_number(length(fits)), " series")
    },
    " from ", listing(vapply(members, `[[`, "", "label"), "")
  )
}
