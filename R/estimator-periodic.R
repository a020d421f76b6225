# The exact log-likelihood of a periodic lifetime, and its gradient.

# The filter gives the score by the logit hazard of each class in each season,
# and by the log probability of each class at the start. The derivatives of the
# start itself are found by differences, which need no filter.
periodic_objective <- function(problem, effort) {
  space <- problem$space
  function(theta, gradient) {
    hazard <- to_coefficients(space, theta)
    datasets <- problem_model_data(problem, hazard)
    runs <- lapply(datasets, run_filter, effort, gradient, merges = FALSE)
    value <- sum(vapply(runs, `[[`, 0, "loglik"), if (is.null(datasets)) -Inf)
    point <- list(
      value = value, verified = all(vapply(runs, `[[`, NA, "verified"))
    )
    if (!gradient || value == -Inf) {
      return(point)
    }
    seasons <- vapply(datasets, `[[`, 0, "season")
    scores <- rowsum(do.call(rbind, lapply(runs, `[[`, "hazard")), seasons)
    seasons <- sort(unique(seasons))
    chains <- function(theta, field) {
      model <- problem$model_at(to_coefficients(space, theta))
      if (!is.null(model)) {
        t(sapply(seasons, function(s) periodic_chain(model, s, FALSE)[[field]]))
      }
    }
    cells <- chains(theta, "cells")
    moves <- seq_len(ncol(cells))
    start <- function(theta) {
      start <- chains(theta, "start")
      if (!is.null(start)) sum(scores[, -moves] * log(pmax(start, 1e-300)))
    }
    by_logit <- drop(rowsum(c(scores[, moves]), c(cells)))
    steps <- 1e-4 * pmin(theta, 1 - theta)
    point$gradient <- unname(by_logit / (hazard * (1 - hazard)))[space$free] +
      drop(differences(start, theta, start(theta), steps, space$box))
    point
  }
}
