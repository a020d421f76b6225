# The seven count sets of GIFT-Eval (Aksu and others, 2024, arXiv:2410.10393)
# that CRAN packages hold, by that benchmark's own windows and score.
#
# These windows are for reporting. Never tune on them. The argument "renewalts"
# keeps the rival's row as it was.

for (file in c("common.R", "leaderboard-data.R")) {
  source(file.path("inst", "bench", file))
}

# From the results in SalesforceAIResearch/gift-eval at commit 4fd98a9, less the
# models that it flags for having seen the test data. NA is not on record here.
published <- utils::read.csv(strip.white = TRUE, text = "
  set,                best,   tenth,  naive
  Car parts,          0.890,  0.933,  1.722
  Hospital,           0.0446, 0.0483, 0.0625
  Pasta weekly,       0.321,  0.336,  NA
  Pasta daily,        0.523,  0.567,  NA
  US births daily,    0.0149, 0.0156, NA
  US births weekly,   0.0080, 0.0104, NA
  US births monthly,  NA,     0.0112, NA
")

probs <- scored_probs

# A method takes the `past` of a panel, and gives a column for each of `probs`
# and a row for each step of each series.
by_renewalts <- function(past, steps) {
  quantile(forecast_table(long_table(past$y, past$times), steps), probs)
}

# The count of a year before, with normal errors as large as that rule's have
# been. The benchmark leaves its negative quantiles as they are.
by_seasonal_naive <- function(past, steps) {
  last <- past$y[nrow(past$y) - 12 + seq_len(steps), ]
  noise <- sqrt(colMeans(diff(past$y, 12)^2))
  c(last) + outer(rep(noise, each = steps), qnorm(probs))
}

# Of fable.intermittent's eleven methods, this scored best on a hundred of the
# car parts, in this same window. It refuses a part that has never sold, whose
# forecast is then taken as 0.
by_betanbb <- function(past, steps) {
  table <- long_table(past$y, tsibble::yearmonth(past$times))
  models <- fabletools::model(
    tsibble::as_tsibble(table, index = "time", key = "id"),
    fable.intermittent::BETANBB(!!as.name("y"))
  )
  laws <- fabletools::forecast(models, h = steps)$y
  quantiles <- vapply(probs, quantile, numeric(length(laws)), x = laws)
  replace(quantiles, is.na(quantiles), 0)
}

# A panel's last windows are forecast in turn, each from all that came before.
assess <- function(panel, method) {
  set.seed(1)
  ends <- nrow(panel$y) - panel$steps * rev(seq_len(panel$windows))
  seconds <- system.time(quantiles <- lapply(ends, function(end) {
    past <- list(y = panel$y[1:end, , drop = FALSE], times = panel$times[1:end])
    quietly(method(past, panel$steps))
  }))[["elapsed"]]
  y <- unlist(lapply(ends, function(end) panel$y[end + 1:panel$steps, ]))
  cbind(quantile_scores(y, do.call(rbind, quantiles)), seconds)
}

panels <- leaderboard_panels()

for (i in which(!is.na(published$naive))) {
  score <- assess(panels[[published$set[i]]], by_seasonal_naive)$score
  message(published$set[i], ": seasonal naive scores ", format(score))
  # To the digits that are published.
  digits <- nchar(sub(".*[.]", "", published$naive[i]))
  if (round(score, digits) != published$naive[i]) {
    stop("That is not ", published$naive[i], ", so the protocol differs.")
  }
}

set_row <- function(set, label, method) {
  message(set, ": ", label)
  panel <- panels[[set]]
  data.frame(
    set, method = label, series = ncol(panel$y), steps = panel$steps,
    windows = panel$windows, assess(panel, method),
    published[published$set == set, c("best", "tenth")]
  )
}

rows <- lapply(published$set, set_row, "renewalts", by_renewalts)
rival <- if (!is_asked("BETANBB")) {
  rows_not_asked("leaderboard", "method")
} else if (has_rival("fable.intermittent")) {
  set_row("Car parts", "BETANBB", by_betanbb)
}
rows <- append(rows, list(rival), 1)
save_results(do.call(rbind, rows), "leaderboard", "fable.intermittent")
