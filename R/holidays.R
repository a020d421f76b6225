#' Holidays
#'
#' `renewal_holidays()` lists the holidays of a country. You can read the table,
#' add rows to it, or join it to the data of a fit. [renewal_forecast()] takes a
#' code, dates or such a table as `holidays`, and estimates the effect of each
#' holiday.
#'
#' @section Codes:
#' All but four of the dates come from the timeDate package, and are only as up
#' to date as it is. Japan has no code, since its list there is out of date.
#'
#' | Code | Whose holidays |
#' | --- | --- |
#' | `"CA"` | Canada's, for federally regulated workers |
#' | `"CH"` | those of the canton of Zurich |
#' | `"DE"` | those that all Germany's states keep |
#' | `"FR"` | those of mainland France |
#' | `"GB"` | the bank holidays of England and Wales |
#' | `"IT"` | Italy's national ones |
#' | `"US"` | the federal holidays of the United States |
#'
#' A holiday at a weekend keeps its date. In Canada and Britain the next free
#' weekday is then a day off in lieu, and in the United States the nearest
#' weekday is. Such a day has the holiday's name, followed by " (day off in
#' lieu)".
#'
#' @section What a forecast learns:
#' Each holiday's effect is shrunk toward that of all holidays, and each series'
#' effects toward those of its pool. A holiday that has not yet occurred in the
#' data gets the effect of a typical holiday. [tidy()][tidy.renewal_forecast],
#' `summary()` and `plot(type = "pattern")` show the effects.
#'
#' For hourly or daily counts, there are also effects for the working days
#' before and after a holiday, a working day between a holiday and a weekend,
#' the rest of a long weekend, a day off in lieu, and a holiday that falls at a
#' weekend.
#'
#' For weekly or monthly counts, the covariates are the working days lost in
#' that step and in the steps beside it, and whether the step has a holiday on
#' any day at all. So an event may be dated on any day of its week or month. A
#' week that is dated on a Sunday or Monday is taken to begin on that date, and
#' any other week to end on its date.
#'
#' A table of yearly holidays may begin after the data do. The earlier days on
#' which they may have fallen are then left out. It is an error if no holiday
#' falls at a time with a count, and some lie ahead.
#'
#' With `absent = "closed"`, the future times skip any holiday on which the
#' series was closed before.
#'
#' @param holidays A country's code; a vector of dates, which may be named; or a
#'   table of `date`, `name` and any key columns. A row whose key is `NA` is for
#'   every series. Prophet's `ds`, `holiday`, `lower_window` and `upper_window`
#'   are accepted too.
#' @param from,to The first and last dates.
#' @return A data frame of `date`, `name` and any key columns, in order of date.
#' @examplesIf requireNamespace("timeDate", quietly = TRUE)
#' renewal_holidays("GB", "2022-01-01", "2022-12-31")
#' @export
renewal_holidays <- function(holidays, from, to) {
  if (missing(holidays)) stop_missing("holidays", "a country's code")
  if (missing(from)) stop_missing("from", "the first date")
  if (missing(to)) stop_missing("to", "the last date")
  ends <- c(check_date(from, "from"), check_date(to, "to"))
  if (ends[2] < ends[1] || diff(as.numeric(ends)) > 366 * 500) {
    stop_argument("to", format(to), "from 0 to 500 years after `from`")
  }
  table <- holiday_table(holidays, as.numeric(ends))
  `rownames<-`(
    table[table$date >= ends[1] & table$date <= ends[2], , drop = FALSE], NULL
  )
}
