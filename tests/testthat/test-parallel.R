y <- replace(as.vector(seeded_series(40, c(0.7, 0.2), 6)), 37, NA)
fit <- renewal_fit(y, 6, order = 1)

test_that("rolling scores are those of refitting by hand", {
  scores <- renewal_cv(fit, n.ahead = 2, initial = 35)
  expect_identical(nrow(scores), 9L)
  for (i in seq_len(9)) {
    row <- scores[i, ]
    prob <- predict(
      renewal_fit(y[seq_len(row$origin)], 6, order = 1), row$horizon
    )$pmf[row$horizon, ]
    count <- y[row$origin + row$horizon]
    expect_equal(
      c(row$pred, row$log, row$rps),
      c(
        sum(0:6 * prob), -log(prob[count + 1]),
        sum((cumsum(prob) - (count <= 0:6))^2)
      ),
      ignore_attr = TRUE
    )
  }
})

test_that("rolling scores use the covariates of each time", {
  rain <- rain_data()[1:60, ]
  scores <- renewal_cv(
    renewal_fit(seattle ~ new_york, rain, 7, order = 1), initial = 59
  )
  ahead <- predict(
    renewal_fit(seattle ~ new_york, rain[1:59, ], 7, order = 1),
    newdata = rain[60, ]
  )
  expect_close(scores$pred, ahead$pred, 1e-5)
})

test_that("the bootstrap has the sampling law of a proportion", {
  skip_on_cran()
  set.seed(1)
  independent <- renewal_fit(y, 6, 0)
  boot <- renewal_boot(independent, 400)
  prob <- mean(y, na.rm = TRUE) / 6
  expect_close(boot$estimates * 234, round(boot$estimates * 234), 1e-4)
  expect_close(sqrt(vcov(boot) / (prob * (1 - prob) / 234)), 1, 0.12)
  expect_close(confint(boot), qbinom(c(0.025, 0.975), 234, prob) / 234, 0.015)
})

test_that("failures are counted and reported", {
  skip_on_cran()
  expect_warning(
    scores <- renewal_cv(fit, initial = 1), "2 of 39 origins failed"
  )
  expect_identical(attr(scores, "failed"), 2L)
  expect_identical(which(scores$failed), 1:2)

  hasty <- fit
  hasty$spec$control$maxit <- 2
  set.seed(1)
  expect_warning(
    boot <- renewal_boot(hasty, 40),
    class = "renewalts_warning_failures"
  )
  expect_identical(boot$failed, sum(is.na(boot$estimates[, 1])))
  expect_match(printed(boot), paste(boot$failed, "failed"))
})

run_all <- function(cl) {
  set.seed(1)
  ahead <- renewal_forecast(
    y ~ 1, data.frame(y, site = 1:2), Inf, 2, key = "site", pool = FALSE,
    cl = cl
  )
  list(
    renewal_boot(fit, 6, cl = cl), renewal_cv(fit, initial = 36, cl = cl),
    renewal_select(y, 6, 0:1, cl = cl)$candidates,
    renewal_auto(y, 6, latent = FALSE, zeros = FALSE, cl = cl)$candidates,
    renewal_posterior(fit, 100, cl = cl)$draws, ahead$law,
    update(ahead, cl = cl)$law, renewal_cv(ahead, origins = 2, cl = cl),
    runif(1)
  )
}

test_that("those are all the functions that take `cl`", {
  space <- asNamespace("renewalts")
  public <- c(
    getNamespaceExports(space), getNamespaceInfo(space, "S3methods")[, 3]
  )
  takes <- Filter(function(name) {
    "cl" %in% names(formals(get0(name, space, ifnotfound = identity)))
  }, unlist(Filter(is.character, public)))
  expect_true(all(sub("[.].*", "", takes) %in% all.names(body(run_all))))
})

