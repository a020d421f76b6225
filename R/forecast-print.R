#' Quantiles of a forecast
#'
#' Gives the smallest count whose distribution function reaches each
#' probability.
#'
#' @param x,object A forecast from [predict.renewal_fit()] or
#'   [renewal_forecast()].
#' @param probs Probabilities. A fit's forecast with no `pmf` has only the
#'   percentiles, the limits of its intervals, and 0.1%, 0.5% and 2.5% from each
#'   end.
#' @param ... Unused.
#' @inheritParams plot.renewal_forecast
#' @return A matrix with a row for each step and a column for each probability.
#'   `summary()` puts the mean and standard deviation first. For the forecaster,
#'   it also prints which members, cycles and effects were used.
#' @seealso [as.data.frame()][plot.renewal_forecast] for the same in long form.
#' @examples
#' ahead <- renewal_forecast(discoveries, size = Inf, n.ahead = 3)
#' quantile(ahead, c(0.5, 0.9, 0.99))
#' summary(ahead)
#' as.data.frame(ahead, probs = c(0.25, 0.75))
#' @importFrom stats quantile
#' @export
quantile.renewal_forecast <- function(x,
                                      probs = c(0.025, 0.25, 0.5, 0.75, 0.975),
                                      ..., share = FALSE) {
  check_no_dots(...)
  probs <- check_numbers(probs, "probs", 0, 1)
  x <- on_scale(check_forecast(x), share)
  counts <- forecast_quantiles(x, probs)
  dimnames(counts) <- list(
    paste0(step_labels(x), ifelse(x$partial, " (partial)", "")),
    paste0(number(100 * probs, 7), "%")
  )
  counts
}

#' @rdname quantile.renewal_forecast
#' @export
summary.renewal_forecast <- function(object,
                                     probs = c(0.025, 0.25, 0.5, 0.75, 0.975),
                                     ..., share = FALSE) {
  object <- check_forecast(object, "object")
  shown <- on_scale(object, share)
  table <- cbind(
    Mean = as.vector(shown$pred), SD = as.vector(shown$se),
    stats::quantile(object, probs, ..., share = share)
  )
  if (is.null(object$about$weights)) {
    return(table)
  }
  structure(
    table,
    about = object$about, class = c("summary.renewal_forecast", class(table))
  )
}

#' @rdname plot.renewal_forecast
#' @export
as.data.frame.renewal_forecast <- function(x, row.names = NULL,
                                           optional = FALSE, ...,
                                           probs = NULL, share = FALSE) {
  if (!is.null(probs)) {
    return(quantile_table(x, probs, share))
  }
  x <- on_scale(check_forecast(x), share)
  table <- keyed_table(x$key, c(
    list(time = stacked_times(x$steps)),
    lapply(x[c("pred", "se", "median")], as.vector),
    limit_columns(x$lower, x$upper, x$level),
    list(reported = x$reported, partial = x$partial, index = x$index)
  ))
  if (!is.null(row.names)) rownames(table) <- row.names
  table
}

