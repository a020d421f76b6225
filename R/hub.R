#' A forecast in the form that forecast hubs take
#'
#' The quantiles, and perhaps sample paths, as a table of hubverse model output.
#' Write it with `write.csv(row.names = FALSE)`.
#'
#' Horizons count days, weeks or months from `reference_date`, which is horizon
#' 0. A week's or a month's date is its last day. Weeks that the data name, such
#' as `"2025-W07"`, end six days after they begin. A week given by a plain date
#' also ends six days later, if that is the weekday of `reference_date`.
#' Otherwise the date is taken to be the end of the week.
#'
#' Every location has the same horizons, since late series are treated as for a
#' [total][aggregate.renewal_forecast]. A partial total is left out.
#'
#' @section The hub's checks:
#' A hub rejects a weekly file unless `target_end_date` is `reference_date` plus
#' seven days for each horizon, so there is a warning if the weeks end on
#' another weekday. Unless you give `horizons`, there is also a warning for
#' weeks that break the further rules of the CDC's FluSight hub: a
#' `reference_date` on a Saturday, and horizons from -1 to 3. Read FIPS codes as
#' text, since a hub wants `"01"` and not `"1"`.
#'
#' @param ahead A forecast of counts by the day, week or month, with an index.
#' @param target The hub's name for what is forecast.
#' @param reference_date The date of the round, as a `Date` or as text with the
#'   year first.
#' @param probs The probabilities of the quantiles; by default the usual 23.
#' @param samples The number of joint paths to add. Each has one
#'   `output_type_id` over all the horizons and locations. Their seed and ids
#'   come from the counts, locations, target and date. So a call repeats
#'   exactly, and the files of different calls can be bound into one.
#' @param location The name of the place, for a forecast with no key. With a key
#'   it is the key's value, and several columns are joined by `"_"`. Two series
#'   may not share one.
#' @param horizons The horizons that your hub takes. Others are left out, and
#'   there is a warning if the forecast does not reach one.
#' @inheritParams plot.renewal_forecast
#' @return A data frame of `reference_date`, `target`, `horizon`,
#'   `target_end_date`, `location`, `output_type`, `output_type_id` and `value`.
#' @examples
#' rain <- read.csv(system.file("extdata", "rain.csv", package = "renewalts"))
#' ahead <- renewal_forecast(seattle ~ 1, rain, 7, n.ahead = 2, index = week)
#' first <- ahead$index[1] + 6
#' rows <- renewal_hub(
#'   ahead, "rainy days", first, location = "WA", horizons = 0:1
#' )
#' head(rows)
#' @export
renewal_hub <- function(ahead, target, reference_date, probs = NULL,
                        samples = 0, location = "total", horizons = NULL,
                        share = FALSE) {
  x <- check_forecast(ahead, "ahead")
  target <- check_text(target, "target")
  if (missing(reference_date)) {
    stop_missing("reference_date", "the round's date")
  }
  reference <- check_date(reference_date, "reference_date")
  probs <- sort(unique(check_scored_probs(probs)))
  samples <- check_count(samples, "samples", 0, 1e6)
  check_cells(
    8 * length(x$pred) * (length(probs) + samples), "samples", "The table"
  )
  x <- aligned_forecast(x)
  denominator <- on_scale(x, share)$denominator %||% 1
  times <- hub_times(x, reference)
  places <- if (is.null(x$key)) {
    rep(check_text(location, "location"), length(x$pred))
  } else {
    hub_locations(x$key)
  }
  kept <- hub_rows(x, times, places, horizons)
  values <- forecast_quantiles(x, probs)
  ids <- probs
  if (samples > 0) {
    x <- check_joint_forecast(x, "ahead", "`samples`")
    drawn <- with_hashed_stream(
      c(as.numeric(reference), x$x), enc2utf8(c(target, unique(places))),
      list(
        paths = path_drawer(x, samples)(seq_along(x$steps)),
        call = paste(sample(letters, 7, TRUE), collapse = "")
      )
    )
    values <- cbind(values, drawn$paths)
    # A hub takes equal ids for one joint draw, and allows 15 characters.
    ids <- c(probs, sprintf("%s%d", drawn$call, seq_len(samples)))
  }
  values <- values / denominator
  row <- rep(kept, each = ncol(values))
  data.frame(
    reference_date = reference, target = target,
    horizon = as.integer(times$horizon[row]), target_end_date = times$end[row],
    location = places[row],
    output_type = rep(c("quantile", "sample"), c(length(probs), samples)),
    output_type_id = ids, value = as.vector(t(values[kept, , drop = FALSE]))
  )
}

hub_locations <- function(key) {
  places <- key_codes(key, "_")
  shared <- places[duplicated(places) & !duplicated(row_groups(key))]
  if (length(shared) > 0) {
    stop_data(
      "ahead", "has two series whose keys join to the location ",
      describe(shared[1]), ". Give them one key column that tells them apart."
    )
  }
  places
}

