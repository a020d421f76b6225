#' Count time series from superposed renewal processes
#'
#' The package forecasts, fits and simulates time series of counts. In its
#' model, independent units renew from time to time, and the series counts the
#' renewals. The number of units may be fixed, may vary, or may have no limit.
#'
#' A *lifetime* is the distribution of the wait between a unit's renewals. A
#' *model* adds the number of units, and a *fit* estimates a model from data.
#' Any function that takes a model also takes a fit.
#'
#' Begin with `vignette("renewalts", package = "renewalts")`. [renewalts-guide]
#' leads from a question to the call that answers it, [renewalts-model] has the
#' equations, and [renewalts-data] describes the forms of input.
#'
#' @section Forecast:
#' | Task | Functions |
#' | --- | --- |
#' | In one call | [renewal_forecast()] |
#' | From a fit | [predict()][predict.renewal_fit], [simulate()][renewal_sim] |
#' | From a posterior | [predict()][predict.renewal_posterior] |
#' | Read | [quantile()][quantile.renewal_forecast] |
#' | Draw or tabulate | [plot()][plot.renewal_forecast] |
#' | Add up, or draw paths | [aggregate()][aggregate.renewal_forecast] |
#' | Test | [renewal_cv()], [accuracy()][accuracy.renewal_forecast] |
#' | The next day | [update()][update.renewal_forecast] |
#' | With late reports | [renewal_nowcast()], [renewal_counts()] |
#' | With holidays | [renewal_holidays()] |
#' | Set against what came | [renewal_effect()], [renewal_monitor()] |
#' | Hand in | [renewal_hub()] |
#'
#' @section Explain:
#' | Task | Functions |
#' | --- | --- |
#' | Fit | [renewal_fit()], [update()][update.renewal_fit] |
#' | Choose | [renewal_auto()], [renewal_select()] |
#' | Compare | [anova()][anova.renewal_fit], [renewal_cv()] |
#' | Read | [summary()][summary.renewal_fit], [plot()][plot.renewal_fit] |
#' | Extract | [coef()][coef.renewal_fit], [tidy()][tidy.renewal_fit] |
#' | Check | [renewal_check()], [residuals()][residuals.renewal_fit] |
#' | Quantify | [renewal_posterior()], [renewal_effect()] |
#' | Without priors | [confint()][confint.renewal_fit], [renewal_boot()] |
#' | Look inside | [renewal_states()], [ranef()] |
#' | With counts such as "<5" | [count_range()] |
#' | Watch for outbreaks | [renewal_monitor()] |
#'
#' @section Design and simulate:
#' | Task | Functions |
#' | --- | --- |
#' | Give a lifetime | [lifetime_hazard()], [lifetime_pmf()] |
#' | By its family | [lifetime_nbinom()], [lifetime_weibull()] |
#' | With long memory | [lifetime_pareto()] |
#' | From an ARMA form | [lifetime_arma()], [lifetime_rational()] |
#' | By season | [lifetime_periodic()] |
#' | Use its distribution | [dlifetime()] and its kin, [renewal_prob()] |
#' | Make a series | [renewal_model()], [renewal_open()], [renewal_sim()] |
#' | Find probabilities | [drenewal()], [renewal_patterns()], [renewal_mgf()] |
#' | Find covariances | [renewal_acf()], [renewal_agf()], [renewal_spectrum()] |
#' | Find the ARMA form | [renewal_arma()], [confint()][coef.renewal_arma] |
#'
#' @section Other packages' tools:
#' | Package | What works on a fit |
#' | --- | --- |
#' | stats | `AIC`, `BIC`, `logLik`, `nobs`, `vcov`, `df.residual` |
#' | | `extractAIC`, `drop1`, `add1`, `step` |
#' | | `model.frame`, `model.matrix`, `tsdiag` |
#' | generics | `tidy`, `glance`, `augment` |
#' | forecast | `forecast`, `accuracy`, `checkresiduals` |
#' | fabletools | [RENEWAL()], a model for each series of a tsibble |
#' | posterior | `as_draws`, of a posterior |
#' | ggplot2 | `autoplot`, also of a forecast, a check or a model |
#' | car | `Anova`, `linearHypothesis`, `deltaMethod`, `vif` |
#' | emmeans | `emmeans`, `ref_grid` and what builds on them |
#' | lmtest | `coeftest`, `coefci`, `lrtest`, `waldtest` |
#' | multcomp | `glht`, `cftest` |
#'
#' [renewalts-tests] says what the last four packages' results mean here, and
#' what is refused. Two kinds of tool are not generic, so the package can
#' neither correct them nor make them stop:
#'
#' * A tool that is given `coef(fit)` or `formula(fit)` in place of the fit
#'   gives wrong results, as `emmeans::qdrg(formula, data, coef, vcov)` does.
#'   The coefficients begin with the hazards, not an intercept, and the slopes
#'   are for centred covariates.
#' * From forecast 8.21, `checkresiduals()` takes no degrees of freedom from its
#'   Ljung-Box test, which is then conservative. The test in [renewal_check()]
#'   has the right degrees of freedom.
#'
#' @section Progress:
#' Long work shows its progress in an interactive session.
#' `options(renewalts.progress = FALSE)` stops that.
#'
#' @section Example data:
#' The file `rain.csv` has the rainy days (any recorded precipitation) in
#' `seattle` and `new_york` for the 208 whole weeks from Sunday 1 January 2012,
#' each dated by its first day in `week`. `rain-monthly.csv` has them for
#' each `month` of 2012 to 2015, with its number of `days`. Both are derived
#' from the daily records of the US National Oceanic and Atmospheric
#' Administration, which are in the public domain, as distributed in the
#' vega-datasets collection. The script `scripts/rain.R` in the installed
#' package rebuilds them.
#'
#' @section Conditions:
#' Errors have the class `renewalts_error`, and one of these:
#'
#' | Class `renewalts_error_...` | Meaning |
#' | --- | --- |
#' | `argument` | An argument is missing, misspelt or out of range. |
#' | `data` | The series or covariates cannot be used as they are. |
#' | `no_lifetime` | The numbers given are not those of any lifetime. |
#' | `unsupported` | The function does not cover this kind of model. |
#' | `too_large` | The request is over a stated limit. |
#' | `numerical` | The answer cannot be found to working precision. |
#' | `worker` | A parallel worker died, or cannot load the package. |
#' | `damaged` | An object's fields have been altered. |
#'
#' Warnings have the class `renewalts_warning`, and messages
#' `renewalts_message`. A warning means that the numbers may be wrong. A
#' forecast, fit or monitor keeps its warnings about the data in its `notes`.
#'
#' @references Koshkin, S. and Cui, Y. (2011). Binomial ARMA count series from
#'   renewal processes. \doi{10.48550/arXiv.1112.4554}
#' @examples
#' plot(renewal_forecast(ldeaths, size = Inf, n.ahead = 12))
#' @keywords internal
#' @useDynLib renewalts, .registration = TRUE, .fixes = "C_"
#' @importFrom stats AIC BIC add1 anova coef confint df.residual drop1
#'   extractAIC fitted formula frequency logLik model.frame model.matrix nobs
#'   predict residuals simulate terms tsdiag update vcov
"_PACKAGE"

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
#' | How much stock? | a forecast | [aggregate()][aggregate.renewal_forecast] |
#' | Is there an outbreak? | a forecast | [renewal_monitor()] |
#' | Which model describes it? | one series, or several | [renewal_fit()] |
#' | Did a change matter? | one series, or several | `summary()` of that fit |
#' | How many counts did it avert? | that fit | [renewal_effect()] |
#' | How do I simulate an ARMA form? | none | [lifetime_arma()] |
#'
#' `vignette("cases")` works through most of these on real data, and
#' `vignette("performance")` shows how often their intervals and alarms hold.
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
#' A latent process and feedback both let the mean wander. The first suits
#' counts out of a total. The second suits counts with none, where it is quicker
#' and has the lighter tail.
#'
#' A model with long memory takes no covariates. Its swings can outlast a series
#' and pass for a trend in any other model; see `vignette("methods")`.
#'
#' @section To fit several series:
#' Name the series with `key`. They then share their coefficients, so say how
#' their levels differ.
#'
#' * If the covariate of interest changes within each series, use
#'   `y ~ x + factor(site)` with `key = site`.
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
