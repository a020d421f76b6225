#' Which call answers my question?
#'
#' Find your question and your kind of data in the first table. The later
#' sections say how to adapt that call.
#'
#' | Question | Data | Call |
#' | --- | --- | --- |
#' | What comes next? | one series, or many | [renewal_forecast()] |
#' | | a row for each case | [renewal_counts()], then the same |
#' | What will the latest counts be? | late reports | [renewal_nowcast()] |
#' | How good is the forecast? | a forecast | [renewal_cv()] |
#' | How many more than expected? | a forecast | [renewal_effect()] |
#' | Is there an outbreak? | a forecast or a fit | [renewal_monitor()] |
#' | Which model describes it? | one series, or several | [renewal_fit()] |
#' | Did a change matter? | one series, or several | `summary()` of that fit |
#' | How many counts did it avert? | that fit | [renewal_effect()] |
#' | How do I simulate an ARMA form? | none | [lifetime_arma()] |
#'
#' `vignette("cases")` works through most of these on real data.
#'
#' @section To forecast:
#' [renewal_forecast()] chooses its own model. You only describe the data.
#'
#' | The data have | Add |
#' | --- | --- |
#' | a row for each site and time | `index = date, key = site` |
#' | a total that the counts are out of | `size = total`, and future totals |
#' | no total | `size = Inf` |
#' | no row where the count was 0 | `absent = "zero"` |
#' | holidays | `holidays = "US"`, or see [renewal_holidays()] |
#' | a price or a promotion | `y ~ promotion`, and its future values |
#' | groups of series that differ | `pool = group`, a column of the key |
#'
#' Future totals and covariates go in `newdata`. To add up forecasts by region
#' or by week, use [aggregate()][aggregate.renewal_forecast].
#'
#' If the latest counts are still incomplete, a forecast mistakes them for a
#' fall. Give [renewal_nowcast()] the dates of the reports, or earlier versions
#' of the table. If you have neither, set the incomplete counts to `NA`.
#'
#' @section To fit one series:
#' Give [renewal_fit()] the counts and their `size`, with any covariates in a
#' formula, and it chooses the model. Then run [renewal_check()]. To name a
#' model yourself, give `order` and the arguments in the row that describes your
#' series. Add `harmonics` for a seasonal mean.
#'
#' | The series | The arguments |
#' | --- | --- |
#' | is out of a total n | `size = n, order = 1` |
#' | and is overdispersed | add `shock = TRUE` |
#' | and moves in slow swings | add `latent = TRUE` |
#' | has persistence that varies by season | `size = n, lifetime = "periodic"` |
#' | has only zeros and ones | `size = 1, order = 2` |
#' | alternates between high and low | `size = n`, at order 1 or 2 |
#' | has no total, and independent counts | `size = Inf, order = 0` |
#' | and is overdispersed | add `shock = "gamma"` |
#' | and drifts, as epidemics and sales do | add `feedback = TRUE` as well |
#' | is a stock, such as patients in a ward | `size = Inf, order = 1` |
#' | has more zeros than expected | add `zeros = TRUE` |
#' | has no rows when a shop is closed | `absent = "closed"` |
#' | has zeros when a shop is closed | `shut = TRUE` |
#' | hides small counts, as "<5" | the response `count_range(y)` |
#' | has correlation that dies out very slowly | `lifetime = "pareto"` |
#'
#' A latent process and feedback both let the mean wander, and both rightly
#' widen the interval for a step or a trend. Prefer a latent process for counts
#' out of a total. Prefer feedback for counts with no total: it is quicker, and
#' the log-normal tail of a latent process can put a forecast's mean far above
#' any count seen.
#'
#' A model with long memory cannot have covariates. Do not test for a trend in
#' such a series with another model instead: a 5% test then finds a trend that
#' is not there in 16% to 42% of simulated series. `vignette("methods")` has
#' that study.
#'
#' @section To fit several series:
#' Name the series with `key`. They then share their coefficients, so say how
#' their levels differ.
#'
#' * If the covariate of interest changes within each series, use `y ~ x + site`
#'   with `key = site`.
#' * If it is the same throughout a series, as a treatment is, use
#'   `y ~ x + (1 | site)`.
#'
#' The second gives each series a random level, and also suits thousands of
#' series. If a policy began at some date, add a term for time, so that the
#' policy is not credited with what changed everywhere.
#'
#' The covariates' standard errors are robust, from the differences between the
#' series. That works best with ten series or more, of which several had the
#' policy. If series belong to larger units that move together, as wards do to
#' hospitals, use `renewal_boot(fit, method = "jackknife", cluster = )`.
#'
#' @section Names that mislead:
#' **`marginal = "poisson"` is not Poisson regression,** and `"negbin"` is not
#' negative binomial regression. Those models draw the number of units afresh at
#' each time, take no covariates, and cannot be very persistent. Poisson
#' regression is `size = Inf, order = 0`. With `shock = "gamma"` it becomes
#' [MASS::glm.nb()].
#'
#' `order` is the number of past steps on which a unit's chance of renewal
#' depends. A plain regression has `order = 0`.
#'
#' @seealso [renewalts-model] for the equations, and [renewalts-data] for dates,
#'   gaps and keys.
#' @name renewalts-guide
NULL
