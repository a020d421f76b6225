# Tables of holidays. The dates of each country's come from the timeDate
# package.

# For each code of ?renewal_holidays: the `days`, as timeDate's function for
# each name, or for the few that it lacks a month and day or a single date; and
# how one at a weekend is given `in_lieu`, if it is. A holiday may have a first
# year, `since`, and a country a list of `all` its days off.
holiday_countries <- local({
  easter <- c(`Good Friday` = "GoodFriday", `Easter Monday` = "EasterMonday")
  ends <- c(`New Year's Day` = "NewYearsDay", `Christmas Day` = "ChristmasDay")
  boxing <- c(`Boxing Day` = "BoxingDay")
  may <- c(`Labour Day` = "LaborDay")
  whitsun <- c(`Ascension Day` = "Ascension", `Whit Monday` = "PentecostMonday")
  saints <- c(Assumption = "AssumptionOfMary", `All Saints' Day` = "AllSaints")
  list(
    CA = list(
      in_lieu = "next",
      days = c(
        ends, easter[1], boxing, `Victoria Day` = "CAVictoriaDay",
        `Canada Day` = "CACanadaDay", `Labour Day` = "CALabourDay",
        Thanksgiving = "CAThanksgivingDay",
        `Remembrance Day` = "CaRemembranceDay",
        `Truth and Reconciliation Day` = "09-30"
      ),
      since = c(`Truth and Reconciliation Day` = 2021)
    ),
    CH = list(
      days = c(
        ends, easter, boxing, may, whitsun,
        `National Day` = "CHConfederationDay"
      )
    ),
    DE = list(
      days = c(
        ends, easter, boxing, may, whitsun,
        `German Unity Day` = "DEGermanUnity", `Reformation Day` = "2017-10-31"
      ),
      since = c(`German Unity Day` = 1990)
    ),
    FR = list(
      days = c(
        ends, easter[2], may, whitsun, saints,
        `Victory Day` = "FRFetDeLaVictoire1945",
        `Bastille Day` = "FRBastilleDay", `Armistice Day` = "FRArmisticeDay"
      )
    ),
    GB = list(
      all = "holidayLONDON",
      in_lieu = "next", days = c(
        ends, easter, boxing,
        `Early May bank holiday` = "GBEarlyMayBankHoliday",
        `Spring bank holiday` = "GBSpringBankHoliday",
        `Summer bank holiday` = "GBSummerBankHoliday"
      )
    ),
    IT = list(
      days = c(
        ends, easter[2], boxing, may, saints, Epiphany = "Epiphany",
        `Liberation Day` = "ITLiberationDay",
        `Immaculate Conception` = "ITImmaculateConception",
        `Republic Day` = "06-02", `Saint Francis' Day` = "10-04"
      ),
      since = c(`Republic Day` = 2001, `Saint Francis' Day` = 2026)
    ),
    US = list(
      in_lieu = "nearest",
      days = c(
        ends, `Martin Luther King Day` = "USMLKingsBirthday",
        `Presidents' Day` = "USPresidentsDay", `Memorial Day` = "USMemorialDay",
        Juneteenth = "USJuneteenthNationalIndependenceDay",
        `Independence Day` = "USIndependenceDay", `Labor Day` = "USLaborDay",
        `Columbus Day` = "USColumbusDay", `Veterans Day` = "USVeteransDay",
        Thanksgiving = "USThanksgivingDay"
      ),
      since = c(`Martin Luther King Day` = 1986, Juneteenth = 2021)
    )
  )
})

# A day off in lieu has the name of its holiday, and then this.
in_lieu_suffix <- " (day off in lieu)"

holiday_names <- function(table) {
  sub(in_lieu_suffix, "", table$name, fixed = TRUE)
}

# The table of `date`, `name` and any other columns that `holidays` stands for.
# A code's table covers the years of these `days`, and one more at each end.
holiday_table <- function(holidays, days) {
  if (is_country_code(holidays)) {
    years <- month_of(range(days)) %/% 12
    table <- country_holidays(holidays, seq(years[1] - 1, years[2] + 1))
  } else if (is.data.frame(holidays)) {
    table <- given_holidays(holidays)
  } else if (length(holidays) > 0 &&
    (is.character(holidays) || inherits(holidays, time_classes))) {
    table <- given_holidays(data.frame(
      date = unname(holidays), name = names(holidays) %||% "Holiday"
    ))
  } else {
    stop_holidays(holidays)
  }
  `rownames<-`(table[order(table$date), , drop = FALSE], NULL)
}

is_country_code <- function(x) {
  is.character(x) && length(x) == 1 && !grepl("[0-9]", x)
}

