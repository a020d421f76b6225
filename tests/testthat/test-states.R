test_that("smoothed ages and missing counts equal enumeration", {
  y <- c(NA, 2, 0, NA, NA, 3, 1, NA)
  for (hazard in list(0.3, c(0.7, 0.2), paper_hazard, c(0.1, 0.5, 0.2, 0.7))) {
    for (shock in c(0, 1)) {
      truth <- enumerate(y, hazard, 3, shock)
      by_age <- t(
        apply(truth$chain$ages + 1, 1, tabulate, max(length(hazard), 2))
      )
      states <- renewal_states(fixed_fit(y, hazard, 3, shock))
      expect_close(states$ages, truth$smoothed %*% by_age)
      expect_close(
        states$missing,
        t(rowsum(t(truth$smoothed[is.na(y), ]), truth$chain$count))
      )
    }
  }
  expect_identical(
    dimnames(states$missing), list(c("1", "4", "5", "8"), c("0", "1", "2", "3"))
  )
  expect_match(printed(states), "4 missing counts")
})

test_that("a complete series has no missing counts to report", {
  y <- seeded_series(20)
  states <- renewal_states(fixed_fit(y, paper_hazard, 5))
  expect_close(states$ages[, "age0"], y)
  expect_identical(dim(states$missing), c(0L, 6L))
})

test_that("a fit with no finite set of ages says so", {
  fit <- renewal_fit(discoveries, marginal = "poisson", method = "gaussian")
  expect_refusal(renewal_states(fit), "unsupported", "binomial")
})