#' @rdname plot.renewal_forecast
#' @export
print.renewal_forecast <- function(x, digits = 4, ...) {
  given <- x
  x <- check_forecast(x)
  say(x$method)
  say(
    if (x$cumulative) {
      "Distributions of the running total ("
    } else {
      "Forecast distributions ("
    },
    if (is.null(x$paths)) {
      engine_words[[x$engine]]
    } else {
      c("approximate: ", big_number(x$paths), " simulated paths")
    },
    "):"
  )
  table <- as.data.frame(x)
  values <- table[length(x$key) + 1 + seq_len(3 + 2 * length(x$level))]
  values <- zap_means(values)
  names(values) <- c(
    "Mean", "SD", "Median", paste(c("Lo", "Hi"), rep(x$level, each = 2))
  )
  values$Reported <- x$reported
  if (any(x$partial)) values$` ` <- ifelse(x$partial, "(partial)", "")
  if (!is.null(x$key)) {
    when <- table[if (is.null(x$index)) "time" else "index"]
    # `digits` is for the counts, and would round a time to its year.
    if (is.null(x$index)) {
      when$time <- time_labels(when$time, stats::frequency(x$steps[[1]]$y))
    } else if (is_plain_number(x$index)) {
      when$index <- format(x$index)
    }
    # One small series would give every row its many decimals, and a long name
    # of the key would fold the table in two.
    values[1:2] <- round(values[1:2], max(
      digits - ceiling(log10(max(values$Mean, 1e-12, na.rm = TRUE))), 2
    ))
    keys <- lapply(x$key, printed_key)
    names(keys) <- sub("^(.{12}).{4,}", "\\1...", names(keys))
    print_head(
      keyed_table(keys, c(when, values)),
      length(x$steps) > most_printed[["series"]],
      digits = digits, row.names = FALSE,
      advice = " `as.data.frame()` gives all."
    )
  } else {
    rownames(values) <- step_labels(x)
    print(values, digits = digits)
  }
  if (max(x$beyond, 0) > if (is.null(x$law)) 1e-8 else 1e-6) {
    say(
      "`pmf` leaves out a far tail of at most ", number(max(x$beyond), 2), "."
    )
  }
  if (!is.null(x$about$delays)) {
    say(
      "A count is taken as final after ",
      counted(x$about$delays$max_delay, "step"), " (`max_delay`)."
    )
  }
  print_assumptions(x)
  invisible(given)
}

print_assumptions <- function(x) {
  notes <- sort(table(x$notes$note), decreasing = TRUE)
  keys <- x$notes[-length(x$notes)]
  count <- length(x$terms$series %||% x$steps)
  for (note in utils::head(names(notes), 6)) {
    own <- keys[x$notes$note == note, , drop = FALSE]
    # A note on the whole forecast has no key, or every series' key.
    named <- length(own) > 0 && !anyNA(own) && (nrow(own) != count || count < 4)
    say(
      "Note", if (named) c(" (", few_keys(own, 3), ")"), ": ", note, indent = 6
    )
  }
  if (length(notes) > 6) say("There are more notes in `$notes`.")
  if (NROW(x$failed) > 0) say(nrow(x$failed), " series failed; see `$failed`.")
}

quantile_table <- function(x, probs, share) {
  counts <- stats::quantile(x, probs, share = share)
  x <- check_forecast(x)
  each <- function(values) rep(values, each = length(probs))
  keyed_table(lapply(x$key, each), list(
    time = each(stacked_times(x$steps)), index = each(x$index),
    horizon = each(horizons_of(x)),
    prob = rep(probs, nrow(counts)), quantile = as.vector(t(counts)),
    partial = each(x$partial)
  ))
}

# A cycle whose log factor is smaller than this is of no account.
least_strength <- 0.005

#' @export
print.summary.renewal_forecast <- function(x, digits = 4, ...) {
  about <- attr(x, "about")
  if (length(about$weights) > 0) {
    say("Members: ", toString(paste0(
      names(about$weights), " (", number(100 * about$weights, 2), "%)"
    )), ".", indent = 2)
  }
  if (!is.null(about$delays)) {
    say(
      "Percent reported by delays of 0, 1, ...: ",
      toString(round(100 * about$delays$shares)), ".", indent = 2
    )
  }
  if (length(about$pools) > 0) print_pools(about$pools)
  for (words in about$model) say("Model: ", words, ".", indent = 2)
  table <- matrix(x, nrow(x), dimnames = dimnames(x))
  print_head(
    zap_means(table), nrow(table) > most_printed[["table"]], digits = digits
  )
  invisible(x)
}

# A structural zero's mean is 0 but for rounding, and would be shown as 1e-20.
zap_means <- function(values) {
  values[values[, 1] < 1e-12, 1:2] <- 0
  values
}

