# Times the package against base R and its rivals, as ratios within one run.

for (file in c("common.R", "series.R", "paths.R")) {
  source(file.path("inst", "bench", file))
}

# Each round takes a new series, and times the two sides in turn on it.
compare <- function(work, against, target, make, ours, theirs, rounds = 11) {
  message(work)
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
    function(y) renewal_fit(y, 7, 1, harmonics = 1, period = 52, shock = TRUE),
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
    rounds = if (rival %in% c("gctsc", "spINAR")) 1 else 5
  )
}

# Megabytes held at the peak of one forward and backward pass. Garbage is not
# collected during that call, so this is all that it allocates.
peak_memory <- function(code) {
  before <- gc(reset = TRUE)["Vcells", "used"]
  force(code)
  (gc()["Vcells", "max used"] - before) * 8 / 1e6
}

# Adds to a row of times the memory of `run` on 10 n rows and on n.
memory_row <- function(time, label, run, n) {
  memory <- time
  memory$work <- paste("Memory (MB) of the filter,", label)
  memory$ours <- peak_memory(run(10 * n))
  memory$theirs <- peak_memory(run(n))
  memory$ratio <- memory$ours / memory$theirs
  rbind(time, memory)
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
  memory_row(time, label, function(rows) {
    drenewal(y[seq_len(rows)], hazard_model(paper_hazard, 100))
  }, n)
}

slow_swing <- c(sd = 0.3, ar = 0.8)

latent_series <- function(total, n, mean = 10) {
  size <- switch(total,
    fixed = 30,
    varying = 25 + seq_len(n) %% 11,
    no = Inf
  )
  model <- if (total == "no") {
    renewal_open(0.6 * mean, 0.4, latent = slow_swing)
  } else {
    hazard_model(c(0.55, 0.25), size, latent = slow_swing)
  }
  data.frame(y = as.vector(renewal_sim(model, n)), n = size)
}

latent_fit <- function(data, order = 1, ...) {
  renewal_fit(regression(data), data, "n", order = order, latent = TRUE, ...)
}

magnitude_row <- function() {
  compare(
    "Latent fit, order 1, no total, 500 counts near 100,000",
    "the same near 10", 10,
    function() lapply(c(1e5, 10), latent_series, total = "no", n = 500),
    function(data) latent_fit(data[[1]]), function(data) latent_fit(data[[2]]),
    rounds = 5
  )
}

latent_length_rows <- function(total) {
  label <- paste0("order 1, ", total, " total, 10,000 points")
  time <- compare(
    paste("Latent fit,", label), "a tenth of the length", 12,
    function() latent_series(total, 1e4), latent_fit,
    function(data) latent_fit(data[1:1000, ]),
    rounds = 3
  )
  data <- latent_series(total, 1e4)
  fit <- latent_fit(data[1:1000, ])
  memory_row(time, paste("with a latent process,", label), function(rows) {
    latent_fit(data[seq_len(rows), ], fixed = coef(fit))
  }, 1000)
}

keys_row <- function() {
  fit <- function(data) {
    renewal_fit(y ~ 1, data, Inf, shock = TRUE, key = "site", order = 1)
  }
  compare(
    "Fit with a shock, 1,000 series of 50 points", "a tenth of the series", 12,
    function() {
      y <- renewal_sim(renewal_open(3, 0.4, shock = 0.3), 5e4)
      data.frame(y = as.vector(y), site = rep(1:1000, each = 50))
    },
    fit, function(data) fit(data[1:5000, ]),
    rounds = 3
  )
}

# Two rows: the median ratio over real series, and the worst.
real_rows <- function(work, against, targets, sets, ours, theirs) {
  times <- vapply(sets, function(data) {
    c(seconds(function() ours(data)), seconds(function() quietly(theirs(data))))
  }, numeric(2))
  ratios <- times[1, ] / times[2, ]
  worst <- which.max(ratios)
  data.frame(
    work = paste0(work, c(
      paste(": median of", length(sets), "real series"), ": the worst of them"
    )),
    against,
    ours = c(median(times[1, ]), times[1, worst]),
    theirs = c(median(times[2, ]), times[2, worst]),
    ratio = c(median(ratios), ratios[worst]), target = targets
  )
}

# glmmTMB's time grows faster than the length, so long series are left out.
glmmtmb_rows <- function(sets, order, targets) {
  real_rows(
    paste("Latent fit, order", order), "glmmTMB with ar1()", targets,
    Filter(function(data) nrow(data) < 500, sets),
    function(data) latent_fit(data, order),
    function(data) {
      family <- if (total_kind(data) == "none") poisson else binomial
      glmmTMB::glmmTMB(ar1_formula(data), with_time_factor(data), family)
    }
  )
}

auto_rows <- function(sets) {
  real_rows(
    "renewal_auto", "forecast::auto.arima", c(1, 10), sets,
    function(data) renewal_auto(regression(data), data, "n"),
    function(data) {
      xreg <- if (ncol(data) > 2) as.matrix(data[covariates(data)])
      forecast::auto.arima(data$y, xreg = xreg)
    }
  )
}

# What follows a fit, against that fit.
workflow_rows <- function(data) {
  refit <- function(...) {
    renewal_fit(y ~ cos + sin, data, 7, order = 3, shock = TRUE)
  }
  fit <- refit()
  work <- list(
    confint = confint, renewal_cv = renewal_cv,
    `renewal_boot, 100 replicates` = function(fit) renewal_boot(fit, 100)
  )
  do.call(rbind, lapply(names(work), function(name) {
    compare(
      paste0(name, ": Seattle rain, order 3 with a shock"), "the fit", NA,
      function() fit, work[[name]], refit,
      rounds = 1
    )
  }))
}

