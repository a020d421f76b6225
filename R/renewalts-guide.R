#' Which model for my data?
#'
#' **To forecast,** call [renewal_forecast()]. It needs no choice from you.
#' **To explain** a series, start from the row below that fits it, or let
#' [renewal_auto()] choose; then take intervals from [renewal_posterior()].
#' **To watch** it for outbreaks, give that fit or a forecast to
#' [renewal_monitor()].
#' **To design** a series with a given correlation, see [lifetime_arma()].
#'
#' @section To forecast:
#' | You have, or want | Give [renewal_forecast()], or call |
#' | --- | --- |
#' | A row for each site and time | `index = date, key = site` |
#' | A row for each case | [renewal_counts()] first |
#' | Counts still coming in | [renewal_nowcast()] |
#' | Holidays | `holidays = "US"`, or see [renewal_holidays()] |
#' | No row where the count was 0 | `absent = "zero", extend = "end"` |
#' | Counts out of a total | `size = total`, and its future in `newdata` |
#' | A price or a promotion | `y ~ promotion`, and its future in `newdata` |
#' | Groups of unlike series | `pool = group`, one of the key's columns |
#' | A few long series, quickly | `members = "regression"` |
#' | To see how well it does | [renewal_cv()], and then `summary()` |
#' | Totals by region or week | [aggregate()][aggregate.renewal_forecast] |
#'
#' The first case in `vignette("cases")` goes through all the steps.
#'
#' @section To explain, by what the series looks like:
#' Each call is [renewal_fit()] with these arguments. Add `harmonics` for a
#' season, and covariates in a formula.
#'
#' | The series | The call | Then check |
#' | --- | --- | --- |
#' | Out of a total n | `size = n` | the note on overdispersion |
#' | The same, too variable | add `shock = TRUE` | [renewal_check()] |
#' | The same, in slow swings | add `latent = TRUE` | the posterior |
#' | Zeros and ones | `size = 1, order = 2` | `anova()` over orders |
#' | High and low in turn | `size = n`, order 1 or 2 | the ACF in `plot()` |
#' | No total, independent | `size = Inf, order = 0` | the dispersion |
#' | The same, too variable | add `shock = "gamma"` | the residuals' ACF |
#' | Epidemics, sales, drift | that and `feedback = TRUE` | [renewal_cv()] |
#' | A stock, such as patients | `size = Inf, order = 1` | the dispersion |
#' | Shut at unknown times | add `zeros = TRUE` | `anova()` |
#' | Shut, with no row then | `absent = "closed"` | the forecast's dates |
#' | Shut, with a 0 then | `shut = TRUE` | the note that names the times |
#' | Hidden if small, as "<5" | `count_range(y)` | [renewal_states()] |
#' | Cut off by a stock | `count_range(y, upper)` | [renewal_states()] |
#' | Before and after a change | a 0/1 covariate | [renewal_effect()] |
#' | An excess since some date | forecast from before | [renewal_effect()] |
#' | Many sites, one effect | `y ~ x + site, key = site` | each site's plot |
#' | Correlation that lasts | `lifetime = "pareto"` | [renewal_boot()] |
#'
#' @section Names that mislead:
#' **`marginal = "poisson"` is not Poisson regression,** and `"negbin"` is not
#' negative binomial regression. They draw the number of units afresh at each
#' time, take no covariates, and cannot be very persistent. Poisson regression
#' is `size = Inf, order = 0`, and [MASS::glm.nb()] is that with `shock =
#' "gamma"`.
#'
#' `order` is how many steps a unit remembers. It is 1 by default, so a plain
#' regression needs `order = 0`.
#'
#' @section Latent process or feedback:
#' Both let the mean wander. A latent process is unseen, and later counts tell
#' of it too. It suits counts out of a total. With no total its log-normal tail
#' can make a forecast's mean far larger than any count seen, most of all on
#' lumpy or new series. Feedback is known from the past counts, is quicker to
#' fit, and has no such tail. Either one widens the interval for a step or a
#' trend, as it should, since a wandering mean can mimic those.
#'
#' @section Last weeks that are incomplete:
#' A forecast takes counts that are still coming in for a fall in the level. If
#' you have the dates of the reports, or earlier versions of the table, give
#' them to [renewal_nowcast()]. If not, make the incomplete counts `NA`.
#'
#' @seealso [renewalts-model] for the equations, and [renewalts-data] for dates,
#'   gaps and keys.
#' @name renewalts-guide
NULL
