# From a request to a forecast: the panel, its trained members, their mix, and
# the object.

# With an `earlier` forecaster, its members are carried on and not trained. The
# table is then read with the design that is `kept`.
run_forecaster <- function(request, cl = NULL, earlier = NULL, kept = NULL) {
  cl <- check_cluster(cl)
  forecast_panel(read_panel(request, kept), request, cl, earlier)
}

# A forecast of the steps that `x` has, or would have for this other request,
# with no training.
carry_forecast <- function(x, request, cl = NULL) {
  open <- identical(request$input$size[1], Inf)
  if (is.null(x$forecaster$panel$size) != open) {
    stop_other_total(request$input$size)
  }
  run_forecaster(request, cl, x$forecaster, kept_design(x))
}

# What set_up_with() needs to read another table as the forecast's own was read.
kept_design <- function(x) {
  panel <- x$forecaster$panel
  first <- which.min(panel$time[cells_before(panel) + 1])
  list(
    design = panel$design, input = x$request$input,
    series = list(panel_series(panel_part(panel, first), FALSE))
  )
}

# What a forecast keeps of its training: the `panel`, the numbers of the
# `series` in it that were forecast, and the `members`. Each member has its
# `weight` for each of those series, and `parts`, each with its `trained` object
# and the numbers of its `series` among them.
new_forecaster <- function(panel, series, members) {
  structure(mget(names(formals())), class = "renewal_forecaster")
}

# `read` is as read_panel() gives it, and needs only the `panel`.
forecast_panel <- function(read, request, cl = NULL, earlier = NULL) {
  check_not_running(request$cumulative, read$panel$design)
  if (!is.null(earlier$panel)) {
    read$panel$widest <- widest_ranges(trained_panel(earlier))
  }
  if (!is.null(read$panel$reports)) {
    read$panel <- nowcast_panel(read$panel, request)
  }
  wanted <- steps_of(read$panel) > 0 | all(steps_of(read$panel) == 0)
  series <- which(wanted)
  prepared <- prepare_panel(panel_part(read$panel, series))
  panel <- prepared$panel
  members <- if (any(steps_of(panel) > 0)) {
    chosen_members(request$members, panel)
  }
  back <- judged_origins(panel, length(members) > 1)
  results <- Map(function(member, name) {
    run_member(member, panel, request, cl, back, earlier$members[[name]]$parts)
  }, members, names(members))
  count <- length(series) + NROW(read$failed)
  read$notes <- bind_notes(list(
    keep_notes(bind_notes(list(read$notes, read$panel$nowcast$notes)), wanted),
    prepared$notes
  ))
  failure <- results[1][[1]]$failure %||% NA
  kept <- is.na(failure)
  if (!all(kept)) {
    if (length(panel$keys) == 0) stop(results[[1]]$error)
    read$failed <- with_failures(read$failed, panel$keys, failure)
    read$notes <- keep_notes(read$notes, kept)
    results <- lapply(results, keep_series, kept, panel)
    panel <- panel_part(panel, which(kept))
  }
  report_failed(read$failed, count)
  forecast_of_results(read, series[kept], panel, request, members, results)
}

run_part <- function(part, train, back) {
  trained <- if (is.null(part$earlier)) {
    train(part$panel, part)
  } else {
    carry_member(part$earlier, part$panel)
  }
  count <- length(part$series)
  near <- member_errors(trained, back$near, rep(1, count))
  far <- if (!is.null(back$far)) {
    errors <- member_errors(trained, back$far, rep(back$steps, count))
    matrix(t(errors$log_prob), count, byrow = TRUE)
  }
  c(predict_member(trained), list(
    trained = replace(trained, "data", list(NULL)), z = near$z[, 1],
    log_prob = cbind(near$log_prob, far)
  ))
}

