# Local clocks and daylight saving. A `clock` is what one shows, as seconds
# since it showed the start of 1970; an instant is the same for UTC.

clock_seconds <- function(instants, zone) {
  local <- .POSIXct(instants, zone_name(zone))
  as.numeric(timechange::time_force_tz(local, "UTC"))
}

# The inverse. A time that daylight saving skips becomes the hour after. One
# that it repeats is the "post" or the "pre" of the two.
clock_instants <- function(clock, zone, repeated = "post") {
  as.numeric(timechange::time_force_tz(
    .POSIXct(clock, "UTC"), zone_name(zone), roll_dst = c("post", repeated)
  ))
}

# As "localtime", timechange reads the system's zone without asking noisily.
zone_name <- function(zone) {
  unnamed <- !any(nzchar(c(zone, Sys.getenv("TZ"))))
  if (unnamed && file.exists("/etc/localtime")) "localtime" else zone %||% ""
}

# The date-times of a `clock` whose `marks` are such as "+0200", "cest" or
# "europe/berlin". Harmonics and forecasts follow the `zone`, which by default
# is one that bears out every mark. A short name that several clocks share, as
# IST is, tells nothing, and the times are then taken as they are written.
marked_times <- function(clock, marks, zone = NULL) {
  marks <- captured(sub("^z$|^utc$", "+00", marks), paste0(
    "^(?:(?:utc|gmt)?(?<hours>[-+]\\d\\d?):?(?<minutes>\\d\\d)?)?",
    "\\W*(?<name>.*?)\\W*$"
  ))
  offset <- 3600 * as.numeric(marks$hours) + ifelse(
    startsWith(marks$hours, "-"), -60, 60
  ) * as.numeric(sub("^$", "0", marks$minutes))
  label <- sub(".*/.*", "", marks$name)
  shown <- function(x, zone) tolower(format(.POSIXct(x, zone), "%Z"))
  instants <- function(zone, rows = TRUE) {
    first <- clock_instants(clock[rows], zone, "pre")
    second <- clock_instants(clock[rows], zone)
    local <- ifelse(shown(first, zone) == label[rows], first, second)
    ifelse(is.na(offset[rows]), local, clock[rows] - offset[rows])
  }
  agrees <- function(zone, rows) {
    x <- instants(zone, rows)
    all(
      clock_seconds(x, zone) == clock[rows],
      label[rows] == "" | label[rows] == shown(x, zone)
    )
  }
  if (is.null(zone) && any(marks$name != "" | !offset %in% c(0, NA))) {
    # It is enough to try the times on either side of each change of mark.
    rows <- order(clock)
    runs <- rle(paste(offset, label)[rows])$lengths
    rows <- rows[c(cumsum(runs), cumsum(runs) - runs + 1)]
    zones <- OlsonNames()
    named <- zones[tolower(zones) %in% marks$name & grepl("/", zones)]
    zones <- Filter(
      function(x) agrees(x, rows), if (length(named) > 0) named else zones
    )
    # After the user's own, the best is one that names no city. "EST5EDT" goes
    # before "EST", which would never have a summer.
    zones <- zones[order(
      zones != Sys.getenv("TZ"), !startsWith(zones, "Etc/GMT"),
      grepl("/", zones), !endsWith(zones, "DT")
    )]
    if (length(unique(lapply(zones, instants, rows))) == 1) zone <- zones[1]
  }
  .POSIXct(instants(zone %||% "UTC"), zone %||% "UTC")
}
