# Single counts, exposures and covariates that stand far apart from the rest of
# their series; see src/forecast/outliers.h. A series that has some gets
# `outliers`: the `step` of each, its `cause`, and a sentence in `words`.

with_outliers <- function(all, design) {
  labels <- intersect(names(design$centre), colnames(all[[1]]$x))
  lengths <- series_lengths(all)
  join <- function(f) unlist(lapply(all, f), use.names = FALSE)
  found <- find_outliers(
    join(function(one) one$y), lengths, join(log_exposure),
    if (length(labels) > 0) {
      bind_rows(lapply(all, function(one) one$x[, labels, drop = FALSE]))
    },
    join(function(one) one$phase), design
  )
  series <- found$series
  step <- found$cell - (cumsum(lengths) - lengths)[series]
  cause <- found$cause
  for (own in split(seq_along(series), series)) {
    one <- all[[series[own[1]]]]
    all[[series[own[1]]]]$outliers <- list(
      step = step[own], cause = cause[own],
      words = unlist(Map(outlier_words, list(one), step[own], cause[own],
        MoreArgs = list(labels = labels)
      ))
    )
  }
  all
}

# The offset plus the log of the total, at each step; NULL if there is neither.
# A total of 0 counts as a hundredth, so that its log is finite.
log_exposure <- function(series) {
  total <- if (isTRUE(series$size[1] < Inf)) log(pmax(series$size, 0.01))
  if (!is.null(series$offset %||% total)) {
    numeric(length(series$y)) + (series$offset %||% 0) + (total %||% 0)
  }
}

# A time at which this share of the series have a spike saw a real event.
shared_spikes <- 0.2

# The `cell`, `series` and `cause` of each outlier, for series end to end. A
# spike is none if it has a likelier cause than a mistake: other series have one
# at the same time, the series has one at the same time of another year, or a
# covariate is at a rare extreme or at values that raise other counts too.
find_outliers <- function(y, lengths, exposure, x, phase, design) {
  if (length(x) == 0) x <- NULL
  cause <- .Call(C_outliers, y, lengths, exposure, x)
  cell <- which(cause > 0)
  before <- cumsum(lengths) - lengths
  series <- findInterval(cell - 1, before)
  spike <- cause[cell] == 1
  phase <- if (any(spike)) phase[cell]
  period <- max(design$period)
  is_explained <- function(k) {
    cycles <- (phase[series == series[k]] - phase[k]) / period
    # Easter moves by up to a tenth of a year.
    recurs <- period >= 2 & round(cycles) != 0 &
      abs(cycles - round(cycles)) <= if (period > 12) 0.1 else 0
    rare <- if (!is.null(x)) {
      rows <- before[series[k]] + seq_len(lengths[series[k]])
      away <- t(x[rows, , drop = FALSE]) - x[cell[k], ]
      pmin(rowSums(away >= 0), rowSums(away <= 0)) <= length(cycles)
    }
    any(recurs, rare) ||
      sum(spike & phase == phase[k]) >= max(shared_spikes * length(lengths), 2)
  }
  kept <- replace(!spike, spike, !vapply(which(spike), is_explained, NA))
  if (!is.null(x) && any(kept & spike)) {
    kept <- kept & !(spike & are_promoted(cell, y, lengths, x))
  }
  list(cell = cell[kept], series = series[kept], cause = cause[cell[kept]])
}

# Counts with the same covariates are raised if their median is so many times
# their series' usual counts. One of them may be so many times higher still.
promotion_ratios <- c(least = 2, most = 20)

are_promoted <- function(cell, y, lengths, x) {
  height <- log1p(y) - stats::ave(
    log1p(y), rep(seq_along(lengths), lengths),
    FUN = function(own) mean(own, na.rm = TRUE)
  )
  group <- vctrs::vec_group_id(x)
  usual <- tapply(replace(height, cell, NA), group, stats::median, na.rm = TRUE)
  usual <- usual[group[cell]]
  !is.na(usual) & usual > log(promotion_ratios[["least"]]) &
    height[cell] < usual + log(promotion_ratios[["most"]])
}

outlier_words <- function(series, step, cause, labels) {
  series$key <- NULL
  place <- time_words(series, step)
  if (cause == 1) {
    paste0(
      "The count ", big_number(series$y[step]), " in ", place,
      " is far above the counts around it."
    )
  } else {
    paste0(
      if (cause > 2) {
        paste0("`", labels[cause - 2], "`")
      } else if (is.null(series$offset)) {
        "The total"
      } else {
        "The exposure"
      },
      " in ", place, " is far from its other values, and the count is not."
    )
  }
}

