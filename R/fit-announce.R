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
