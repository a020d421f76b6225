# Fits Seattle's rainy days, forecasts them, and draws both into a PNG file.
#
#   Rscript demo.R FILE

library(renewalts)

file <- c(commandArgs(trailingOnly = TRUE), "demo.png")[1]

rain <- read.csv(system.file("extdata", "rain.csv", package = "renewalts"))
seattle <- ts(rain$seattle, start = 2012, frequency = 365.25 / 7)

fit <- renewal_fit(seattle, size = 7, harmonics = 1, shock = TRUE)
print(fit)
cat("\n")
print(predict(fit, n.ahead = 6))

png(file, width = 1400, height = 820, res = 150)
par(mfrow = c(2, 1), mar = c(2.2, 3.6, 2, 1), mgp = c(2.2, 0.7, 0), cex = 0.85)
plot(fit, which = 1, main = "Rainy days a week in Seattle", xlab = "")
plot(
  predict(fit, n.ahead = 52),
  history = 104, main = "The next year", xlab = ""
)
invisible(dev.off())
cat("\nThe plot is in", file, "\n")
