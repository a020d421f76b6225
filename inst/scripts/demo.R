# The three things that the package does: forecast a series, explain one, and
# design one. The forecast is drawn into a PNG file.
#
#   Rscript demo.R FILE

library(renewalts)

file <- c(commandArgs(trailingOnly = TRUE), "demo.png")[1]
set.seed(1)

cat("== Forecast: rainy days a week in Seattle, out of 7\n")
rain <- read.csv(system.file("extdata", "rain.csv", package = "renewalts"))
ahead <- renewal_forecast(
  seattle ~ 1, rain, size = 7, n.ahead = 52, index = week
)
print(head(summary(ahead), 3), digits = 3)

png(file, width = 1400, height = 520, res = 150)
par(mar = c(2.2, 3.6, 2, 1), mgp = c(2.2, 0.7, 0), cex = 0.85)
plot(ahead, main = "Rainy days a week in Seattle", xlab = "")
invisible(dev.off())

cat("\n== Explain: drivers killed, and the seat belt law\n")
fit <- renewal_fit(DriversKilled ~ law, Seatbelts,
  size = Inf, order = 0, harmonics = 2, shock = "gamma", feedback = TRUE
)
print(fit)
cat("\n")
print(renewal_effect(fit, data.frame(law = 0), type = "conditional"))

cat("\n== Design: a series from a lifetime, and its ARMA form\n")
model <- renewal_model(lifetime_hazard(c(0.2, 0.75, 0.3)), size = 10)
print(as.vector(renewal_sim(model, 20)))
print(renewal_arma(model))

cat("\nThe plot is in", file, "\n")
