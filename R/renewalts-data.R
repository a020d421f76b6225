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
#' units. Counts such as `"<5"` go in [count_range()]. Counts that look like
#' running totals get a note.
#'
#' A total that varies may be 0. It may be missing only where the count is
#' missing too, and the last known total is then used. To forecast, give the
#' future totals.
#'
#' @section Times:
#' `index` names the column of times. A tsibble, a `zoo` or `xts` series, and a
#' `table` labelled by dates have their own times. The rows are sorted by time,
#' and a repeated time is an error. Results show the same times, except that
#' text becomes `Date`. Without an index the rows are taken as consecutive
#' times, and there is a warning if a date column shows that they are not.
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
#' readings. Months may be dated by any one day, their last day or their last
#' business day, and the final one may be partial. Weeks are ISO's, unless
#' `weeks = "us"`, or the years that have a week 53 in the data or in `newdata`
#' show them to be US weeks. Clock times may cross daylight saving, also as text
#' that ends in `CEST`, `+0200` or `Europe/Berlin`, and daily harmonics follow
#' the local clock. Every gap between times must be a multiple of the commonest
#' gap, and at least a third of the times must have a row. The default `period`
#' is a year, or for times of day a day.
#'
#' @section Absent times:
#' A time with no row is a missing count, with a message. `absent = "zero"`
#' makes it 0, and `absent = "closed"` makes it no step at all, as for weekends.
#' If you leave `absent` out, there is a warning when the absent times recur
#' each week or day, which suggests closures. There is also one when the
#' smallest count is 1, 2 or 3, which suggests that zeros have no row. A `table`
#' with absent times needs `absent`.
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
#' There is a warning if a weekday or hour has rows but never a count, as in a
#' table of days that is filled in once a week.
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
#' A series runs from its first row to its last. If zeros have no row, a product
#' that has not sold lately seems to end early. There is then a warning, and
#' `extend` fills each series out to the ends of the table. There are also
#' warnings for keys that differ only in spaces or case, and for a row or series
#' that is the sum of others. In a table of results, a key that has the name of
#' another column, such as `origin`, becomes `key_origin`.
#'
#' @section Outliers:
#' A count, exposure or covariate is an outlier if it is one of at most three
#' that lie far from all the rest of its series, as a slip of the keyboard or a
#' code such as 9999 does. A high count is not an outlier if other series are
#' high at the same time, if it recurs each year, or if a covariate explains it.
#' [renewal_forecast()] leaves the count at that time out, with a note. A fit
#' keeps it, and warns. Values in `newdata` far from any in the data bring a
#' warning. An `offset()` that seems to lack its `log()` brings a warning, or an
#' error if it could not be a logarithm.
#'
#' @examples
#' file <- system.file("extdata", "rain-monthly.csv", package = "renewalts")
#' months <- read.csv(file)
#' fit <- renewal_fit(seattle ~ lag(new_york), months,
#'   size = days, index = month, harmonics = 1, shock = TRUE
#' )
#' predict(fit, size = 31)
#' @name renewalts-data
NULL
