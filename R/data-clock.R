# Local clocks and daylight saving. A `clock` is what one shows, as seconds
# since it showed the start of 1970; an instant is the same for UTC.

clock_seconds <- function(instants, zone) {
  local <- as.POSIXlt(.POSIXct(instants, zone))
  86400 * as.numeric(as.Date(local)) + 3600 * local$hour + 60 * local$min +
    local$sec
}

# The inverse. A time that daylight saving skips becomes the hour after. One
# that it repeats is told by its zone's short name in `labels`, such as "cest".
clock_instants <- function(clock, zone, labels = "") {
  by_offset_at <- function(near) clock + near - clock_seconds(near, zone)
  before <- by_offset_at(clock - 86400)
  after <- by_offset_at(clock + 86400)
  fits <- clock_seconds(after, zone) == clock
  if (any(labels != "")) {
    fits <- fits & (labels == "" | labels == zone_labels(after, zone))
  }
  ifelse(fits, after, before)
}

zone_labels <- function(instants, zone) {
  tolower(format(.POSIXct(instants, zone), "%Z"))
}

# The date-times of a `clock` whose `marks` have each one's `offset` from UTC,
# or NA, and `label`, or "". Without a `zone`, the marks are looked for among
# the zones that R knows, so that harmonics and forecasts can follow it.
marked_times <- function(clock, marks, zone = NULL) {
  instants <- function(zone, rows = seq_along(clock)) {
    ifelse(
      is.na(marks$offset[rows]),
      clock_instants(clock[rows], zone, marks$label[rows]),
      clock[rows] - marks$offset[rows]
    )
  }
  agrees <- function(zone, rows = seq_along(clock)) {
    found <- instants(zone, rows)
    label <- marks$label[rows]
    all(
      clock_seconds(found, zone) == clock[rows],
      label == "" | label == zone_labels(found, zone)
    )
  }
  kinds <- which(!duplicated(paste(marks$offset, marks$label)))
  marked <- !marks$label %in% c("", "z", "utc") | !marks$offset %in% c(0, NA)
  if (is.null(zone) && (any(marked) || !is.null(marks$zone))) {
    known <- OlsonNames()
    # Of zones that agree, the user's own is best. Then comes one that claims no
    # more than the marks do: a fixed offset, or a zone like "CET" that names no
    # city. "EST5EDT" goes before "EST", which would never have a summer.
    known <- known[order(
      known != Sys.getenv("TZ"), !startsWith(known, "Etc/GMT"),
      grepl("/", known), !endsWith(known, "DT")
    )]
    zone <- known[tolower(known) %in% marks$zone][1]
    if (is.na(zone)) {
      zone <- Find(function(x) agrees(x, kinds) && agrees(x), known)
    }
  }
  .POSIXct(instants(zone %||% "UTC"), zone %||% "UTC")
}
