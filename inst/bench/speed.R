# Times the package against base R and its rivals, as ratios within one run.

source(file.path("inst", "bench", "common.R"))

# Seconds for one call, from enough calls to fill a tenth of a second.
seconds <- function(work) {
  began <- Sys.time()
  calls <- 0
  repeat {
    work()
    calls <- calls + 1
    spent <- as.numeric(Sys.time() - began, units = "secs")
    if (spent > 0.1) break
  }
  spent / calls
}

# Each round takes a new series, and times the two sides in turn on it.
compare <- function(work, against, target, make, ours, theirs, rounds = 11) {
  times <- vapply(seq_len(rounds), function(round) {
    set.seed(round)
    y <- make()
    c(seconds(function() ours(y)), seconds(function() theirs(y)))
  }, numeric(2))
  data.frame(
    work, against,
    ours = median(times[1, ]), theirs = median(times[2, ]),
    ratio = median(times[1, ] / times[2, ]), target
  )
}

series <- function(size, n = 1000) {
  function() renewal_sim(hazard_model(paper_hazard, size), n)
}

exact_fit <- function(size, order = 2) {
  function(y) renewal_fit(y, size, order, method = "exact")
}

arma_fit <- function(y) arima(y, c(2, 0, 1))

simulation_row <- function(size, label, target) {
  model <- hazard_model(paper_hazard, size)
  compare(
    paste("Simulate 1e6 points, order 2, size", label), "rbinom(1e6, 10, 0.4)",
    target, function() NULL, function(y) renewal_sim(model, 1e6),
    function(y) rbinom(1e6, 10, 0.4)
  )
}

fit_row <- function(size, target) {
  compare(
    paste("Exact fit, order 2, 1,000 points, size", size),
    "arima(y, c(2, 0, 1))",
    target, series(size), exact_fit(size), arma_fit
  )
}

seasonal_row <- function() {
  waves <- cbind(cospi(2 * 1:1000 / 52), sinpi(2 * 1:1000 / 52))
  truth <- renewal_fit(numeric(1000), 7,
    harmonics = 1, period = 52, shock = TRUE,
    fixed = c(h1 = 0.55, h2 = 0.3, cos1 = 0.9, sin1 = 0.4, shock = 1)
  )
  compare(
    "Seasonal fit with a shock, order 1, 1,000 points, size 7",
    "arima(y, c(1, 0, 0), xreg = harmonics)", 3,
    function() renewal_sim(truth, 1000),
    function(y) renewal_fit(y, 7, harmonics = 1, period = 52, shock = TRUE),
    function(y) arima(y, c(1, 0, 0), xreg = waves)
  )
}

# Each rival's own maximum likelihood fit of the same order, with its defaults.
rivals <- list(
  gctsc = function(y, order) {
    gctsc::gctsc(y ~ 1, data.frame(y),
      marginal = gctsc::binom.marg(size = 17),
      cormat = gctsc::arma.cormat(order, 0)
    )
  },
  glarma = function(y, order) {
    glarma::glarma(cbind(y, 17 - y), cbind(intercept = rep(1, length(y))),
      type = "Bin", phiLags = seq_len(order)
    )
  },
  tscount = function(y, order) {
    tscount::tsglm(y, list(past_obs = seq_len(order)), link = "log")
  },
  spINAR = function(y, order) spINAR::spinar_est_param(y, order, "ml", "poi")
)

rival_row <- function(rival, order) {
  compare(
    paste0("Exact fit, order ", order, ", 1,000 points, size 17"), rival, 0.1,
    series(17), exact_fit(17, order),
    function(y) quietly(rivals[[rival]](as.vector(y), order)),
    rounds = if (rival == "gctsc") 3 else 7
  )
}

# Megabytes held at the peak of one forward and backward pass. Garbage is not
# collected during that call, so this is all that it allocates.
peak_memory <- function(y) {
  before <- gc(reset = TRUE)["Vcells", "used"]
  drenewal(y, hazard_model(paper_hazard, 100))
  (gc()["Vcells", "max used"] - before) * 8 / 1e6
}

length_rows <- function(n) {
  label <- paste0(
    "order 2, size 100, ", format(10 * n, big.mark = ",", scientific = FALSE),
    " points"
  )
  time <- compare(
    paste("Exact fit,", label), "a tenth of the length", 12,
    series(100, 10 * n),
    exact_fit(100), function(y) exact_fit(100)(y[seq_len(n)]),
    rounds = 5
  )
  y <- series(100, 10 * n)()
  memory <- time
  memory$work <- paste("Memory (MB) of the filter,", label)
  memory$ours <- peak_memory(y)
  memory$theirs <- peak_memory(y[seq_len(n)])
  memory$ratio <- memory$ours / memory$theirs
  rbind(time, memory)
}

table <- rbind(
  simulation_row(10, "10", 1), simulation_row(1e6, "1e6", 5),
  fit_row(17, 1), fit_row(100, 3), fit_row(1000, 100),
  compare(
    "Gaussian fit, order 2, 1,000 points, size 1e5", "arima(y, c(2, 0, 1))", 1,
    series(1e5), function(y) renewal_fit(y, 1e5, 2, method = "gaussian"),
    arma_fit
  ),
  seasonal_row(), length_rows(1000), length_rows(10000)
)
for (rival in Filter(has_rival, names(rivals))) {
  table <- rbind(table, rival_row(rival, 1), rival_row(rival, 2))
}
table$met <- table$ratio <= table$target
save_results(table, "speed", names(rivals))
