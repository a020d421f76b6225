# Late reports, revised counts, and lists of cases.

late <- late_reports()
now <- nowcast_of(late$known, n.ahead = 2)

test_that("with a steady level, what is to come is Poisson", {
  table <- as.data.frame(now)
  past <- !is.na(table$reported)
  expect_identical(now$about$delays$max_delay, 3)
  expect_close(now$about$delays$shares, c(0.2, 0.6, 0.9, 1), 0.02)
  expect_identical(as.data.frame(now, probs = 0.5)$horizon, rep(-2:2, 3))
  expect_ratio((table$pred - table$reported)[past], rep(c(20, 80, 160), 3), 1.2)
  expect_ratio(table$se[past], sqrt(rep(c(20, 80, 160), 3)), 1.6)
  expect_ratio(table$pred[!past], 200, 1.08)
  expect_true(all(quantile(now, 1e-9)[past] >= table$reported[past]))
  expect_match(printed(now), "final after 3 steps")
})

test_that("the gradient of the cases to come is that of dnbinom()", {
  states <- cbind(
    c(0, 30, 0.2, 140, 1, 0.01, 0.7, 0, 90, 0),
    c(3, 9, 0.8, 12, 2.5, 0.1, 0.2, 0, 0, 0)
  )
  loglik <- function(theta) {
    with(
      .Call(C_cases_to_come, states, theta, NULL),
      sum(dnbinom(states[9, ], 1 / dispersion, mu = mean, log = TRUE) * 1:2)
    )
  }
  slopes <- apply(diag(1e-5, 5), 1, function(h) {
    (loglik(report_priors + h) - loglik(report_priors - h)) / 2e-5
  })
  found <- .Call(C_cases_to_come, states, report_priors, c(1, 2))
  expect_close(
    c(found$loglik, found$gradient), c(loglik(report_priors), slopes), 1e-6
  )
})

test_that("no row reported after `as_of` can change a result", {
  later <- late$final$entered > max(late$known$day)
  spoilt <- transform(late$final, n = ifelse(later, 9999, n))
  spoilt <- rbind(spoilt, transform(spoilt[later, ], site = 9L, day = day - 50))
  again <- nowcast_of(spoilt, n.ahead = 2, as_of = max(late$known$day))
  expect_identical(as.data.frame(again), as.data.frame(now))
  expect_identical(aggregate(again)$upper, aggregate(now)$upper)
})

test_that("a backtest replays the reports, and scores final counts", {
  scores <- renewal_cv(now, origins = 2, baseline = "flat")
  origin <- max(scores$origin)
  then <- nowcast_of(late$final, n.ahead = 2, n.back = 3, as_of = origin)
  expect_close(scores$pred[scores$origin == origin], then$pred, 1e-6)
  final <- tapply(late$final$n, late$final[c("day", "site")], sum)
  expect_close(scores$observed, final[cbind(format(scores$index), scores$site)])
  expect_identical(range(scores$horizon), c(-2L, 2L))
  expect_match(printed(summary(scores)), "flat baseline")
  expect_identical(
    unique(renewal_cv(nowcast_of(late$known), origins = 2)$horizon), -2:0
  )
})

test_that("versions give what their differences do, whole or only changed", {
  changed <- as_versions(late$known)
  expect_close(revisions_of(changed, n.ahead = 2)$pred, now$pred, 1e-6)
  whole <- do.call(rbind, lapply(tail(days_from(120), 60), function(date) {
    rows <- changed[changed$entered <= date, ]
    rows <- rows[!duplicated(rows[c("day", "site")], fromLast = TRUE), ]
    transform(rows, entered = date)
  }))
  expect_ratio(revisions_of(whole, n.ahead = 2)$pred, now$pred, 1.05)
  skipped <- whole[whole$entered != "2024-04-10", ]
  restated <- transform(whole, n = ifelse(entered > "2024-04-20", 2 * n, n))
  expect_ratio(
    revisions_of(skipped, n.back = 3, n.ahead = 2)$pred, now$pred, 1.05
  )
  expect_ratio(revisions_of(restated, n.ahead = 2)$pred, 2 * now$pred, 1.06)
})

test_that("revisions are followed if they persist, and otherwise not", {
  for (first in c(0.85, 1.2, 1)) {
    data <- late_reports(c(1, 0), 2000, 40, 10, 7)$known
    data$n <- as_versions(data)$n
    noise <- exp(rnorm(nrow(data), 0, 0.1))
    data$n <- round(data$n * ifelse(data$delay == 0, first * noise, 1))
    table <- as.data.frame(revisions_of(data, max_delay = 1))
    expect_ratio(mean(table$pred / table$reported), 1 / first, 1.025)
  }
})