# A member's results for the whole panel, in the order of its series. Those that
# it failed on have the `failure`, and no rows in the `curves` or `fitted`.
run_member <- function(member, panel, request, cl, back, earlier) {
  parts <- member$parts(panel, request)
  before <- cells_before(panel)
  results <- run_tasks(
    unname(Map(function(part, earlier) {
      part$panel <- panel_part(panel, part$series, before = before)
      c(part, list(earlier = earlier$trained))
    }, parts, c(earlier, list(NULL))[match(names(parts), names(earlier))])),
    run_part, if (length(parts) > 1) cl, member$train, back,
    progress = length(parts) > 1
  )
  bad <- failed(results)
  series <- lapply(parts, `[[`, "series")
  done <- as.integer(unlist(series[!bad]))
  each <- function(field) lapply(results[!bad], `[[`, field)
  by_series <- function(x) take_rows(x, match(seq_along(panel$cells), done))
  in_order <- function(counts) {
    sequence(
      counts[sort(done)],
      (cumsum(counts[done]) - counts[done] + 1L)[order(done)]
    )
  }
  fitted <- bind_rows(each("fitted"))
  failure <- rep(NA_character_, length(panel$cells))
  for (k in which(bad)) failure[series[[k]]] <- conditionMessage(results[[k]])
  list(
    weight = member$weight(panel), failure = failure,
    error = if (any(bad)) results[bad][[1]],
    curves = if (!all(bad)) {
      curve_rows(bind_curves(each("curves")), in_order(steps_of(panel)))
    },
    fitted = if (is.unsorted(done)) fitted[in_order(panel$known)] else fitted,
    spikes = if (any(lengths(each("spikes")) > 0)) {
      unlist(lapply(results[!bad], function(result) {
        result$spikes %||% logical(length(result$fitted))
      }))[in_order(panel$known)]
    },
    doubt = unlist(each("doubt"))[in_order(steps_of(panel))],
    z = by_series(unlist(each("z"))),
    log_prob = by_series(do.call(rbind, each("log_prob"))),
    model = if (length(panel$cells) == 1) unlist(each("model")),
    notes = bind_notes(Map(function(own, notes) {
      list(series = own[notes$series], note = notes$note)
    }, series[!bad], each("notes"))),
    parts = Map(
      function(own, trained) list(series = own, trained = trained),
      series[!bad], each("trained")
    ),
    about = each("about"), engine = unlist(each("engine")),
    paths = unlist(each("paths"))[1]
  )
}

# A member's results for the series that are `kept`. In its parts, the others
# become NA.
keep_series <- function(result, kept, panel) {
  done <- is.na(result$failure)
  rows <- function(counts) which(rep(kept[done], counts[done]))
  if (any(done)) {
    result$curves <- curve_rows(result$curves, rows(steps_of(panel)))
    result$fitted <- result$fitted[rows(panel$known)]
    result$spikes <- result$spikes[rows(panel$known)]
  }
  result$notes <- keep_notes(result$notes, kept)
  result$parts <- lapply(result$parts, function(part) {
    replace(part, "series", list(match(part$series, which(kept))))
  })
  for (field in c("failure", "z", "log_prob")) {
    result[[field]] <- take_rows(result[[field]], kept)
  }
  result
}

# `panel` is the prepared one of the `series` that were forecast.
forecast_of_results <- function(read, series, panel, request, members,
                                results) {
  lead <- results[1][[1]]
  back <- steps_back(read$panel, request)
  given <- panel_part(read$panel, series)
  mix <- with_spikes(mix_members(results, panel), lead$spikes, given, request)
  mix <- with_new_series(mix, lead, given, request)
  mix <- with_nowcast(mix, read$panel, series, back)
  reported <- NULL
  if (back > 0) {
    given$known <- given$known - back
    reported <- given$y[!is_known(given)]
    given$y[!is_known(given)] <- NA
  }
  steps <- panel_outlines(given, TRUE)
  notes <- bind_notes(
    list(read$notes, mix$notes, last_count_notes(lead, panel))
  )
  notes <- lapply(notes, `[`, !duplicated(paste(notes$series, notes$note)))
  notes <- lapply(notes, `[`, order(notes$series, na.last = FALSE))
  model <- joined(results, "model")
  about <- unlist(unname(lapply(results, `[[`, "about")), FALSE)
  ahead <- forecast_of_curves(
    mix$curves, request, steps = steps, history = panel_outlines(given, FALSE),
    fitted = mix$fitted,
    method = method_words(members, model, length(steps), read$panel$reports),
    back = back, reported = reported,
    engine = roughest(lead$engine %||% "calibrated"), paths = lead$paths,
    cumulative = FALSE, failed = read$failed,
    notes = keyed_table(
      lapply(given$keys, `[`, notes$series), list(note = notes$note)
    ),
    about = list(
      weights = colMeans(mix$weights),
      pools = unlist(lapply(about, `[[`, "pools"), FALSE),
      model = model, unit = NULL,
      period = shortest_cycle(panel$design), ended = read$ended,
      delays = read$panel$nowcast[c("max_delay", "shares")]
    ),
    calendar = panel$design$calendar,
    forecaster = new_forecaster(read$panel, series, Map(function(result, k) {
      list(
        parts = result$parts, weight = mix$weights[, k], doubt = result$doubt
      )
    }, results, seq_along(results)))
  )
  if (!request$cumulative) {
    return(as_running_totals(ahead))
  }
  summed_forecast(
    ahead, forecast_terms(ahead), steps, ahead$history, mix$fitted, TRUE
  )
}

method_words <- function(members, model, count, reports) {
  if (length(members) == 1 && !is.null(model)) {
    return(model)
  }
  paste0(
    if (length(members) > 0) "Forecast" else "Nowcast",
    if (count > 1) paste0("s of ", big_number(count), " series"), " from ",
    listing(quote = "", c(
      if (!is.null(reports)) "the reporting delays",
      vapply(members, `[[`, "", "label")
    ))
  )
}