# The rows of the forecast that go in the file, with a warning for each thing
# that is left out of it or that a hub would reject.
hub_rows <- function(x, times, places, horizons) {
  wanted <- times$horizon %in% if (is.null(horizons)) {
    times$horizon
  } else {
    horizons <- check_numbers(horizons, "horizons")
  }
  partial <- wanted & (x$partial %||% FALSE)
  kept <- which(wanted & !partial)
  if (length(kept) == 0) {
    stop_data(
      "ahead", "has no whole total or count at the horizons wanted. Its ",
      "horizons are ", few(unique(times$horizon), 6, 8), if (any(partial)) {
        ", and it is partial there; see its `notes`, or forecast further ahead."
      } else {
        ". Check `reference_date`, or forecast further ahead."
      }
    )
  }
  if (any(partial)) {
    warn(
      "partial", "The file leaves out ", counted(sum(partial), "partial total"),
      ", such as that for ", format(times$end[partial][1]), "."
    )
  }
  if (!is_total(x) && !is.null(x$key)) {
    with_omissions_noted(x, "the file", "the file lacks them")
    if (NROW(x$about$ended) %in% seq_along(x$steps)) {
      warn(
        "ended", "The file leaves out the series that have ended: ",
        few_keys(x$about$ended), "."
      )
    }
  }
  if (times$step == 7) check_hub_weeks(times, kept, is.null(horizons), x)
  check_hub_horizons(times$horizon[wanted], places[wanted], horizons)
  kept
}

# The rules of FluSight, from its hub-config/tasks.json.
flusight <- list(weekday = "Saturday", horizons = -1:3)

weekday_name <- function(date) {
  weekday_names[weekday_of(as.numeric(date)) + 1]
}

check_hub_weeks <- function(times, kept, usual, x) {
  days <- weekday_name(c(times$reference, times$end[kept]))
  other <- setdiff(days, days[1])
  outside <- setdiff(times$horizon[kept], flusight$horizons)
  if (length(other) > 0) {
    warn(
      "hub", "The weeks are dated on a ", other[1],
      ", and `reference_date` is ",
      "a ", days[1], ". A hub rejects a `target_end_date` that is not a whole ",
      "number of weeks from it. ",
      if (identical(x$about$unit, "week")) {
        "For weeks that end on a Saturday, add up with `over = \"epiweek\"`."
      } else if (any(x$calendar$reading %in% week_kinds)) {
        "For weeks that end on a Saturday, forecast with `weeks = \"us\"`."
      } else {
        "Date each week by its last day, on the hub's weekday."
      }
    )
  } else if (usual && (days[1] != flusight$weekday || length(outside) > 0)) {
    warn(
      "hub", "FluSight would reject this file: ", listing(quote = "", c(
        if (days[1] != flusight$weekday) {
          paste0("`reference_date` is a ", days[1], " and not a Saturday")
        },
        if (length(outside) > 0) {
          paste("it takes horizons -1 to 3, and not", few(sort(outside), 4, 6))
        }
      )), ". Give the `horizons` that your hub takes."
    )
  }
}

# Every place should have all the horizons that are `wanted`, or that any has.
check_hub_horizons <- function(horizon, places, wanted) {
  wanted <- unique(wanted %||% horizon)
  own <- split(horizon, match(places, unique(places)))
  short <- which(lengths(own) < length(wanted))
  if (length(short) > 0) {
    warn(
      "hub", "The file lacks horizon ",
      few(sort(setdiff(wanted, own[[short[1]]])), 4, 6), " for ",
      few_keys(list(unique(places)[short]), 3), ". Check `reference_date`, ",
      "and that the forecast has those times for every series."
    )
  }
}

check_text <- function(x, name) {
  if (missing(x)) stop_missing(name, "one string")
  if (!is.character(x) || length(x) != 1 || is.na(x)) {
    stop_argument(name, x, "one string")
  }
  x
}

check_date <- function(x, name) {
  date <- if (is.character(x)) {
    as.Date(replace(x, !grepl("^[0-9]{4}-[0-9]+-[0-9]+$", x), NA), "%Y-%m-%d")
  } else if (inherits(x, "POSIXt")) {
    as.Date(as.POSIXlt(x))
  } else {
    x
  }
  if (!inherits(date, "Date") || length(date) != 1 || !is.finite(date)) {
    stop_argument(name, x, "one date, such as \"2025-01-18\"")
  }
  .Date(floor(as.numeric(date)))
}

# The day of each time of an index; NULL if its times are not dates.
index_days <- function(index) {
  if (inherits(index, time_classes)) to_time_index(list(unit = "day"), index)
}

# The `end` of each step, its `horizon` from the `reference` date, and the usual
# days in a `step`.
hub_times <- function(x, reference) {
  # A period that has begun is both the last of the past and the first ahead.
  past <- index_days(x$history[[1]]$index)
  ahead <- index_days(x$steps[[1]]$index)
  begun <- !is.null(x$about$unit) & past %in% ahead
  gaps <- diff(c(past[!begun], ahead, numeric()))
  step <- if (all(gaps > 0)) commonest(gaps)
  if (!isTRUE(step %in% c(1, 7, 28:31))) {
    stop_data(
      "ahead", "has no dates by the day, week or month. Give `index` to ",
      "`renewal_forecast()`, or add its steps up with `aggregate(over = )`."
    )
  }
  end <- index_days(x$index)
  from <- as.numeric(reference)
  if (step == 7) {
    named <- inherits(x$index, "yearweek") ||
      any(
        c(x$calendar$reading, x$about$unit) %in%
          c(week_kinds, "week", "epiweek")
      )
    end <- end + 6 * (named | (end + 6 - from) %% 7 == 0)
  }
  monthly <- step > 28 || (step == 28 && length(unique(gaps)) > 1)
  if (monthly) end <- month_start(month_of(end) + 1) - 1
  list(
    reference = reference, end = .Date(end), step = step,
    horizon = if (monthly) {
      month_of(end) - month_of(from)
    } else {
      ceiling((end - from) / step)
    }
  )
}
