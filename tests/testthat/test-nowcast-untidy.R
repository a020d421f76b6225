# Reports as they really come. Every time has a mean of 200 cases, unless a test
# says otherwise, and the last day is a Sunday.

slow <- late_reports(dnbinom(0:30, 2, mu = 3), times = 140, sites = 5)$final
today <- max(slow$day)
first <- slow$site == 1

# The nowcast of the first site's last three days holds their final counts, from
# reports and from versions alike.
expect_final <- function(all, within = 1.15, width = 0.8) {
  own <- all[all$site == 1 & all$day > today - 3, ]
  final <- c(rowsum(own$n, own$day))
  known <- aggregate(n ~ entered + day + site, all[all$entered <= today, ], sum)
  for (x in list(
    nowcast_of(known, as_of = today, n.back = 3),
    revisions_of(as_versions(known), as_of = today, n.back = 3)
  )) {
    limits <- quantile(x, c(0.005, 0.995))[1:3, ]
    expect_ratio(sum(x$pred[1:3]), sum(final), within)
    expect_true(all(limits[, 1] <= final & final <= limits[, 2]))
    expect_lt(sum(x$upper[1:3, 2] - x$lower[1:3, 2]) / sum(final), width)
  }
  x
}

test_that("cases that are struck out are allowed for, with closed weekends", {
  quick <- late_reports(c(0.9, 0.1), times = 140, sites = 1)$final
  for (mean in c(6, 45)) {
    struck <- transform(
      quick[quick$delay == 0, ], entered = day + 4, n = -rpois(140, mean)
    )
    all <- rbind(quick, struck)
    expect_final(all, 1.05)
    weekday <- as.POSIXlt(all$entered)$wday
    all$entered <- all$entered + c(1, 0, 0, 0, 0, 0, 2)[weekday + 1]
    expect_final(all)
  }
})

test_that("a series' own silence hides none of its cases", {
  held <- first & slow$entered > today - 7
  x <- expect_final(transform(slow, entered = entered + 10 * held))
  expect_identical(x$notes$site, 1L)
  expect_match(x$notes$note, "last 7 steps")
  for (from in c(75, 200)) {
    held <- first & slow$entered > today - from & slow$entered < today - 20
    expect_final(transform(slow, entered = replace(entered, held, today - 20)))
  }
})

test_that("a series that dies away, or has one burst, is not taken as silent", {
  for (last in list(c(100, 30, 8, 1), c(0, 0, 0, 60))) {
    n <- c(rep(last[1], 40), last, rep(0, 8))
    data <- data.frame(site = 1, day = days_from(52), n)
    expect_lt(max(nowcast_of(transform(data, entered = day))$pred), 0.5)
  }
})

test_that("a slow, small site keeps its own delays beside quick, large ones", {
  shares <- ifelse(
    first, dnbinom(slow$delay, 5, mu = 8), dgeom(slow$delay, 0.7)
  )
  set.seed(1)
  counts <- rpois(nrow(slow), shares * ifelse(first, 40, 4000))
  expect_final(transform(slow, n = counts), 1.25, 1.3)
})

test_that("delays that change move and widen the nowcast", {
  one <- slow[first, ]
  change <- 4 * pmax(as.numeric(one$day - today) + 30, 0) / 30
  set.seed(2)
  for (mean in list(6 - change, 2 + change)) {
    one$n <- rpois(nrow(one), 200 * dnbinom(one$delay, 2, mu = mean))
    expect_final(one, 1.3, 1.5)
  }
})

test_that("one clearing of old files is not expected again", {
  old <- slow[first & slow$delay == 0 & slow$day < today - 40, ]
  expect_final(rbind(slow, transform(old, entered = today - 2)))
})

test_that("times that were cut before their reports are still to come", {
  cut <- slow[slow$day <= today - 5 & slow$entered <= today, ]
  expect_ratio(nowcast_of(cut, n.back = 5, n.ahead = 1)$pred, 200, 1.2)
})

test_that("skipped versions and pauses are no delays", {
  set.seed(2)
  final <- rpois(80, 1000)
  weeks <- as.Date("2021-01-04") + 7 * (0:79)
  versions <- function(issued, shown) {
    revisions_of(do.call(rbind, lapply(issued, function(i) {
      n <- round(final[1:i] * shown(i))
      data.frame(site = 1, entered = weeks[i] + 3, day = weeks[1:i], n)
    })), n.back = 1)
  }
  x <- versions(c(68, 71:80), function(i) c(rep(1, i - 1), 0.998))
  expect_close(c(x$lower, x$upper), rep(final[80], 4), 10)
  x <- versions(c(30:50, 72:80), function(i) {
    c(rep(1 + 0.01 * (i > 60), i - 2), 0.97, 0.9)
  })
  expect_ratio(x$pred, 1.01 * final[80], 1.02)
  expect_gt(x$upper[2], x$lower[2])
})

test_that("a period that has begun adds its nowcast, not its counts so far", {
  known <- slow[slow$entered <= today - 2, ]
  ahead <- forecast_counts(
    n ~ 1, known, index = day, key = site, reported = entered, n.ahead = 2
  )
  week <- aggregate(ahead, over = "week", observed = TRUE)
  expect_ratio(week$pred, 7000, 1.04)
  expect_false(week$partial)
  twice <- aggregate(aggregate(ahead), over = "week", observed = TRUE)
  expect_close(twice$pred, week$pred, 1e-6)
  scores <- renewal_cv(week, origins = today - 44)
  final <- slow$day > today - 49 & slow$day <= today - 42
  expect_equal(scores$observed, sum(slow$n[final]))
})

test_that("a list of cases may have impossible dates, or none", {
  cases <- with(slow[first & slow$entered <= today, ], data.frame(
    day = rep(day, n), entered = rep(entered, n), site = 1
  ))
  count <- function(x) renewal_counts(x, day, site, reported = entered)
  clean <- count(cases[-100, ])
  for (column in c("day", "entered")) {
    for (date in c(if (column == "day") "1974-06-03", "2025-01-03")) {
      wrong <- cases
      wrong[[column]][100] <- as.Date(date)
      expect_identical(
        expect_caution(count(wrong), "reports", "row 100"), clean
      )
    }
  }
  set.seed(1)
  cases$day[runif(nrow(cases)) < 0.3] <- NA
  expect_message(counts <- count(cases), "with no date")
  expect_identical(sum(counts$n), nrow(cases))
  expect_identical(
    suppressMessages(count(cases[sample(nrow(cases)), ])), counts
  )
  expect_ratio(nowcast_of(counts)$pred, nowcast_of(clean)$pred, 1.12)
})

test_that("a bare key passes through a wrapper", {
  wrapper <- function(...) {
    renewal_nowcast(n ~ 1, slow, index = day, reported = entered, ...)
  }
  expect_identical(
    wrapper(key = site, as_of = today)$pred,
    nowcast_of(slow, as_of = today)$pred
  )
})

test_that("many sparse series add up, and an empty one stays empty", {
  all <- late_reports(dnbinom(0:15, 2, mu = 3), 0.2, 60, 400)
  x <- nowcast_of(transform(all$known, n = n * (site > 1)), n.back = 3)
  expect_lt(max(x$pred[1:3]), 0.02)
  expect_ratio(sum(x$pred), 399 * 3 * 0.2, 1.1)
})
