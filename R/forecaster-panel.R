# The panel: a request's table read into series, with those at fault set aside.

# A panel has:
#   setup    what its series share, as set_up_fit() gives it;
#   future   for each series, its steps ahead with its `past`;
#   pool     the number of each series' pool;
#   notes    what was assumed, as the `series` and the `note`;
#   failed   the key and `message` of each series that was set aside;
#   fits     a model for each series if there is one already, or NULL;
#   futures  the steps ahead as those fits read them, or NULL;
#   slopes   for one series, the effects that its pool gives it, or NULL.
panel_of <- function(setup, future, pool, notes = series_notes(),
                     failed = NULL, fits = NULL, futures = NULL,
                     slopes = NULL) {
  mget(names(formals()))
}

# Some of a panel's series, and no more of its table than they need, so that
# sending them to a worker costs no more as the table grows.
panel_part <- function(panel, series, input = NULL, slopes = NULL) {
  setup <- panel$setup
  panel_of(
    new_setup(NULL, setup$design, setup$spec, input, setup$arguments),
    panel$future[series], panel$pool[series], fits = panel$fits[series],
    futures = panel$futures[series], slopes = slopes
  )
}

# Reads the table, and again without each series that it finds at fault.
# Messages and warnings come only from the reading that succeeds.
read_panel <- function(request, fits = NULL, futures = NULL) {
  input <- request$input
  repeat {
    if (length(input$empty) == length(input$counts)) {
      report_failed(failed_series(input), nrow(input$failed))
    }
    heard <- list()
    hear <- function(condition) {
      heard <<- c(heard, list(condition))
      tryInvokeRestart("muffleWarning")
      tryInvokeRestart("muffleMessage")
    }
    read <- tryCatch(
      withCallingHandlers(
        read_series(input, request),
        renewalts_warning = hear, renewalts_message = hear
      ),
      renewalts_error_data = identity
    )
    if (!inherits(read, "error")) break
    input <- set_aside(input, series_fault(read, input, request$reading))
  }
  noted <- vapply(heard, inherits, NA, "renewalts_message_level")
  for (condition in heard[!noted]) {
    (if (inherits(condition, "warning")) warning else message)(condition)
  }
  seen <- past_lengths(read$all) > 0
  owners <- rep(cumsum(seen) * seen, series_lengths(read$all))
  notes <- lapply(heard[noted], function(x) {
    series_notes(setdiff(owners[x$rows], 0), trimws(conditionMessage(x)))
  })
  future <- lapply(read$future, function(one) {
    if (!is.null(one$past$outliers)) one$past <- without_outliers(one$past)
    one
  })
  within <- within_range(future, read$setup$design)
  panel_of(
    read$setup, within$future, pool_numbers(future, request$pool),
    bind_notes(c(
      warning_notes(heard, input$notes, future),
      list(data_notes(future), within$notes), notes
    )), read$failed, fits, futures
  )
}

# The fault that `error` finds in some series; or if it is the table's, stops.
series_fault <- function(error, input, reading) {
  if (is.null(input$keys)) stop(error)
  fault <- if (identical(error$argument, input$times_name) &&
    !is.null(input$times) && is.null(error$rows)) {
    index_faults(input, reading$absent, reading$weeks)
  } else {
    error
  }
  if (!names_series(fault, input)) stop(error)
  fault
}

read_setup <- function(input, request) {
  input$lenient <- TRUE
  setup <- do.call(set_up_fit, c(list(input, order = 0), request$reading))
  likely <- is.null(request$reading$period) && is.null(input$periods)
  if (likely) with_likely_periods(setup) else setup
}

read_series <- function(input, request) {
  # Totals beyond the counts are the future's.
  later <- NULL
  if (is.null(input$keys) && length(input$size) > length(input$counts)) {
    later <- input$size[-seq_along(input$counts)]
    input$size <- input$size[seq_along(input$counts)]
    input$given$size$value[[1]] <- input$size
  }
  setup <- read_setup(input, request)
  future <- future_series(
    setup, request$count, check_newdata(setup, request$newdata), later,
    holds_size = TRUE
  )
  # A key that only `newdata` has gives no level to start from.
  unseen <- past_lengths(future) == 0
  empty <- Filter(function(x) all(is.na(rough_counts(x$past))), future[!unseen])
  if (length(empty) > 0) {
    stop_at_rows(input$name, vapply(empty, first_row, 0), function(k) no_counts)
  }
  failed <- failed_series(input)
  if (any(unseen)) {
    failed <- with_failures(failed, future, ifelse(
      unseen, paste0("`", input$name, "` ", no_counts), NA
    ))
  }
  list(setup = setup, all = future, future = future[!unseen], failed = failed)
}

no_counts <- "has too few observations: every count is missing."

# The table of series that `failed`, with those of `future` that have a
# `failure`, which is otherwise NA.
with_failures <- function(failed, future, failure) {
  bad <- !is.na(failure)
  failed <- rbind(
    failed, keyed_table(key_table(future, bad), list(message = failure[bad]))
  )
  if (all(bad)) report_failed(failed, nrow(failed))
  failed
}

failed_series <- function(input) {
  if (!is.null(input$keys)) {
    keys <- lapply(input$keys, `[`, as.integer(input$failed$row))
    table <- keyed_table(
      keys, list(message = as.character(input$failed$message))
    )
    list2DF(lapply(table, `[`, key_order(keys)))
  }
}

report_failed <- function(failed, count) {
  if (NROW(failed) > 0) {
    words <- c(
      big_number(nrow(failed)), " of ", big_number(count),
      " series failed. For ", key_words(failed[1, -ncol(failed), drop = FALSE]),
      ": ", failed$message[1]
    )
    if (nrow(failed) == count) abort("data", words)
    warn("failures", words, " See `$failed`.")
  }
}

pool_numbers <- function(future, pool) {
  if (is.character(pool)) {
    codes <- key_codes(key_table(future, 1)[pool])
    match(codes, unique(codes))
  } else if (pool) {
    rep(1L, length(future))
  } else {
    seq_along(future)
  }
}
