# The methods that the forecaster can use. To add one, define it in a file of
# its own and name it here. A member has:
#   label        its name in words;
#   takes        which it can of counts out of a "total" and in "ranges";
#   parts        from a panel to the parts that it fits apart, each with the
#                numbers of its `series` and its own `panel`;
#   fit          from such a panel and the request, to whatever it needs below;
#   laws         from that and the panel, to a list of
#                  law      a row for each step of each series,
#                  fitted   the one-step means of the data,
#                and perhaps `notes`, `about`, `fits`, `engine` and `paths`;
#   errors       from the same, the origins that are `back` steps from the end
#                of each series' data, and each series' `steps` after those, to
#                the normal `score` and the `log_prob` of the counts that
#                followed. Each has a row for each step and a column for each
#                origin, and is NA where there was no count. Their `leverage`
#                is the number of things fitted to each time of the data.
# The first member in use leads: the others are weighed against it, and joint
# paths follow its errors.
forecast_members <- function() {
  list(regression = regression_member, model = model_member)
}

# A model takes tens of milliseconds, and adds little once a pool has more
# series than this to learn from.
most_modelled <- 10

chosen_members <- function(members, panel) {
  table <- forecast_members()
  open <- identical(panel$setup$spec$marginal, "open")
  ranges <- has_ranges(lapply(panel$future, `[[`, "past"))
  needs <- c(if (!open) "total", if (ranges) "ranges")
  able <- names(Filter(function(x) all(needs %in% x$takes), table))
  if (identical(members, "auto")) {
    few <- length(panel$future) <= most_modelled
    return(table[if (open && !few) able[1] else able])
  }
  if (!all(members %in% able)) {
    stop_argument(
      "members", members,
      paste(
        listing(able, "\""), "for counts",
        if (ranges) "in a range" else "with a total"
      ),
      paste0("Leave it out", if (!ranges) ", or use `size = Inf`", ".")
    )
  }
  table[members]
}

# The member's parts, each with the result of `task` on it.
run_parts <- function(member, panel, request, cl, task, ...) {
  parts <- member$parts(panel)
  request$input <- request$newdata <- NULL
  results <- run_tasks(
    lapply(parts, `[[`, "panel"), task, if (length(parts) > 1) cl, member,
    request, ..., progress = length(parts) > 1
  )
  Map(
    function(part, result) list(series = part$series, result = result), parts,
    results
  )
}
