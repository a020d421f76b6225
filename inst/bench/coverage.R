# How often the 95% intervals miss, the 5% tests reject and the 1% alarms sound,
# under default settings and when nothing has happened.
#
# A draw takes ten series of a set, and holds back their last six times. A
# pattern as an argument runs only the sets that match it.

for (file in c("common", "field-data", "leaderboard-data", "coverage-data")) {
  source(file.path("inst", "bench", paste0(file, ".R")))
}

steps <- 6

outside <- function(ahead, y) {
  limits <- as.matrix(quantile(ahead, c(0.025, 0.975)))
  mean(y < limits[, 1] | y > limits[, 2])
}

alarms <- function(...) mean(as.data.frame(renewal_monitor(...))$alarm)

# Calls a function of the package on the rows of a set.
on_rows <- function(f, formula, rows, ...) {
  f(formula, rows, if (is.null(rows$n)) Inf else "n", index = "time", ...)
}

forecast_of <- function(past, future, ...) {
  on_rows(
    renewal_forecast, y ~ 1, past, newdata = future[names(future) != "y"], ...
  )
}

excludes_zero <- function(effect) {
  effect$overall[["lower"]] > 0 || effect$overall[["upper"]] < 0
}

forecast_rates <- function(past, future) {
  ahead <- forecast_of(past, future, key = "id")
  total <- aggregate(ahead)
  lead <- aggregate(ahead, by = "id", over = steps)
  # A stock runs out at one time in four, and the demand is forecast.
  stock <- ave(past$y, past$id, FUN = function(y) quantile(y, 0.75) %/% 1 + 1)
  most <- ifelse(past$y < stock, past$y, Inf)
  past$y <- count_range(pmin(past$y, stock), most)
  c(
    forecast = outside(ahead, future$y),
    ranges = outside(forecast_of(past, future, key = "id"), future$y),
    total = outside(total, c(rowsum(future$y, future$time))),
    lead = outside(lead, c(rowsum(future$y, future$id))),
    excess = excludes_zero(renewal_effect(total, future)),
    alarm = alarms(ahead, future), total_alarm = alarms(total, future)
  )
}

# The rows of a draw in order: `all` of them, the `past` and the `future`.
held_back <- function(rows) {
  rows$id <- letters[factor(rows$id)]
  rows <- rows[order(rows$id, rows$time), ]
  late <- rows$time %in% tail(sort(unique(rows$time)), steps)
  list(all = rows, past = rows[!late, ], future = rows[late, ])
}

one_of <- function(draw) {
  id <- sample(draw$all$id, 1)
  lapply(draw, function(rows) rows[rows$id == id, names(rows) != "id"])
}

predict_rate <- function(x, future) {
  plan <- future[names(future) != "y"]
  outside(predict(x, newdata = plan, pmf = FALSE), future$y)
}

# A policy that did nothing begins in the middle half of the times.
with_policy <- function(rows) {
  rows$step <- match(rows$time, sort(unique(rows$time)))
  rows$policy <- 1 * (rows$step > max(rows$step) * runif(1, 0.25, 0.75))
  rows
}

is_found <- function(formula, rows, ...) {
  fit <- on_rows(renewal_fit, formula, rows, ...)
  isTRUE(summary(fit)$coefficients["policy", 4] < 0.05)
}

# Half of the series have the policy, or a treatment throughout.
placebo_rates <- function(rows) {
  half <- rows$id %in% sample(unique(rows$id), series_drawn / 2)
  sites <- with_policy(rows)
  sites[c("after", "policy")] <- list(sites$policy, sites$policy * half)
  c(
    sites = is_found(y ~ policy + after + id, sites, key = "id"),
    treatment = is_found(y ~ policy + (1 | id), cbind(rows, policy = 1 * half))
  )
}

count_rates <- function(rows) {
  draw <- held_back(rows)
  one <- one_of(draw)
  fit <- on_rows(renewal_fit, y ~ 1, one$past)
  c(
    forecast_rates(draw$past, draw$future),
    alone = outside(forecast_of(one$past, one$future), one$future$y),
    predict = predict_rate(fit, one$future),
    fit_alarm = alarms(fit, one$future),
    step = is_found(y ~ policy + step, with_policy(one$all)),
    placebo_rates(draw$all)
  )
}

# These take seconds each, and have fewer draws.
posterior_rates <- function(rows) {
  one <- one_of(held_back(rows))
  posterior <- renewal_posterior(on_rows(renewal_fit, y ~ 1, one$past))
  fit <- on_rows(renewal_fit, y ~ policy + step, with_policy(one$all))
  c(
    posterior = predict_rate(posterior, one$future),
    effect = excludes_zero(renewal_effect(fit, data.frame(policy = 0)))
  )
}

late_rates <- function(draw) {
  now <- renewal_nowcast(
    y ~ 1, draw$cases, index = "time", reported = "entered",
    as_of = draw$as_of, n.back = 3
  )
  final <- tapply(draw$cases$y, format(draw$cases$time), sum)
  c(nowcast = outside(now, final[format(as.data.frame(now)$index)]))
}

# A draw in which any call is refused is counted as failed.
set_rows <- function(sets, rates, draws) {
  do.call(rbind, lapply(Filter(is_asked, names(sets)), function(set) {
    message(set)
    found <- do.call(rbind, replicate_seeded(draws, function() {
      tryCatch(quietly(rates(sets[[set]]())), renewalts_error = function(e) {
        message(conditionMessage(e))
      })
    }))
    data.frame(
      set, output = colnames(found), draws, failed = draws - nrow(found),
      rate = colMeans(found), error = apply(found, 2, sd) / sqrt(nrow(found))
    )
  }))
}

sets <- count_sets()
save_results(rbind(
  rows_not_asked("coverage", "set"), set_rows(sets, count_rates, 100),
  set_rows(sets, posterior_rates, 30), set_rows(late_sets(), late_rates, 300)
), "coverage")
