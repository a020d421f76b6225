sites <- function(count = 12, steps = 10) {
  set.seed(1)
  data <- expand.grid(t = seq_len(steps), site = sprintf("s%02d", 1:count))
  data$region <- (as.integer(data$site) - 1) %/% 2
  data$policy <- (as.integer(data$site) %% 2) * (data$t > steps / 2)
  drift <- rnorm(count, 0, 0.1)[data$site] * data$t
  data$y <- rpois(nrow(data), exp(3 + drift))
  data
}

# The jackknife standard error of glm()'s slope.
glm_jackknife <- function(formula, data, groups) {
  slopes <- vapply(unique(groups), function(group) {
    coef(glm(formula, poisson, data[groups != group, ]))[["policy"]]
  }, 0)
  sqrt(sum((slopes - mean(slopes))^2) * (1 - 1 / length(slopes)))
}
