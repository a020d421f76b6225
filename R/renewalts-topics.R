#' The model and its equations
#'
#' Units *renew* from time to time, and the series counts the renewals. This
#' page defines the model that [renewal_fit()] fits and [renewal_model()] and
#' [renewal_open()] build.
#'
#' @section The model:
#' At order p the state \eqn{N_t = (N_{t,0}, \dots, N_{t,p})} counts the units
#' by the steps since they last renewed, the last class holding p or more. The
#' count is \eqn{Y_t = N_{t,0}}. In a step, independently for each class,
#' \deqn{R_{t,j} \sim \mathrm{Binomial}(N_{t-1,j}, h_{t,j+1}), \qquad
#'   Y_t = \sum_{j=0}^p R_{t,j},}{R[t,j] ~ Binomial(N[t-1,j], h[t,j+1]),
#'   Y[t] = sum_j R[t,j],}
#' and the other units grow a step older. The hazards are
#' \deqn{\mathrm{logit}\, h_{t,j} = \mathrm{logit}\, h_j + \eta_t + e_t, \qquad
#'   e_t = \sigma Z_t + W_t.}{logit h[t,j] = logit h[j] + eta[t] + e[t],
#'   e[t] = sigma Z[t] + W[t].}
#' Here \eqn{\eta_t} is the sum of the covariates, harmonics and offset.
#' \eqn{\sigma} is the `shock`, and the \eqn{Z_t} are independent standard
#' normals. The *latent process* \eqn{W_t} is a stationary Gaussian AR(1), with
#' standard deviation `latent_sd` and coefficient `latent_ar`. Both are shared
#' by all units.
#'
#' * **A total that varies.** Before the step, units chosen uniformly leave if
#'   the total falls. If it rises, the newcomers have independent ages from the
#'   equilibrium under \eqn{\mathrm{logit}\, h_j + \eta_t}{logit h[j] + eta[t]}.
#' * **Excess zeros.** With probability `zeros`, independently at each time,
#'   nothing renews or arrives and every unit grows older.
#' * **A random level.** `level_sd` times a standard normal variable is added to
#'   \eqn{\eta_t} throughout a series, independently for each series. The
#'   likelihood of a series is then an integral over that variable.
#' * **No total.** There are p hazards, and a unit that outlives them is gone.
#'   Covariates move only the new units:
#'   \deqn{Y_t = \sum_{j=0}^{p-1} R_{t,j} + A_t, \qquad
#'   A_t \sim \mathrm{Poisson}(\lambda e^{\eta_t + e_t}),}{Y[t] = sum_j R[t,j] +
#'   A[t], A[t] ~ Poisson(lambda exp(eta[t] + e[t])),}
#'   where \eqn{\lambda} is `arrivals` and the hazards are moved by \eqn{e_t}
#'   alone. The exponential of a slope is then a long-run rate ratio. Order 0 is
#'   Poisson regression, and order p the INAR(p) of Alzaid and Al-Osh.
#'
#' @section Gamma shocks and feedback:
#' Both are for counts with no total, and multiply the mean of the arrivals
#' alone. Unlike a log-normal effect, neither has a far tail that can carry a
#' forecast's mean beyond the data.
#'
#' * **A gamma shock** is an independent gamma variable at each time, with mean
#'   1 and variance \eqn{v_t = \sigma^2}{v[t] = sigma^2}. The arrivals are then
#'   negative binomial, and order 0 is [MASS::glm.nb()] with
#'   \eqn{\theta = 1/\sigma^2}{theta = 1/sigma^2}. It goes with excess zeros,
#'   and at order 0 with a latent process.
#' * **Feedback** is the level \eqn{(1 + g A_t) / (1 + g B_t)}{(1 + g A[t]) /
#'   (1 + g B[t])}, where \eqn{g} is the square of `feedback_sd`. \eqn{A_t} sums
#'   the past counts and \eqn{B_t} their long-run means without feedback, each
#'   discounted by `feedback_decay` a step. This
#'   is the posterior mean of a gamma level, as in Harvey and Fernandes (1989).
#'   A gamma shock, even one of 0, then includes the level's own variance:
#'   \eqn{v_t = \sigma^2 + (1 + \sigma^2) g / (1 + g A_t)}{v[t] = sigma^2 +
#'   (1 + sigma^2) g / (1 + g A[t])}.
#' * **A missing count** enters \eqn{A_t} by its mean \eqn{\mu_t}{mu[t]}, the
#'   level times the long-run mean \eqn{m_t}. That leaves a variance \eqn{U_t}
#'   in \eqn{A_t}. With \eqn{w} the decay, \eqn{U_{t+1}}{U[t+1]} is
#'   \eqn{w^2 U_t} after a seen count, and after a missing one
#'   \deqn{w \left(w + \frac{2 g m_t}{1 + g B_t}\right) U_t + \mu_t +
#'   v_t \mu_t^2.}{w (w + 2 g m[t] / (1 + g B[t])) U[t] + mu[t] + v[t] mu[t]^2.}
#'   Under a gamma shock, \eqn{1 + v_t} is multiplied by
#'   \eqn{1 + g^2 U_t / (1 + g A_t)^2}. This rule matches two moments, and is
#'   not the exact sum over the missing count. Missing counts at the end of the
#'   data are simulated as steps of the forecast.
#'
#' At order 0 with a constant mean, feedback settles to the INGARCH(1, 1) of
#' Ferland, Latour and Oraichi (2006). A large \eqn{g} gives exponential
#' smoothing, a decay of 0 a regression on the last count, and a decay of 1 a
#' level that never forgets. Feedback goes with a gamma shock or none, and
#' with no other effect.
#'
#' @section The first time:
#' With `init = "stationary"`, \eqn{N_1} has the chain's stationary distribution
#' under the hazards of the first time. Without a shock that is multinomial,
#' with the probability of age j in proportion to the chance of living that
#' long.
#'
#' With `init = "frozen"`, the ages before the first step have the equilibrium
#' that the first time's hazards and arrivals, \eqn{e_1} included, would have if
#' they held for ever. That is multinomial, or with no total independent Poisson
#' given the first shock. It is the only start for a varying total, no total, a
#' latent process, excess zeros or a random level. The two starts agree at order
#' 0, and when there is no shock or latent process. Simulation and the
#' likelihood use the same start.
#'
#' @references
#' The construction and its ARMA form: Koshkin, S. and Cui, Y. (2011). Binomial
#' ARMA count series from renewal processes. \doi{10.48550/arXiv.1112.4554}
#'
#' Superposed renewals as a time series: Blight, P. A. (1989). Time series
#' formed from the superposition of discrete renewal processes. *Journal of
#' Applied Probability* 26, 189-195.
#'
#' Cui, Y. and Lund, R. (2009). A new look at time series of counts.
#' *Biometrika* 96, 781-792.
#'
#' Order 1 with a total: McKenzie, E. (1985). Some simple models for discrete
#' variate time series. *Water Resources Bulletin* 21, 645-650.
#'
#' No total: Alzaid, A. A. and Al-Osh, M. (1990). An integer-valued pth-order
#' autoregressive structure (INAR(p)) process. *Journal of Applied Probability*
#' 27, 314-324.
#'
#' Feedback: Harvey, A. C. and Fernandes, C. (1989). Time series models for
#' count or qualitative observations. *Journal of Business and Economic
#' Statistics* 7, 407-417.
#'
#' Ferland, R., Latour, A. and Oraichi, D. (2006). Integer-valued GARCH process.
#' *Journal of Time Series Analysis* 27, 923-942.
#'
#' A random number of units: Lund, R. and Livsey, J. (2016). Renewal-based count
#' time series. In *Handbook of Discrete-Valued Time Series*, CRC Press.
#'
#' Periodic lifetimes: Fralix, B., Livsey, J. and Lund, R. (2012). Renewal
#' sequences with periodic dynamics. *Probability in the Engineering and
#' Informational Sciences* 26, 1-15.
#' @name renewalts-model
NULL

