#' A forecast in the form that forecast hubs take
#'
#' The quantiles, and perhaps sample paths, as a table of hubverse model output.
#' Write it with `write.csv(row.names = FALSE)`.
#'
#' Horizons count days, weeks or months from `reference_date`, which is horizon
#' 0, for every series alike. A week's or a month's date is its last day. Weeks
#' that the data name, such as `"2025-W07"`, end six days after they begin. So
#' do weeks given by plain dates, if that puts their end on the weekday of
#' `reference_date`; otherwise those dates are taken to be their ends already.
#'
#' @param ahead A forecast of counts by the day, week or month, with an index.
#' @param target The hub's name for what is forecast.
#' @param reference_date The date of the round, as a `Date` or as text.
#' @param probs The probabilities of the quantiles; by default the usual 23.
#' @param samples The number of joint paths to add. Each has one
#'   `output_type_id` over all the horizons and locations. They have a seed of
#'   their own.
#' @param location The name of the place, for a forecast with no key. With a key
#'   it is the key's value, and several columns are joined by `"_"`.
#' @return A data frame of `reference_date`, `target`, `horizon`,
#'   `target_end_date`, `location`, `output_type`, `output_type_id` and `value`.
#' @examples
#' rain <- read.csv(system.file("extdata", "rain.csv", package = "renewalts"))
#' ahead <- renewal_forecast(seattle ~ 1, rain, 7, n.ahead = 2, index = week)
#' head(renewal_hub(ahead, "rainy days", ahead$index[1] + 6, location = "WA"))
#' @export
renewal_hub <- function(ahead, target, reference_date, probs = NULL,
                        samples = 0, location = "total") {
  x <- check_forecast(ahead, "ahead")
  target <- check_text(target, "target")
  if (missing(reference_date)) {
    stop_missing("reference_date", "the round's date")
  }
  times <- hub_times(x, check_date(reference_date, "reference_date"))
  probs <- sort(unique(check_scored_probs(probs)))
  samples <- check_count(samples, "samples", 0, 1e6)
  check_cells(
    8 * length(x$pred) * (length(probs) + samples), "samples", "The table"
  )
  values <- forecast_quantiles(x, probs)
  if (samples > 0) {
    x <- check_own_forecast(x, "ahead", "`samples`")
    values <- cbind(
      values, with_private_stream(path_drawer(x, samples)(seq_along(x$steps)))
    )
  }
  places <- if (is.null(x$key)) {
    rep(check_text(location, "location"), nrow(values))
  } else {
    do.call(paste, c(unname(as.list(x$key)), sep = "_"))
  }
  row <- rep(seq_len(nrow(values)), each = ncol(values))
  ids <- if (samples > 0) as.character(c(probs, seq_len(samples))) else probs
  data.frame(
    reference_date = times$reference, target = target,
    horizon = as.integer(times$horizon[row]), target_end_date = times$end[row],
    location = places[row],
    output_type = rep(c("quantile", "sample"), c(length(probs), samples)),
    output_type_id = ids, value = as.vector(t(values))
  )
}

check_text <- function(x, name) {
  if (missing(x)) stop_missing(name, "one string")
  if (!is.character(x) || length(x) != 1 || is.na(x)) {
    stop_argument(name, x, "one string")
  }
  x
}

check_date <- function(x, name) {
  date <- if (is.character(x)) as.Date(x, "%Y-%m-%d") else x
  if (!inherits(date, "Date") || length(date) != 1 || is.na(date)) {
    stop_argument(name, x, "one date, such as \"2025-01-18\"")
  }
  .Date(as.numeric(date))
}

# The `end` of each step, and its `horizon` from the `reference` date.
hub_times <- function(x, reference) {
  dated <- inherits(x$index, c(day_classes, year_classes))
  days <- function(index) calendar_ticks(list(unit = "day"), index)
  gaps <- if (dated) diff(days(c(x$history[[1]]$index, x$steps[[1]]$index)))
  step <- commonest(gaps[gaps > 0])
  if (!isTRUE(step %in% c(1, 7, 28:31))) {
    stop_data(
      "ahead", "has no dates by the day, week or month. Give `index` to ",
      "`renewal_forecast()`, or add its steps up with `aggregate(over = )`."
    )
  }
  end <- days(x$index)
  from <- as.numeric(reference)
  if (step == 7) {
    named <- inherits(x$index, "yearweek") ||
      any(
        c(x$about$calendar$reading, x$about$unit) %in%
          c(week_kinds, "week", "epiweek")
      )
    end <- end + 6 * (named | (end + 6 - from) %% 7 == 0)
  }
  monthly <- step > 28 || (step == 28 && length(unique(gaps)) > 1)
  if (monthly) end <- month_start(month_of(end) + 1) - 1
  list(
    reference = reference, end = .Date(end),
    horizon = if (monthly) {
      month_of(end) - month_of(from)
    } else {
      ceiling((end - from) / step)
    }
  )
}