# One row for work that needs no fresh series.
once <- function(work, against, target, ours, theirs, rounds = 3) {
  compare(
    work, against, target, function() NULL, function(y) quietly(ours()),
    function(y) quietly(theirs()), rounds
  )
}

path_rows <- function() {
  cases <- path_cases()
  do.call(rbind, Map(function(case, name) {
    once(
      name, case$against, if (grepl("two runs", name)) 5 else NA, case$ours,
      case$theirs
    )
  }, cases, names(cases)))
}

feedback_fit <- function(data) {
  renewal_fit(
    regression(data), data, Inf, order = 0, shock = "gamma", feedback = TRUE
  )
}

feedback_rows <- function(sets) {
  real_rows(
    "Fit with a gamma shock and feedback", "MASS::glm.nb", c(1, 1),
    Filter(function(data) total_kind(data) == "none", sets), feedback_fit,
    function(data) MASS::glm.nb(regression(data), data)
  )
}

rolling_row <- function(data) {
  fit <- feedback_fit(data)
  season <- surveillance::addSeason2formula(~1, period = weeks)
  theirs <- surveillance::hhh4(surveillance::sts(data$y), list(
    ar = list(f = season), end = list(f = season), family = "NegBin1"
  ))
  n <- nrow(data)
  once(
    "213 rolling forecasts of influenza, with feedback",
    "surveillance::oneStepAhead", 1,
    function() renewal_cv(fit, initial = n - 213),
    function() {
      surveillance::oneStepAhead(theirs, c(n - 213, n - 1), verbose = FALSE)
    }
  )
}

posterior_rows <- function(sets) {
  sets <- Filter(function(data) nrow(data) < 250, sets)
  fit <- function(data) {
    if (total_kind(data) == "none") feedback_fit(data) else latent_fit(data, 0)
  }
  sets <- lapply(sets, function(data) structure(data, fit = fit(data)))
  do.call(rbind, Map(function(method, target) {
    real_rows(
      paste("Posterior by method", method), "the fit", c(target, target), sets,
      function(data) {
        quietly(renewal_posterior(attr(data, "fit"), method = method))
      }, fit
    )
  }, c("auto", "normal"), c(50, 3)))
}

# Daily counts in waves from hundreds to tens of thousands, with a weekly
# rhythm.
epidemic_series <- function(n = 2000) {
  pace <- stats::filter(arima.sim(list(ar = 0.97), n), 0.99, "recursive")
  week <- rep_len(c(1.2, 1.1, 1.1, 1.1, 1, 0.8, 0.6), n)
  data.frame(
    day = as.Date("2018-01-01") + seq_len(n),
    y = rnbinom(n, 60, mu = week * exp(8 + 1.2 * pace / sd(pace)))
  )
}

slow_case_rows <- function() {
  set.seed(1)
  levels <- level_series(300)
  daily <- epidemic_series()
  sizes <- sample(60:120, 300, TRUE)
  varying <- renewal_sim(hazard_model(paper_hazard, sizes))
  order_row <- function(work, y, size) {
    once(
      work, "order 1", NA, function() renewal_fit(y, size, 2),
      function() renewal_fit(y, size, 1), 1
    )
  }
  rbind(
    once(
      "A level for each of 300 series of 60 counts, order 1", "glm", 1,
      function() renewal_fit(y ~ id, levels, Inf, key = "id", order = 1),
      function() glm(y ~ id, poisson, levels), 1
    ),
    once(
      "A level for each of 300 series", "a tenth of the series", 15,
      function() renewal_fit(y ~ id, levels, Inf, key = "id", order = 1),
      function() {
        renewal_fit(y ~ id, levels[1:1800, ], Inf, key = "id", order = 1)
      }
    ),
    order_row("Order 2 on lynx", lynx, Inf),
    order_row("Order 2, 300 counts out of 60 to 120", varying, sizes),
    if (has_rival("forecast")) {
      once(
        "renewal_auto on 2,000 daily epidemic counts", "forecast::auto.arima",
        10,
        function() renewal_auto(y ~ 1, daily, Inf, index = "day"),
        function() forecast::auto.arima(ts(daily$y, frequency = 7)), 1
      )
    }
  )
}

sets <- all_series()
table <- rbind(
  simulation_row(10, "10", 1), simulation_row(1e6, "1e6", 5),
  fit_row(17, 0.6), fit_row(100, 3), fit_row(1000, 10),
  compare(
    "Gaussian fit, order 2, 1,000 points, size 1e5", "arima(y, c(2, 0, 1))", 1,
    series(1e5), function(y) renewal_fit(y, 1e5, 2, method = "gaussian"),
    arma_fit
  ),
  seasonal_row(), length_rows(1000), length_rows(10000), magnitude_row(),
  do.call(rbind, lapply(c("fixed", "varying", "no"), latent_length_rows)),
  keys_row(), workflow_rows(sets$`Seattle rain`),
  path_rows(), slow_case_rows(), feedback_rows(sets),
  if (has_rival("surveillance") && has_rival("tscount")) {
    rolling_row(sets$Influenza)
  },
  posterior_rows(sets),
  if (has_rival("glmmTMB")) {
    rbind(glmmtmb_rows(sets, 0, c(0.1, 1)), glmmtmb_rows(sets, 1, c(0.5, NA)))
  },
  if (has_rival("forecast")) auto_rows(sets)
)
for (rival in Filter(has_rival, names(rivals))) {
  table <- rbind(table, rival_row(rival, 1), rival_row(rival, 2))
}
table$met <- table$ratio <= table$target
save_results(table, "speed", c(names(rivals), "glmmTMB", "forecast"))
