# The real series of the benchmarks, from R and from other packages. Each is a
# data frame of the count `y`, its total `n` (Inf for none) and its usual
# covariates.

dataset <- function(name, package) {
  found <- new.env()
  utils::data(list = name, package = package, envir = found)
  found[[name]]
}

real_series <- function(y, n = Inf, period = NULL, ...) {
  data <- data.frame(y = as.numeric(y), n = as.numeric(n), ...)
  if (!is.null(period)) {
    data$cos <- cospi(2 * seq_along(y) / period)
    data$sin <- sinpi(2 * seq_along(y) / period)
  }
  data
}

covariates <- function(data) setdiff(names(data), c("y", "n"))

regression <- function(data, response = "y", more = NULL) {
  reformulate(c("1", covariates(data), more), str2lang(response))
}

total_kind <- function(data) {
  if (data$n[1] == Inf) "none" else if (var(data$n) == 0) "fixed" else "varying"
}

weeks <- 365.25 / 7

series_from_r <- function() {
  rain <- read.csv(system.file("extdata", "rain.csv", package = "renewalts"))
  belts <- data.frame(Seatbelts)
  road <- function(y, n = Inf) {
    real_series(y, n, 12, petrol = belts$PetrolPrice * 10)
  }
  list(
    `Seattle rain` = real_series(rain$seattle, 7, weeks),
    `New York rain` = real_series(rain$new_york, 7, weeks),
    Geyser = real_series(MASS::geyser$duration < 3, 1),
    `Drivers killed, of those hurt` = road(belts$DriversKilled, belts$drivers),
    `Drivers killed` = road(belts$DriversKilled),
    `Van drivers killed` = road(belts$VanKilled),
    Discoveries = real_series(discoveries),
    `Lung deaths, women` = real_series(fdeaths, Inf, 12),
    `Accidental deaths` = real_series(USAccDeaths, Inf, 12)
  )
}

series_from_glarma <- function() {
  robbery <- dataset("RobberyConvict", "glarma")
  race <- dataset("OxBoatRace", "glarma")
  polio <- dataset("Polio", "glarma")
  asthma <- dataset("Asthma", "glarma")
  deaths <- dataset("DriverDeaths", "glarma")
  convictions <- function(y, n) real_series(y, n, step = robbery$Step.2001)
  list(
    `Boat race` = real_series(race$Camwin, 1, weight = race$Diff),
    `Convictions, lower court` = convictions(robbery$LC.Y, robbery$LC.N),
    `Convictions, higher court` = convictions(robbery$HC.Y, robbery$HC.N),
    Polio = real_series(polio$Cases, Inf, NULL, polio[4:8]),
    Asthma = real_series(asthma$Count, Inf, NULL, asthma[3:8]),
    `Night driver deaths` = real_series(deaths$Deaths, Inf, NULL, deaths[3:5])
  )
}

series_from_tscount <- function() {
  cases <- function(name) dataset(name, "tscount")$cases
  campy <- dataset("campy", "tscount")
  time <- seq_along(campy)
  list(
    Campylobacter = real_series(campy, Inf, 13,
      shift = 1 * (time >= 84), spike = 1 * (time == 100)
    ),
    `E. coli` = real_series(cases("ecoli"), Inf, weeks),
    Measles = real_series(cases("measles"), Inf, weeks),
    Influenza = real_series(cases("influenza"), Inf, weeks)
  )
}

series_from_surveillance <- function() {
  affected <- function(name) {
    cases <- surveillance::observed(dataset(name, "surveillance"))
    real_series(rowSums(cases > 0), ncol(cases), 52)
  }
  cases <- function(name) dataset(name, "surveillance")$observed
  ages <- cases("meningo.age")
  list(
    `States with measles` = affected("measlesDE"),
    `Districts with influenza` = affected("fluBYBW"),
    `Meningococcal, infants` = real_series(ages[, 1], rowSums(ages), 12),
    Salmonella = real_series(cases("salmonella.agona"), Inf, 52),
    `Hepatitis A` = real_series(cases("hepatitisA"), Inf, 52)
  )
}

all_series <- function() {
  sets <- c(
    series_from_r(), if (has_rival("glarma")) series_from_glarma(),
    if (has_rival("tscount")) series_from_tscount(),
    if (has_rival("surveillance")) series_from_surveillance()
  )
  kinds <- vapply(sets, total_kind, "")
  sets[order(match(kinds, c("fixed", "varying", "none")))]
}

# The model of an AR(1) random effect by time, as glmmTMB writes it.
with_time_factor <- function(data) {
  cbind(data, time = factor(seq_len(nrow(data))), all = 1)
}

ar1_formula <- function(data) {
  response <- if (total_kind(data) == "none") "y" else "cbind(y, n - y)"
  regression(data, response, "ar1(time + 0 | all)")
}
