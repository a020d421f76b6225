# The largest fixed total at which `method = "auto"` fits 1,000 counts exactly.
# The counts are near 40% of the total. Work is counted and not timed, so the
# result is the same on any machine.

source(file.path("inst", "bench", "common.R"))

is_exact <- function(size, order, shock) {
  set.seed(1)
  hazard <- rep_len(c(0.45, 0.35), order + 1)
  y <- renewal_sim(hazard_model(hazard, size, shock = 0.3 * shock), 1000)
  inner <- asNamespace("renewalts")
  input <- inner$series_input(y, list(size = list(value = list(size))))
  setup <- inner$set_up_fit(input, order, shock = shock)
  !is.null(inner$interactive_pilot(setup))
}

# By bisection, to a twentieth.
largest <- function(order, shock) {
  ends <- c(1, 1e6)
  while (ends[2] > max(1.05 * ends[1], ends[1] + 1)) {
    middle <- max(round(sqrt(prod(ends))), ends[1] + 1)
    ends[2 - is_exact(middle, order, shock)] <- middle
  }
  ends[1]
}

table <- expand.grid(order = c(1:4, 6), shock = c(FALSE, TRUE))
table$size <- unlist(Map(largest, table$order, table$shock))
save_results(table, "limits")