# Several pools are shown by their mean, weighted by their series.
print_pools <- function(pools) {
  series <- vapply(pools, `[[`, 0, "series")
  mean_of <- function(field) {
    values <- lapply(pools, `[[`, field)
    weights <- rep(series, lengths(values))
    names <- factor(names(unlist(values)), unique(names(unlist(values))))
    tapply(weights * unlist(values), names, sum) / tapply(weights, names, sum)
  }
  say(
    "Regression: ", big_number(sum(series)), " series in ",
    counted(length(pools), "pool"), ", fitted to ",
    counted(sum(vapply(pools, `[[`, 0, "rows")), "past forecast"), ".",
    indent = 2
  )
  cycles <- if (length(joined(pools, "cycles")) > 0) {
    mean_of("cycles")
  }
  used <- cycles[cycles >= least_strength]
  short <- unique(sub(",.*", "", joined(pools, "short")))
  say(
    "Cycles, with how far each typically moves the ",
    if (identical(pools[[1]]$ratio, "odds")) "odds: " else "mean: ",
    if (length(used) == 0) {
      "none"
    } else {
      paste(
        collapse = "; ",
        paste0(names(used), " ", number(100 * expm1(pmin(used, 2)), 2), "%")
      )
    },
    ".",
    if (length(short) > 0) c(" Too short a record for: ", toString(short), "."),
    indent = 2
  )
  if (!is.null(pools[[1]]$slopes)) {
    slopes <- mean_of("slopes")
    say(
      "Effects in the median series, as ", pools[[1]]$ratio,
      " ratios for a rise of 1: ",
      toString(paste(names(slopes), number(exp(slopes), 3))), ".", indent = 2
    )
  }
}

#' The effects that a forecast learnt
#'
#' Gives the estimated effect of each covariate and holiday on each series.
#'
#' Each series' effect is shrunk toward that of its pool, and is the pool's if
#' the covariate never varied in that series. With two members, the effect is
#' the weighted mean of theirs. A covariate that never changes within any series
#' has an effect of 0, since each series has a level of its own. For standard
#' errors, fit the series with [renewal_fit()].
#'
#' @param x A forecast from [renewal_forecast()].
#' @param exponentiate Whether to give ratios in place of their logarithms.
#' @param ... Unused.
#' @return A data frame of any key, the `term`, and its `estimate`: the log
#'   ratio of rates, or with a total of odds, for a rise of 1 in the term.
#' @examples
#' ahead <- renewal_forecast(
#'   VanKilled ~ law, Seatbelts, Inf, newdata = data.frame(law = 1)
#' )
#' tidy(ahead, exponentiate = TRUE)
#' @export
tidy.renewal_forecast <- function(x, exponentiate = FALSE, ...) {
  check_no_dots(...)
  x <- check_own_forecast(x, "x", "`tidy()`")
  forecaster <- x$forecaster
  terms <- as.character(
    c(colnames(forecaster$panel$x), rownames(forecaster$panel$holidays$terms))
  )
  series <- forecaster$series
  estimate <- matrix(0, length(terms), length(series))
  for (member in forecaster$members[length(terms) > 0]) {
    for (part in Filter(function(x) !anyNA(x$series), member$parts)) {
      estimate[, part$series] <- estimate[, part$series] +
        reported_slopes(forecaster$panel, member_slopes(part$trained)) *
          rep(member$weight[part$series], each = length(terms))
    }
  }
  if (check_flag(exponentiate, "exponentiate")) estimate <- exp(estimate)
  table <- keyed_table(
    lapply(forecaster$panel$keys, `[`, rep(series, each = length(terms))),
    list(term = rep(terms, length(series)), estimate = as.vector(estimate))
  )
  if (is.null(x$subset) || is_total(x)) {
    return(table)
  }
  take_rows(table, has_keys(table, x$subset))
}
