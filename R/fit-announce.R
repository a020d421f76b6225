# What the calls that give a fit share.

# The series, or the formula wherever it stands among named arguments.
dispatch_on <- function(y, ...) {
  if ((missing(y) || is.data.frame(y)) && "formula" %in% ...names()) {
    return(structure(list(), class = "formula"))
  }
  if (!missing(y)) y
}

# The arguments `size`, `index` and `key` of the function whose `frame` this is.
given_columns <- function(data, frame = parent.frame(), roles = column_roles) {
  caller <- do.call(parent.frame, list(), envir = frame)
  given <- list()
  for (name in roles) {
    if (!do.call(missing, list(as.name(name)), envir = frame)) {
      given[[name]] <- column_argument(
        do.call(substitute, list(as.name(name), frame)), get(name, frame), data,
        name, caller
      )
    }
  }
  with_table_roles(given, data)
}

# Tells the user what a fit did not do as asked, and gives it its call and its
# robust errors.
announce <- function(fit, call) {
  call[[1]] <- quote(renewal_fit)
  fit <- with_robust_errors(fit)
  fit$call <- call
  fit$notes <- unique(c(fit$notes, levels_note(fit)))
  if (fit$spec$method == "auto" && is_quasi(fit)) {
    inform(
      "method", "Using method = \"gaussian\" (quasi-likelihood): the exact ",
      "likelihood is too slow or unavailable here.",
      if (has_chain(fit$spec) &&
        !is.null(interactive_pilot(fit, init = "frozen"))) {
        c(
          " The stationary start is what costs: `init = \"frozen\"` gives an ",
          "exact fit."
        )
      }
    )
  }
  if (!fit$converged) {
    warn(
      "convergence", "The optimiser did not converge. Raise `control$maxit`, ",
      "give `start`, or fit a smaller model."
    )
  }
  fit
}

# Whether a keyed fit gives one level to series whose levels differ.

# A series' summed one-step errors over their standard deviation should be
# standard normal. The note needs their mean square to be over `variance`, with
# a chance under `p`, and one series' observed over expected to be `ratio` times
# another's. A smaller difference hardly moves a threshold or a forecast.
unlike_levels <- c(variance = 4, p = 1e-4, ratio = 1.5)

levels_note <- function(fit) {
  if (length(fit$series) < 2 || fit$spec$level) {
    return(NULL)
  }
  moments <- quick_moments(fit)
  y <- as.vector(fit$y)
  seen <- !is.na(y) & is.finite(moments$variance)
  sums <- rowsum(
    cbind(y, moments$mean, moments$variance)[seen, , drop = FALSE],
    series_of(fit$series)[seen]
  )
  sums <- sums[sums[, 3] > 0, , drop = FALSE]
  squares <- (sums[, 1] - sums[, 2])^2 / sums[, 3]
  ratios <- (sums[, 1] + 0.5) / (sums[, 2] + 0.5)
  chance <- stats::pchisq(sum(squares), length(squares), lower.tail = FALSE)
  if (length(squares) > 1 && mean(squares) > unlike_levels[["variance"]] &&
    chance < unlike_levels[["p"]] &&
    max(ratios) > unlike_levels[["ratio"]] * min(ratios)) {
    paste0(
      "The series' levels differ, and the model does not allow for it: their ",
      "counts run from ", number(min(ratios), 2), " to ",
      number(max(ratios), 2), " times what it expects. Add ",
      listing(names(fit$input$keys)), " to the formula as a factor, or as the ",
      "random level `(1 | ", paste(names(fit$input$keys), collapse = ":"),
      ")`, or fit each series alone."
    )
  }
}

# The one-step means and variances. Those of a quasi-likelihood fit come from
# its linear predictor, since its exact filter may be slow.
quick_moments <- function(fit) {
  if (!is_quasi(fit)) {
    return(one_step(fit))
  }
  stack_moments(lapply(fit_model_data(fit), linear_moments))
}
