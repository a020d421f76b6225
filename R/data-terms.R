# Evaluates a formula's covariates so that they mean in a forecast what they
# meant in the fit. A recipe has the `terms`; their variables' `expressions`,
# with summaries of the data replaced by their values; which of those are
# `rowwise`, needing no other row; and the `levels` and `contrasts` of factors.
# A frame is a list of one series' variables.

# NULL if there are no covariates.
new_recipe <- function(input, frames) {
  terms <- stats::delete.response(stats::terms(input$formula))
  expressions <- as.list(attr(terms, "variables"))[-1]
  if (length(expressions) == 0) {
    return(NULL)
  }
  recipe <- list(terms = terms, timed = input$timed, forms = input$forms)
  recipe$lenient <- input$lenient
  recipe$expressions <- lapply(expressions, with_true_lags, environment(terms))
  freeze_recipe(recipe, frames)
}

freeze_recipe <- function(recipe, frames) {
  all <- bind_frames(frames)
  recipe$expressions <- lapply(recipe$expressions, freeze, all, recipe)
  recipe$rowwise <- vapply(recipe$expressions, is_rowwise, NA, all, recipe)
  recipe
}

bind_frames <- function(frames) {
  names <- names(frames[[1]])
  all <- lapply(names, function(name) bind_rows(lapply(frames, `[[`, name)))
  structure(all, names = names, times = attr(frames[[1]], "times"))
}

frame_rows <- function(frame, rows) {
  structure(lapply(frame, take_rows, rows), times = attr(frame, "times"))
}

# A frame's `times` are the `tsp` and `index` that its time series get back.
evaluate <- function(expression, frame, recipe) {
  for (name in intersect(names(recipe$timed), names(frame))) {
    frame[[name]] <- with_times(
      frame[[name]], recipe$timed[[name]], attr(frame, "times")
    )
  }
  before <- attr(frame, "times")$before
  if (!is.null(before)) frame$seq_along <- function(x) before + seq_along(x)
  frame$.lag <- true_lag
  without_times(
    evaluate_plain(expression, frame, recipe$forms, environment(recipe$terms))
  )
}

with_times <- function(x, kind, times) {
  if (kind == "ts") {
    return(series_from(x, times$tsp[1], times$tsp[3]))
  }
  dated <- length(times$index) == NROW(x)
  zoo::zoo(x, if (dated) times$index else seq_len(NROW(x)))
}

true_lag <- function(x, k = 1, default = NA, n = k) {
  n <- check_count(
    n, "k",
    remedy = "`lag(x, k)` is `x` as it was k steps before."
  )
  x <- without_times(x)
  rows <- seq_len(NROW(x)) - n
  lagged <- take_rows(x, replace(rows, rows < 1, NA))
  lagged[rep_len(rows < 1, length(lagged))] <- default
  lagged
}

# stats::lag() moves a series' times and not its values, so in a model frame it
# does nothing. A user's own lag() is left alone.
with_true_lags <- function(x, home) {
  if (!is.call(x)) {
    return(x)
  }
  if (is_call_to(x, "stats::lag")) {
    stop_data(
      "formula", "has `", deparse1(x), "`, which moves a series' times and ",
      "not its values. For the value k steps before, write `lag(x, k)`."
    )
  }
  own <- get0("lag", home, mode = "function", inherits = FALSE)
  if (is_call_to(x, "dplyr::lag") ||
    (is_call_to(x, "lag") && (is.null(own) || isNamespace(environment(own))))) {
    x[[1]] <- quote(.lag)
  }
  map_calls(x, with_true_lags, home)
}

map_calls <- function(x, f, ...) {
  for (i in which(vapply(as.list(x), is.call, NA))) {
    if (i > 1) x[[i]] <- f(x[[i]], ...)
  }
  x
}

# These read only how long a variable is, or its times.
shape_functions <- c(
  "length", "NROW", "nrow", "seq_along", "time", "cycle", "frequency", "index",
  "fourier", "seasonaldummy"
)

function_name <- function(x) {
  sub(".*::", "", deparse1(x[[1]]))
}

# Replaces each summary, such as min(t), by its value, and fixes the basis of
# each term, such as poly(), that R knows how to. A summary's length does not
# depend on the number of rows.
freeze <- function(x, frame, recipe) {
  if (!is.call(x) || !any(all.vars(x) %in% names(frame)) ||
    function_name(x) %in% c(shape_functions, "function", "~")) {
    return(x)
  }
  x <- map_calls(x, freeze, frame, recipe)
  rows <- NROW(frame[[1]])
  value <- try_evaluate(x, frame, recipe)
  if (NROW(value) == rows) {
    return(stats::makepredictcall(value, x))
  }
  doubled <- try_evaluate(x, frame_rows(frame, rep(seq_len(rows), 2)), recipe)
  shaped <- any(called_functions(x) %in% shape_functions)
  constant <- is.atomic(value) & length(value) > 0 & !shaped &
    length(doubled) == length(value)
  if (constant) value else x
}

# Any fault is reported when the term is evaluated in earnest.
try_evaluate <- function(x, frame, recipe) {
  tryCatch(
    suppressWarnings(evaluate(x, frame, recipe)),
    error = function(e) NULL
  )
}

# Whether shuffling the rows only shuffles the values.
is_rowwise <- function(x, frame, recipe) {
  if (!is.call(x) || length(frame) == 0) {
    return(TRUE)
  }
  if (any(called_functions(x) %in% c(".lag", shape_functions))) {
    return(FALSE)
  }
  shuffle <- order(even_points(NROW(frame[[1]]), 1))
  value <- try_evaluate(x, frame, recipe)
  NROW(value) != length(shuffle) || same_values(
    take_rows(value, shuffle),
    try_evaluate(x, frame_rows(frame, shuffle), recipe)
  )
}

# The variables whose values a term reads at the same time. With `lagged`, those
# that it reads at earlier times too.
variables_read <- function(x, lagged = FALSE) {
  if (!is.call(x)) {
    return(all.vars(x))
  }
  name <- function_name(x)
  if (name %in% shape_functions || (name == ".lag" && !lagged)) {
    return(character())
  }
  unique(unlist(lapply(as.list(x)[-1], variables_read, lagged)))
}

recipe_reads <- function(recipe, lagged = FALSE) {
  unique(unlist(lapply(recipe$expressions, variables_read, lagged)))
}
