#' Choose the order and the shock
#'
#' Fits every combination of `order` and `shock`, and returns the fit with the
#' lowest information criterion. A candidate that fails or is unaffordable is
#' shown as such, and does not stop the rest.
#'
#' All candidates are fitted by one method, so that their criteria compare. With
#' `method = "auto"` that is the exact likelihood if at least half of them can
#' afford it, and otherwise the Gaussian quasi-likelihood. A model that takes no
#' shock or has no order is not tried with one by default.
#'
#' @inheritParams renewal_fit
#' @param order The orders to try.
#' @param shock `FALSE`, `TRUE` or both.
#' @param criterion `"aic"`, `"aicc"` or `"bic"`.
#' @param ... Other arguments of [renewal_fit()], for every candidate.
#' @param cl Where to run: `NULL` for this R process, a cluster from
#'   [parallel::makeCluster()], a number of processes to fork, or `"future"` for
#'   the current future plan. Workers need renewalts installed. Results are the
#'   same wherever they run, and interactive R shows a progress bar.
#' @return The best fit. Its `candidates` is a data frame with a row for each
#'   `order` and `shock`: the `method`, `df`, `loglik`, the three criteria,
#'   `delta` (the chosen criterion less the best), `status` (`"ok"`,
#'   `"not converged"`, `"unaffordable"` or `"failed"`) and any `message`.
#' @examples
#' rain <- read.csv(system.file("extdata", "rain.csv", package = "renewalts"))
#' best <- renewal_select(rain$seattle,
#'   size = 7, order = 0:2, harmonics = 1, period = 52.18
#' )
#' best
#' best$candidates
#' @export
renewal_select <- function(y, ...) {
  UseMethod("renewal_select", dispatch_on(y, ...))
}

#' @rdname renewal_select
#' @export
renewal_select.default <- function(y, size, order = 0:3, shock = c(FALSE, TRUE),
                                   criterion = "aic", ..., cl = NULL) {
  setup <- set_up_fit(series_input(y), if (!missing(size)) size, ...)
  select_among(
    setup, if (!missing(order)) order, if (!missing(shock)) shock, criterion,
    cl,
    match.call()
  )
}

#' @rdname renewal_select
#' @export
renewal_select.formula <- function(formula, data = NULL, size, order = 0:3,
                                   shock = c(FALSE, TRUE), criterion = "aic",
                                   ...,
                                   cl = NULL) {
  input <- formula_input(formula, data)
  size <- if (!missing(size)) size_in_data(substitute(size), size, data)
  select_among(
    set_up_fit(input, size, ...), if (!missing(order)) order,
    if (!missing(shock)) shock, criterion, cl, match.call()
  )
}

select_among <- function(setup, order, shock, criterion, cl, call) {
  criterion <- check_choice(
    if (is.character(criterion)) tolower(criterion) else criterion, "criterion",
    c("aic", "aicc", "bic")
  )
  grid <- candidate_grid(setup$spec, order, shock)
  setups <- lapply(seq_len(nrow(grid)), function(i) {
    setup$spec[names(grid)] <- setup$arguments[names(grid)] <- as.list(
      grid[i, ]
    )
    setup
  })
  method <- setup$spec$method
  affordable <- rep(TRUE, nrow(grid))
  if (method == "auto") {
    quick <- vapply(
      setups, function(x) is_interactive(x$spec, x$series), NA
    )
    method <- if (mean(quick) >= 0.5) "exact" else "gaussian"
    affordable <- quick | method != "exact"
  }
  results <- rep(list(too_slow()), nrow(grid))
  results[affordable] <- run_tasks(
    setups[affordable], fit_candidate, cl, method
  )
  if (all(failed(results))) stop(results[[1]])

  table <- candidate_table(grid, results, method, criterion)
  best <- which(table$delta == 0)[1]
  fit <- results[[best]]
  fit$candidates <- table
  fit$criterion <- criterion
  call[c("criterion", "cl")[c("criterion", "cl") %in% names(call)]] <- NULL
  call[names(grid)] <- as.list(grid[best, ])
  announce(fit, call)
}

candidate_grid <- function(spec, order, shock) {
  takes_shock <- has_chain(spec) &&
    (spec$method == "auto" || supports(spec$method, "shock"))
  order <- order %||% if (lifetime_of(spec)$has_order) 0:3 else 1
  shock <- shock %||% c(FALSE, if (takes_shock) TRUE)
  if (!all(is_whole(check_numbers(order, "order", 0, most_degree)))) {
    stop_argument("order", order, "whole numbers")
  }
  check_order(spec, order)
  if (!is.logical(shock) || length(shock) == 0 || anyNA(shock)) {
    stop_argument("shock", shock, "FALSE, TRUE or both")
  }
  expand.grid(
    order = sort(unique(round(as.double(order)))), shock = sort(unique(shock)),
    KEEP.OUT.ATTRS = FALSE
  )
}

too_slow <- function() {
  new_condition("too_large", "error", c(
    "The exact filter would be too slow. `method = \"exact\"` waits for it, ",
    "and `method = \"gaussian\"` compares all by quasi-likelihood."
  ))
}

fit_candidate <- function(setup, method) {
  setup$spec$method <- method
  check_combination(setup$spec, setup$design)
  run_fit(setup)
}

candidate_table <- function(grid, results, method, criterion) {
  bad <- failed(results)
  of_fits <- function(f) {
    replace(
      rep(NA_real_, length(bad)), !bad, vapply(results[!bad], f, 0)
    )
  }
  df <- of_fits(free_count)
  loglik <- of_fits(function(fit) fit$loglik)
  n <- of_fits(stats::nobs)
  table <- cbind(grid,
    method = method, df = df, loglik = loglik, aic = 2 * (df - loglik),
    aicc = 2 * (df * n / pmax(n - df - 1, 0) - loglik),
    bic = log(n) * df - 2 * loglik
  )
  status <- vapply(results, function(x) {
    if (inherits(x, "renewalts_error_too_large")) {
      "unaffordable"
    } else if (inherits(x, "error")) {
      "failed"
    } else if (x$converged) {
      "ok"
    } else {
      "not converged"
    }
  }, "")
  # One that has not converged is chosen only if there is no other.
  eligible <- if (any(status == "ok")) status == "ok" else !bad
  best <- min(table[[criterion]][eligible])
  table$delta <- ifelse(
    table[[criterion]] == best, 0, table[[criterion]] - best
  )
  table$status <- status
  table$message <- ""
  table$message[bad] <- vapply(results[bad], conditionMessage, "")
  table
}
