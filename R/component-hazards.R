# Lifetimes of hazards with given moments.

# The hazards with renewal probability `prob` in which survival to each age is a
# share of the most that it can be: of survival to the age before, and of what
# the mean lifetime has left. Shares in [0, 1] give every such lifetime.
hazards_of_shares <- function(prob, shares) {
  hazard <- numeric(length(shares))
  alive <- 1
  left <- 1 / prob
  for (j in seq_along(shares)) {
    left <- left - alive
    survive <- shares[j] * max(min(alive, left), 0)
    hazard[j] <- if (alive > 0) 1 - survive / alive else 1
    alive <- survive
  }
  c(hazard, if (alive > 0) min(alive / left, 1) else 1)
}

# Inverts the renewal equation. A share outside [margin, 1 - margin] is moved
# inside, and `valid` says whether any had to be.
shares_of_moments <- function(prob, rho, margin = 0) {
  u <- prob + (1 - prob) * rho
  mass <- shares <- numeric(length(u))
  alive <- 1
  left <- 1 / prob
  valid <- TRUE
  for (j in seq_along(u)) {
    before <- seq_len(j - 1)
    left <- left - alive
    most <- max(min(alive, left), 1e-300)
    wanted <- (alive - u[j] + sum(mass[before] * u[j - before])) / most
    shares[j] <- min(max(wanted, margin), 1 - margin)
    valid <- valid && shares[j] == wanted
    mass[j] <- alive - shares[j] * most
    alive <- shares[j] * most
  }
  list(shares = shares, valid = valid)
}

starting_hazards <- function(prob, rho) {
  margin <- 0.04 * min(prob, 1 - prob)
  hazards_of_shares(prob, shares_of_moments(prob, rho, margin)$shares)
}

hazard_moments <- function(hazard, lags) {
  hazard <- unname(hazard)
  hazard[length(hazard)] <- max(hazard[length(hazard)], 1e-15)
  life <- new_lifetime("hazard", hazard = hazard)
  deviations <- .Call(C_sequence, life, lags + 1, TRUE)
  c(1 - deviations[1], deviations[-1] / max(deviations[1], 1e-300))
}

# If no hazards have these moments, the mean is kept and the autocorrelations
# are the nearest.
matching_hazards <- function(prob, rho) {
  match <- shares_of_moments(prob, rho)
  shares <- match$shares
  if (!match$valid) {
    distance <- function(shares) {
      hazard <- hazards_of_shares(prob, shares)
      sum((hazard_moments(hazard, length(rho))[-1] - rho)^2)
    }
    # Some unit must outlive the last age, or the mean could not be kept.
    shares <- stats::nlminb(pmax(shares, 1e-3), distance,
      lower = 1e-3, upper = 1, control = list(abs.tol = 1e-20)
    )$par
  }
  list(
    own = numbered(hazards_of_shares(prob, shares), "h"), valid = match$valid
  )
}

# The mean lifetime, without building one.
mean_of_hazards <- function(hazard) {
  k <- length(hazard)
  sum(cumprod(c(1, 1 - hazard[-k])) / c(rep(1, k - 1), hazard[k]))
}

# With no total: inverts the renewal equation, keeping each hazard from `least`
# to `most`.
open_hazards <- function(rho, least, most) {
  hazard <- mass <- numeric(length(rho))
  for (j in seq_along(rho)) {
    before <- seq_len(j - 1)
    alive <- 1 - sum(mass)
    wanted <- (rho[j] - sum(mass[before] * rho[j - before])) / alive
    hazard[j] <- min(max(wanted, least), most)
    mass[j] <- alive * hazard[j]
  }
  hazard
}

defective_moments <- function(own, lags) {
  model <- list(
    arrivals = own[["arrivals"]], hazard = unname(own[names(own) != "arrivals"])
  )
  moments <- open_moments(model, lags)
  c(moments$mean, moments$covariance[-1] / moments$mean)
}

# As matching_hazards(). A hazard of 1 would leave no arrivals.
matching_defective <- function(mean, rho, most = 1 - 1e-6) {
  hazard <- open_hazards(rho, 0, most)
  valid <- all(hazard > 0 & hazard < most)
  if (!valid) {
    hazard <- stats::nlminb(hazard, function(hazard) {
      sum((defective_moments(c(hazard, arrivals = 1), length(rho))[-1] - rho)^2)
    }, lower = 0, upper = most, control = list(abs.tol = 1e-20))$par
  }
  list(
    own = c(numbered(hazard, "h"), arrivals = mean * prod(1 - hazard)),
    valid = valid
  )
}