#' The forms of input: dates, gaps, lags and several series
#'
#' This page describes the data that [renewal_forecast()], [renewal_fit()],
#' [renewal_select()] and [renewal_auto()] accept.
#'
#' @section Counts:
#' `y` may be a numeric or logical vector, digits held as text or as a factor, a
#' `ts`, `zoo` or `xts` series, a single column, or the result of `table()` or
#' `tapply()`. `NA` is a missing count and keeps its place in time.
#'
#' Counts, totals, covariates, offsets and `newdata` may also be `integer64`,
#' labelled by haven, a `difftime`, `units` or a one-column matrix. Values that
#' are declared missing are `NA`, and `newdata` is converted to the fitted
#' units.
#'
#' | A cell such as | Is |
#' | --- | --- |
#' | `1,101`, `1 101` | 1101 |
#' | `-2`, `-999` | missing, unless it is a late report |
#' | `n/a`, `#DIV/0!`, `NaN` | missing |
#' | `1101.4` | rounded, if that moves the counts by under 2% |
#' | `0.25`, `45.3` | refused in a column of proportions or percentages |
#' | `1.101` | refused if the point could group thousands |
#' | `<5` | refused outside [count_range()] |
#'
#' Each kind gives one message and one note for the table. A total that varies
#' may be 0. A count whose total is missing or smaller is missing too, unless
#' that is so for over a quarter of its series, which is an error. To forecast,
#' give the future totals.
#'
#' @section Running totals:
#' A series is a running total if it hardly ever falls, and is either smoother
#' than counts can be or wanders about its trend. That needs about 15 counts, or
#' 30 if they are large and uneven. A column named like `cum` or `cumulative`
#' needs only to rise. `running = TRUE` or `FALSE` settles the matter.
#'
#' Its increments are modelled, and a fall is a missing increment. Forecasts,
#' their sums, scores and effects are of the running total, which never falls. A
#' fit's fitted values, residuals and simulations are of the increments, as are
#' a monitor's charts. A total that starts again each year, or that has a finite
#' `size`, ranges or late reports, is refused: give the increments.
#'
#' @section Times:
#' `index` names the column of times. By default it is the table's column of
#' dates, passing over any that is constant within each series. Several are an
#' error unless they put the rows in the same order. A tsibble, a `zoo` or `xts`
#' series, and a `table` labelled by dates have their own times. The rows are
#' sorted by time, and a repeated time is an error. Results show the same times,
#' except that text becomes `Date`. With no times, the rows are consecutive, and
#' one that is the sum of others is an error.
#'
#' Rows that are wholly empty are left out, with a message. If the table has one
#' column, or no dates, an empty row between others is a missing count instead.
#'
#' An index may be `Date`, `POSIXct`, one of zoo's or tsibble's classes, numbers
#' such as years, or text and codes:
#'
#' | Unit | Spellings |
#' | --- | --- |
#' | Day | `2020-03-15`, `15/03/2020`, `03/15/2020`, `15 Mar 2020`, `20200315` |
#' | Week | `2020-W11`, `2020W11`, `202011` |
#' | Month | `2020-03`, `03/2020`, `Mar 2020`, `202003` |
#' | Quarter | `2020 Q1`, `Q1-2020` |
#'
#' `index = c(year, month)` joins a year with a month, quarter or week, which
#' are told apart by the second column's name or else its values.
#' `index = c(year, month, day)` works too.
#'
#' If dates can be read in two ways, as `03/04/2020` can, an error shows both
#' readings. Numbers that could be a spreadsheet's dates are an error too.
#' Months may be dated by any one day, their last day or their last business
#' day. A final month that is dated otherwise is partial, and its count is
#' missing. Weeks are ISO's, unless `weeks = "us"`, or the years that have a
#' week 53 in the data or in `newdata` show them to be US weeks.
#'
#' Clock times may cross daylight saving, also as text that ends in `CEST`,
#' `+0200` or `Europe/Berlin`, and daily harmonics follow the local clock. If
#' several zones share a short name, as with `IST`, the times are taken as
#' written and labelled UTC. Every gap between times must be a multiple of the
#' commonest gap, and at least a third of the times must have a row. The default
#' `period` is a year, or for times of day a day.
#'
#' @section Absent times:
#' A time with no row is a missing count, with a message. `absent = "zero"`
#' makes it 0, and `absent = "closed"` makes it no step at all, as for weekends.
#' If you leave `absent` out, an error asks for it in two cases:
#'
#' * The gaps look like closures. A series lacks the same hours, weekdays or
#'   months too often for chance. Hours and weekdays of `NA` count too.
#' * The gaps look like zeros. The table has next to none, and a series' gaps
#'   lie among small or lumpy counts. Any gap in a `table` counts.
#'
#' With closed times, the default period and one named as `"day"`, `"week"` or
#' `"year"` follow the calendar, so a holiday keeps its place in them. A period
#' given as a number counts rows instead, and there is a warning if closures
#' make it drift against the calendar.
#'
#' Times ahead follow the hours, weekdays or days of the month that each series
#' has lately had. If no such pattern explains three quarters of its times,
#' there is a warning that they are a guess; `newdata` can give them.
#'
#' At an inserted time, terms in the index alone are computed. A covariate that
#' the series share, such as a holiday, is taken from another series. Other
#' numbers are interpolated in a straight line and factors keep their last
#' value, with a note. A row whose exposure is 0 or missing, and whose count is
#' not above 0, is treated as such an absent time.
#'
#' @section Formulas:
#' A formula may use factors, transformations and `offset()`, and its response
#' may be `cbind(count, size - count)`. Covariates may not be missing or
#' aliased, and those that are time series are aligned by time.
#'
#' A term means in a forecast what it meant in the fit. `lag(x, k)` looks k
#' steps back within a series, and costs its first k rows. `seq_along()`,
#' `cumsum()` and `t - min(t)` continue, and terms in the index alone need no
#' `newdata`. A term that cannot be continued, such as `rank(x)`, is an error in
#' a forecast. With a lag of the count itself, forecasts reach only as far as
#' that is known, and the fit cannot be simulated or bootstrapped.
#'
#' @section Several series:
#' With `key`, each series is independent and has its own length and totals, and
#' all share the coefficients. To give each series its own level, put the key in
#' the formula as a factor, or add the random level `(1 | site)`, which also
#' sets the key. Results are data frames in long form that begin with the key.
#' For a separate model of each series, use [RENEWAL()]; to forecast many, use
#' [renewal_forecast()].
#'
#' A series runs from its first row to its last. With `absent = "zero"` it runs
#' to the end of the table, and in [renewal_forecast()] from its start as well;
#' `extend` changes that. In a table of results, a key that has the name of
#' another column, such as `origin`, becomes `key_origin`.
#'
#' Keys that differ only in case, spaces, a final full stop or Unicode form are
#' one series, under the commonest spelling, unless their times collide.
#'
#' A series may be the sum of others, as a nation is of its states. It is found
#' if it is within 10% of their sum and shares their noise. Subtotals are looked
#' for among up to 200 series, and within each key column. Such a series is
#' forecast, but is left out of every sum and overall effect, and of a fit,
#' whose likelihood would have its counts twice. If a table has the same cases
#' by age and also by region, their total alone is used.
#'
#' @section Later tables:
#' `newdata`, the counts that came and a monitor's counts are read as the data
#' were. Their keys may be spelt in other ways, and their column of dates may
#' have another name. It is an error if a table of counts has none of the data's
#' keys or none of the times wanted, if a time lies between two steps, or if a
#' counterfactual has a column that the data never had.
#'
#' @section Outliers:
#' A count, exposure or covariate is an outlier if it is one of at most three
#' that lie far from all the rest of its series, as a slip of the keyboard or a
#' code such as 9999 does. A high count is not an outlier if other series are
#' high at the same time, if it recurs each year, or if a covariate explains it.
#' Up to a tenth of the exposures or totals may be outliers, to 20 at most.
#' A fit keeps an outlier, and warns. [renewal_forecast()] takes a high count as
#' a spike that may come again, unless it is a freak in its pool. It leaves out
#' a freak, and the count at any other outlier, with a note.
#'
#' Values in `newdata` far from any in the data bring a
#' warning. An `offset()` that seems to lack its `log()` brings a warning, or an
#' error if it could not be a logarithm.
#'
#' @examples
#' file <- system.file("extdata", "rain-monthly.csv", package = "renewalts")
#' months <- read.csv(file)
#' fit <- renewal_fit(seattle ~ lag(new_york), months,
#'   size = days, index = month, harmonics = 1, shock = TRUE, order = 1
#' )
#' predict(fit, size = 31)
#' @name renewalts-data
NULL