test_that("rhythms of reporting are allowed for", {
  final <- function(data, ...) {
    data <- data[data$entered <= max(data$day), ]
    x <- nowcast_of(data, n.back = 4, as_of = max(late$known$day), ...)
    expect_ratio(x$pred, 200, 1.25)
    x
  }
  weekday <- as.POSIXlt(late$final$entered)$wday
  final(
    transform(
      late$final, entered = entered + c(1, 0, 0, 0, 0, 0, 2)[weekday + 1]
    )
  )
  final(transform(late$final, entered = entered + (4 - weekday) %% 7))
  expect_note(
    final(late$final[late$final$entered < "2024-04-28", ]),
    "Nothing was reported"
  )
  corrected <- rbind(
    transform(late$final, n = n + 3 * (delay == 0)),
    transform(late$final[late$final$delay == 2, ], n = -3)
  )
  final(corrected)
})

test_that("days may report on weeks or months, dated by either end", {
  set.seed(1)
  onset <- rep(days_from(1000), rpois(1000, 30))
  cases <- data.frame(onset, entered = onset + rpois(length(onset), 8))
  cases <- cases[cases$entered <= max(onset), ]
  for (over in c("week", "month")) {
    counts <- suppressMessages(
      renewal_counts(cases, onset, reported = entered, over = over)
    )
    for (to_end in c(0, 6)[c(TRUE, over == "week")]) {
      x <- renewal_nowcast(
        n ~ 1, transform(counts, onset = onset + to_end), index = onset,
        reported = entered, n.back = 2
      )
      expect_ratio(x$pred, if (over == "week") 210 else 915, 1.15)
    }
  }
})

test_that("untidy reports get a clear message", {
  data <- late$known
  expect_refusal(
    nowcast_of(transform(data, entered = replace(entered, 5, NA))), "data",
    "no time"
  )
  for (cell in list(-999, "n/a")) {
    expect_message(odd <- nowcast_of(transform(data, n = replace(n, 5, cell))))
    expect_ratio(odd$pred, nowcast_of(data)$pred, 1.02)
  }
  expect_refusal(nowcast_of(data, size = 1000), "unsupported", "no total")
  mistyped <- transform(data, entered = replace(entered, 5, max(entered) + 30))
  expect_ratio(
    expect_caution(nowcast_of(mistyped), "reports", "row 5")$pred,
    nowcast_of(data)$pred, 1.02
  )
  expect_refusal(
    nowcast_of(as_versions(late_reports(0.4^(1:6))$known)), "data", "`version`"
  )
  expect_refusal(
    revisions_of(late_reports(0.4^(1:6))$known), "data", "`reported`"
  )
  expect_refusal(forecast_counts(lynx, n.back = 2), "argument", "reported")
  expect_caution(
    nowcast_of(transform(data, entered = entered - 3 * (seq_along(n) == 41))),
    "reports", "before their time"
  )
  expect_note(
    expect_caution(nowcast_of(data, max_delay = 1), "reports"), "later than"
  )
  expect_caution(
    nowcast_of(data, as_of = "2024-01-05"), "reports", "too little"
  )
  expect_refusal(
    forecast_counts(n ~ 1, data, index = day, key = site), "data",
    "renewal_counts"
  )
})

test_that("a nowcast is a forecast like any other", {
  paths <- as.matrix(simulate(now, 4000, seed = 1)[-(1:2)])
  expect_ratio(rowMeans(paths), now$pred, 1.01)
  total <- aggregate(now)
  expect_close(total$reported[1:3], rowSums(matrix(now$reported, 5))[1:3])
  expect_close(
    accuracy(total, late$final)$observed[1:3],
    tail(rowsum(late$final$n, late$final$day), 3)
  )
  expect_identical(
    renewal_hub(now, "t", max(late$known$day), 0.5)$horizon, rep(-2:2, 3)
  )
  for (refit in c(TRUE, FALSE)) {
    expect_close(update(now, late$known, refit = refit)$pred, now$pred, 1e-6)
  }
  only <- nowcast_of(late$known)
  expect_identical(outcome(list(
    plot(now, actual = late$final), plot(now, type = "delay"),
    print(summary(only)),
    aggregate(only, over = 2), simulate(only), tidy(only)
  )), "ok")
})

test_that("events are counted as table() counts them, with zeros", {
  set.seed(1)
  events <- data.frame(
    day = format(days_from(28)[sample(c(1, 28, 1:10), 200, TRUE)]),
    ward = sample(c("b", "a"), 200, TRUE), units = rpois(200, 2)
  )
  day <- factor(events$day, format(days_from(28)))
  counts <- renewal_counts(events, day, ward)
  expect_named(counts, c("ward", "day", "n"))
  expect_identical(counts$day, rep(days_from(28), 2))
  expect_identical(counts$n, c(table(day, events$ward)))
  weekly <- renewal_counts(events, "day", over = "week", count = units)
  expect_close(
    weekly$n,
    tapply(
      events$units, factor((as.integer(day) - 1) %/% 7, 0:3), sum, default = 0
    )
  )
  expect_message(renewal_counts(events, day, over = "month"), "last period")
  events$day[3] <- NA
  expect_refusal(renewal_counts(events, day), "data", "no time")
})
