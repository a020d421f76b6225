# Takes the series of a keyed input apart: to set aside those at fault.

# The input without the series that this `fault` names. Their rows stay as empty
# ones, so that later messages keep the user's own row numbers. `failed` gains
# a row and a message for each series.
set_aside <- function(input, fault) {
  group <- key_groups(input)
  at_fault <- group[fault$rows]
  first <- which(!duplicated(at_fault) & !is.na(at_fault))
  rows <- which(group %in% at_fault[first])
  input$failed <- rbind(input$failed, data.frame(
    row = fault$rows[first], message = vapply(first, fault$words, "")
  ))
  input$empty <- sort(c(input$empty, rows))
  input$counts[rows] <- NA
  if (!is.null(input$ranges)) input$ranges[rows, ] <- NA
  if (length(input$size) == length(input$counts)) input$size[rows] <- NA
  if (length(input$empty) < length(input$counts)) {
    input["times"] <- list(fill_empty(input$times, input$empty))
  }
  input
}

# Whether an error from reading this keyed input names some of its series.
names_series <- function(error, input) {
  group <- key_groups(input)
  own <- if (is.null(error$among)) {
    TRUE
  } else {
    error$among == length(group) && error$argument != "newdata"
  }
  own && length(error$rows) > 0 && any(!is.na(group[error$rows]))
}

# One wrong date can make a whole table's calendar look irregular, so the series
# at fault are found by reading each one's times alone.
index_faults <- function(input, absent, weeks) {
  rows <- unname(split(seq_along(input$counts), key_groups(input)))
  times <- lapply(rows, function(own) input$times[own])
  first <- vctrs::vec_duplicate_id(lapply(times, unclass))
  messages <- character(length(rows))
  for (i in unique(first)) {
    group <- structure(rep(1L, length(times[[i]])), keyed = TRUE)
    messages[i] <- tryCatch(renewalts_error_data = conditionMessage, {
      suppressMessages(read_index(
        times[[i]], group, absent %||% "missing", input$times_name,
        weeks = weeks
      ))
      ""
    })
  }
  bad <- which(nzchar(messages[first]))
  list(
    rows = vapply(rows[bad], `[`, 0L, 1),
    words = function(k) paste("Among its own rows,", messages[first[bad[k]]])
  )
}

# The input with only these of its rows.
input_rows <- function(input, rows) {
  count <- length(input$counts)
  own <- function(x) if (NROW(x) == count) take_rows(x, rows) else x
  fields <- intersect(
    c("counts", "ranges", "size", "implied_size", "times", "keys"), names(input)
  )
  input[fields] <- lapply(input[fields], own)
  input["variables"] <- list(
    if (!is.null(input$variables)) lapply(input$variables, own)
  )
  input$given <- lapply(input$given, function(role) {
    if (!is.null(role)) replace(role, "value", list(lapply(role$value, own)))
  })
  input$empty <- input$failed <- NULL
  input
}
