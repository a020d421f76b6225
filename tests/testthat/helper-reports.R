# Poisson cases at each time and site, with these shares by delay. `final` has
# every report, and `known` those in by the last time.
late_reports <- function(shares = c(0.2, 0.4, 0.3, 0.1), mean = 200,
                         times = 120,
                         sites = 3, step = 1) {
  set.seed(1)
  final <- expand.grid(
    delay = seq_along(shares) - 1,
    day = as.Date("2024-01-01") + step * (1:times - 1), site = seq_len(sites)
  )
  final$entered <- final$day + step * final$delay
  final$n <- rpois(nrow(final), mean * shares)
  list(final = final, known = final[final$entered <= max(final$day), ])
}

nowcast_of <- function(data, ...) {
  renewal_nowcast(
    n ~ 1, data, index = "day", key = "site", reported = "entered", ...
  )
}

as_versions <- function(data) {
  data$n <- ave(data$n, data$day, data$site, FUN = cumsum)
  data
}

revisions_of <- function(data, ...) {
  renewal_nowcast(
    n ~ 1, data, index = "day", key = "site", version = "entered", ...
  )
}
