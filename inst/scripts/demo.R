# What the package does: forecast a series, explain one, watch one and design
# one. The forecast is drawn into a PNG file.
#
#   Rscript demo.R FILE

library(renewalts)

file <- c(commandArgs(trailingOnly = TRUE), "demo.png")[1]
set.seed(1)

cat("== Forecast: deaths from lung disease in the UK, with 1979 held back\n")
past <- window(ldeaths, end = c(1978, 12))
ahead <- renewal_forecast(past, size = Inf, n.ahead = 12)
print(cbind(quantile(ahead, c(0.1, 0.5, 0.9)), actual = tail(c(ldeaths), 12)))

png(file, width = 1400, height = 520, res = 150)
par(mar = c(2.2, 3.6, 2, 1), mgp = c(2.2, 0.7, 0), cex = 0.85)
plot(ahead,
  actual = ldeaths, history = 60, xlab = "", ylab = "Deaths a month",
  main = "Lung disease in the UK, with 1979 held back"
)
invisible(dev.off())

cat("\n== Explain: drivers killed or seriously hurt, and the seat belt law\n")
fit <- renewal_fit(drivers ~ law, Seatbelts, size = Inf)
print(fit)
cat("\n")
print(renewal_effect(fit, data.frame(law = 0)))

cat("\n== Monitor: lung deaths again, against the two years before 1976\n")
usual <- renewal_forecast(window(ldeaths, end = c(1975, 12)), size = Inf)
print(renewal_monitor(usual, window(ldeaths, start = 1976)))

cat("\n== Design: a series from a lifetime, and its ARMA form\n")
model <- renewal_model(lifetime_hazard(c(0.2, 0.75, 0.3)), size = 10)
print(as.vector(renewal_sim(model, 20)))
print(renewal_arma(model))

cat("\nThe plot is in", file, "\n")