stop_holidays <- function(holidays) {
  stop_argument(
    "holidays", holidays, paste0(
      "dates, a table of them, or one of the codes ",
      listing(names(holiday_countries), "\"", last = "or")
    ),
    paste(
      "For another place, give a table such as `data.frame(date =",
      "as.Date(\"2025-01-27\"), name = \"Australia Day\")`."
    )
  )
}

# Prophet calls the columns `ds` and `holiday`, and may give windows about them.
given_holidays <- function(table) {
  table <- as.data.frame(table)
  known <- c(ds = "date", holiday = "name")[names(table)]
  renamed <- !is.na(known) & !known %in% names(table)
  names(table)[renamed] <- known[renamed]
  if (!"date" %in% names(table) || nrow(table) == 0) stop_holidays(table)
  dates <- read_dates(table$date, "holidays")
  if (!is.object(dates)) stop_holidays(dates)
  table$date <- .Date(to_time_index(list(unit = "day"), dates))
  table$name <- as.character(table[["name"]] %||% "Holiday")
  table$name[is_blank(table$name)] <- "Holiday"
  window <- lapply(c("lower_window", "upper_window"), function(name) {
    check_numbers(table[[name]] %||% numeric(nrow(table)), name, -31, 31)
  })
  offset <- sequence(window[[2]] - window[[1]] + 1, window[[1]])
  rows <- rep(seq_len(nrow(table)), window[[2]] - window[[1]] + 1)
  table <- table[rows, , drop = FALSE]
  table$date <- table$date + offset
  table$name <- paste0(
    table$name, ifelse(offset == 0, "", sprintf(" %+d", offset))
  )
  others <- setdiff(names(table), c("lower_window", "upper_window"))
  table[union(c("date", "name"), others)]
}

# timeDate takes some milliseconds a holiday, and a backtest asks for the same
# years again and again.
holiday_cache <- new.env(parent = emptyenv())

country_holidays <- function(code, years) {
  country <- holiday_countries[[sub("^UK$", "GB", toupper(code))]] %||%
    stop_holidays(code)
  require_package("timeDate", "A code as `holidays`")
  label <- paste(code, years[1], length(years))
  holiday_cache[[label]] <- holiday_cache[[label]] %||%
    country_table(country, years)
  holiday_cache[[label]]
}

country_table <- function(country, years) {
  days_of <- function(name, since = NA) {
    own <- years[!(years < since) %in% TRUE]
    if (grepl("^[0-9]", name)) {
      dates <- if (nchar(name) == 5) sprintf("%d-%s", own, name) else name
      as.numeric(as.Date(dates[substr(dates, 1, 4) %in% own]))
    } else if (length(own) > 0) {
      as.numeric(as.Date(format(getExportedValue("timeDate", name)(own))))
    }
  }
  days <- Map(days_of, country$days, c(country$since, NA)[names(country$days)])
  name <- rep(names(days), lengths(days))
  day <- unlist(days, use.names = FALSE)
  weekends <- order(day)[weekday_of(sort(day)) >= 5]
  if (is.null(country$in_lieu)) weekends <- NULL
  for (k in weekends) {
    free <- day[k] + if (country$in_lieu == "next") 1:4 else c(-1, 1)
    day <- c(day, setdiff(free[weekday_of(free) < 5], day)[1])
    name <- c(name, paste0(name[k], in_lieu_suffix))
  }
  if (!is.null(country$all)) {
    # Some years move a bank holiday, or add one.
    all <- days_of(country$all)
    kept <- day %in% all | weekday_of(day) >= 5
    name <- c(
      name[kept], rep("Special bank holiday", length(setdiff(all, day)))
    )
    day <- c(day[kept], setdiff(all, day))
  }
  data.frame(date = .Date(day), name = name)
}

# Where times can be closed, the days of the holidays that are closed too: those
# whose name has had no row when its weekday was open, and those that are new if
# most others have had none.
closed_holidays <- function(table, calendar, time_index) {
  open <- unique(time_index_days(calendar, time_index))
  # A holiday of some series only does not close the calendar.
  table <- table[rowSums(!is.na(table[-(1:2)])) == 0, ]
  day <- as.numeric(table$date)
  name <- holiday_names(table)
  tried <- day > min(open) & day < max(open) &
    weekday_of(day) %in% weekday_of(open)
  closed <- tapply(!day[tried] %in% open, name[tried], mean)[name] > 0.5
  closed[is.na(closed)] <- isTRUE(mean(!day[tried] %in% open) > 0.5)
  day[closed & day > max(open)]
}
