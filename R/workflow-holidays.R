#' Holidays
#'
#' `renewal_holidays()` gives the table that a country's code stands for: to
#' read, to add to, or to join to the data of a fit. Give a code, dates or such
#' a table to [renewal_forecast()] as `holidays`, and it learns what each
#' holiday does.
#'
#' @section Codes:
#' The dates come from the timeDate package, and are only as up to date as it
#' is. Its Japanese dates are not, so Japan has no code.
#'
#' | Code | Whose holidays |
#' | --- | --- |
#' | `"CA"` | Canada's, for federally regulated workers; not 30 September |
#' | `"CH"` | those of the canton of Zurich |
#' | `"DE"` | those that all Germany's states keep |
#' | `"FR"` | those of mainland France |
#' | `"GB"` | the bank holidays of England and Wales |
#' | `"IT"` | Italy's national ones; not Republic Day, on 2 June |
#' | `"US"` | the federal holidays of the United States |
#'
#' A holiday at a weekend keeps its date. In Canada and Britain the next free
#' weekday is then a day off in lieu, and in the United States the nearest
#' weekday is. Such a day has the holiday's name, followed by " (day off in
#' lieu)".
#'
#' @section What a forecast learns:
#' Each holiday's effect is shrunk toward that of all holidays, and each series'
#' toward its pool's. So one that has never been seen acts like the others.
#' [tidy()][tidy.renewal_forecast], `summary()` and `plot(type = "pattern")`
#' show the effects.
#'
#' By the hour or day, there are further effects for the working days before and
#' after, each holiday's bridge day before or after a weekend, the rest of a
#' long weekend, a day off in lieu, and a holiday that falls at a weekend. By
#' the week or month, the effects are for each working day lost in that step and
#' the steps beside it. A week that is dated on a Sunday or Monday is taken to
#' begin then, and any other to end on its date. With `absent = "closed"`, the
#' times ahead skip the holidays that have been closed before.
#'
#' @param holidays A country's code; a vector of dates, which may be named; or
#'   a table of `date`, `name` and any key columns. A row whose key is `NA` is
#'   for every series. Prophet's `ds`, `holiday`, `lower_window` and
#'   `upper_window` do too.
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