outlier_notes <- function(all, remedy) {
  words <- lapply(all, function(one) one$outliers$words)
  series_notes(rep(seq_along(all), lengths(words)), unlist(words), " ", remedy)
}

# The series with the count missing at each outlier, and its counts as they were
# given in `observed`. A covariate or exposure that is an outlier is
# interpolated, since the mean of a missing count still moves a level.
without_outliers <- function(series) {
  found <- series$outliers
  if (is.null(found) || !is.null(series$observed)) {
    return(series)
  }
  series$observed <- series$y
  series$y[found$step] <- NA
  known <- !seq_along(series$y) %in% found$step[found$cause > 1]
  series$x <- interpolate(series$x, known)
  if (!is.null(series$offset)) {
    series$offset <- interpolate(series$offset, known)
  }
  series
}

# An offset that spans this much within a series would multiply its mean by
# 10^13, which no exposure does.
widest_offset <- 30

# Finds an exposure that was given as the offset, where its log was meant.
check_offset_is_log <- function(all, recipe) {
  terms <- recipe$expressions[attr(recipe$terms, "offset")]
  offset <- joined(all, "offset")
  if (length(terms) != 1 || any(offset <= 0) ||
    any(startsWith(called_functions(terms[[1]]), "log"))) {
    return(invisible())
  }
  remedy <- c(
    " An offset is on the log scale. For an exposure, write `offset(log(",
    deparse1(terms[[1]][[2]]), "))`."
  )
  span <- max(vapply(all, function(one) diff(range(one$offset)), 0))
  if (span > widest_offset || max(offset) > 2 * most_eta) {
    stop_data(
      "formula", "has `", deparse1(terms[[1]]), "`, which runs from ",
      number(min(offset)), " to ", number(max(offset)), ".", remedy
    )
  }
  counts <- log(unlist(lapply(all, imputed_counts), use.names = FALSE) + 0.5)
  misfit <- c(
    stats::var(counts - offset, na.rm = TRUE),
    stats::var(counts - log(offset), na.rm = TRUE)
  )
  # The margins keep a log that varies little from tripping this by chance.
  if (isTRUE(misfit[1] > 2 * misfit[2] + 0.25)) {
    warn(
      "offset", "The counts follow the log of `", deparse1(terms[[1]]),
      "` far better than the offset itself.", remedy
    )
  }
}

# A value ahead is suspect if it lies this many times the data's range beyond
# that range; or for an exposure, this many times above or below all others.
far_ahead <- c(covariate = 10, exposure = 20)

# Warns of an exposure in `newdata` that is far from every one in the data, and
# with `covariates`, of such a covariate too.
report_far_values <- function(series_ahead, design, covariates) {
  labels <- if (covariates) {
    intersect(names(design$centre), colnames(series_ahead[[1]]$x))
  }
  seen <- past_lengths(series_ahead) > 0
  if (!any(seen) || (length(labels) == 0 && !design$has_offset)) {
    return(invisible())
  }
  far <- function(subject, value, margin, together) {
    limits <- vapply(series_ahead[seen], function(one) {
      range(value(one$past)[!seq_along(one$past$y) %in% one$past$outliers$step])
    }, c(0, 0))
    if (together) limits[] <- range(limits)
    limits <- limits + c(-1, 1) * margin(limits)
    step <- vapply(seq_len(sum(seen)), function(k) {
      ahead <- value(series_ahead[seen][[k]])
      which(ahead < limits[1, k] | ahead > limits[2, k])[1]
    }, 0L)
    at <- which(seen)[!is.na(step)]
    series_notes(at, subject, " at ", unlist(Map(function(one, step) {
      step_words(replace(one, "key", list(NULL)), step)
    }, series_ahead[at], step[!is.na(step)])), paste(
      " is far from every value in the data. Check it in `newdata`, and its",
      "units."
    ))
  }
  warn_of_series("newdata", series_ahead, bind_notes(c(
    lapply(labels, function(label) {
      far(paste0("`", label, "`"), function(one) one$x[, label], function(x) {
        far_ahead[["covariate"]] * diff(range(x))
      }, TRUE)
    }),
    list(if (design$has_offset) {
      far("The exposure", function(one) one$offset, function(x) {
        log(far_ahead[["exposure"]])
      }, FALSE)
    })
  )))
}