test_that("a cluster gives the same results, and leaves the same stream", {
  skip_on_cran()
  skip_unless_installed_here()
  cluster <- parallel::makePSOCKcluster(2, master = "localhost")
  on.exit(parallel::stopCluster(cluster))
  expect_identical(run_all(cluster), run_all(NULL))
  expect_identical(run_all(cluster[1]), run_all(NULL))
  kinds <- RNGkind("L'Ecuyer-CMRG")
  on.exit(RNGkind(kinds[1]), add = TRUE)
  expect_identical(run_all(cluster), run_all(NULL))
})

test_that("so does a future plan", {
  skip_on_cran()
  skip_unless_installed_here()
  skip_if_not_installed("future.apply")
  saved <- future::plan("multisession", workers = 2)
  on.exit(future::plan(saved))
  expect_no_warning(results <- run_all("future"))
  expect_identical(results, run_all(NULL))
})

test_that("a future plan needs nothing attached", {
  skip_on_cran()
  skip_if_not_installed("future.apply")
  expect_identical(in_new_session(quote({
    fit <- renewalts::renewal_fit(c(2, 0, 3, 1, 4, 2, 2), 5, order = 0)
    rows <- function() {
      nrow(renewalts::renewal_cv(fit, initial = 5, cl = "future"))
    }
    unplanned <- rows()
    future::plan(future::multisession, workers = 2)
    cat(unplanned, rows(), "package:future" %in% search())
  })), "2 2 FALSE")
})

test_that("a forked worker that dies is a failure, beside its own origin", {
  skip_on_cran()
  skip_on_os("windows")
  task <- function(i) {
    if (i == 2) tools::pskill(Sys.getpid(), tools::SIGKILL) else i
  }
  results <- run_tasks(1:2, task, 2)
  expect_identical(failed(results), c(FALSE, TRUE))
  expect_s3_class(results[[2]], "renewalts_error_worker")
})

test_that("a worker that cannot load the package says so", {
  cluster <- parallel::makePSOCKcluster(1, master = "localhost")
  on.exit(parallel::stopCluster(cluster))
  found <- parallel::clusterEvalQ(cluster, {
    .libPaths(character(), include.site = FALSE)
    nzchar(system.file(package = "renewalts"))
  })
  skip_if(found[[1]], "installed in R's own library")
  expect_refusal(renewal_boot(fit, 2, cl = cluster), "worker", "cannot load")
})

test_that("a statistic finds the package on a socket cluster", {
  skip_on_cran()
  cl <- parallel::makeCluster(1)
  on.exit(parallel::stopCluster(cl))
  statistic <- function(x) renewal_acf(x, 2)[-1]
  environment(statistic) <- globalenv()
  fit <- renewal_fit(discoveries, Inf, 1)
  expect_identical(renewal_boot(fit, 2, cl, statistic)$failed, 0L)
})

test_that("a fit and a forecast take their origins in the same ways", {
  y <- window(ldeaths, end = c(1976, 12))
  fit <- renewal_fit(y, Inf, order = 0)
  ahead <- renewal_forecast(y, Inf, 2, members = "regression")
  for (x in list(fit, ahead)) {
    times <- function(...) renewal_cv(x, 2, ...)$time
    expect_close(times(origins = 2), time(y)[33:36])
    expect_close(times(origins = time(y)[c(20, 30)]), time(y)[c(21:22, 31:32)])
    expect_close(times(initial = 34), time(y)[c(35, 36, 36)])
    expect_refusal(times(initial = 34, origins = 2), "argument", "initial")
    defaults <- as.list(formals(renewal_cv))[-1]
    expect_identical(do.call(renewal_cv, c(list(x), defaults)), renewal_cv(x))
  }
  expect_close(renewal_cv(fit, origins = 1)$pred, mean(y[-36]), 1e-3)
})

test_that("long work shows its progress only if that is wanted", {
  skip_on_cran()
  expect_silent(map_slowly(1:3, "Adding", identity))
  withr::local_options(renewalts.progress = TRUE)
  # Where there is no terminal, cli writes a line every three seconds.
  shown <- capture_messages(map_slowly(c(3.5, 0), "Adding", Sys.sleep))
  expect_match(shown, "Adding.*2 of 2", all = FALSE)
})
