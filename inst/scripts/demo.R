# Finds models for a bounded and an unbounded series, forecasts them, and draws
# both into a PNG file.
#
#   Rscript demo.R FILE

library(renewalts)

file <- c(commandArgs(trailingOnly = TRUE), "demo.png")[1]

rain <- read.csv(system.file("extdata", "rain.csv", package = "renewalts"))
fits <- list(
  `Rainy days a week in Seattle, out of 7` =
    renewal_auto(seattle ~ 1, rain, size = 7, index = week),
  `Women's deaths from lung disease in the UK, with no total` =
    renewal_auto(fdeaths, size = Inf)
)

png(file, width = 1400, height = 820, res = 150)
par(mfrow = c(2, 1), mar = c(2.2, 3.6, 2, 1), mgp = c(2.2, 0.7, 0), cex = 0.85)
for (title in names(fits)) {
  fit <- fits[[title]]
  cat("==", title, "\n")
  print(fit)
  cat("\n")
  print(predict(fit, n.ahead = 4))
  cat("\n")
  year <- round(frequency(fit$y))
  plot(
    predict(fit, n.ahead = year),
    history = 3 * year, main = title, xlab = ""
  )
}
invisible(dev.off())
cat("The plot is in", file, "\n")
