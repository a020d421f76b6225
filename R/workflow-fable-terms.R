# The terms trend(), season() and fourier() of fabletools' formulas. The last
# two become functions of the index, so that they follow the calendar through
# gaps, holidays and forecasts.

with_fable_terms <- function(formula, data, absent) {
  specials <- c("trend", "season", "fourier")
  if (!any(specials %in% called_functions(formula[[3]]))) {
    return(formula)
  }
  index <- as.name(attr(data, "index"))
  times <- data[[index]]
  calendar <- read_index(times, rep(1, length(times)), absent, "index")$calendar
  steps_in <- function(period, choose) {
    cycles <- calendar_cycles(calendar)
    if (is.null(period)) {
      if (!any(cycles >= 2)) {
        stop_missing("period", "the steps in a season, as the index has none")
      }
      return(choose(cycles[cycles >= 2]))
    }
    if (is_one_of(period, names(cycles))) {
      return(cycles[[period]])
    }
    period <- unname(fabletools::get_frequencies(period, data))
    check_number(period, "period", 2)
  }
  counts <- count_expression(formula)
  writers <- list(
    trend = function(knots = NULL, origin = NULL) {
      line <- call("seq_along", counts)
      if (is.null(knots)) {
        return(line)
      }
      after <- open_steps(calendar, time_index_like(calendar, knots, "knots"))
      call("(", call("+", line, call("knots", index, after)))
    },
    season = function(period = NULL) {
      call("season", index, steps_in(period, min))
    },
    fourier = function(period = NULL, K, origin = NULL) { # nolint
      period <- steps_in(period, max)
      call("fourier", index, period, check_count(K, "K", 1, period / 2))
    }
  )
  rewrite <- function(x) {
    if (is_call_to(x, specials)) {
      in_data("formula", eval(x, writers, environment(formula)))
    } else if (is.call(x)) {
      map_calls(x, rewrite)
    } else {
      x
    }
  }
  formula[[3]] <- rewrite(formula[[3]])
  environment(formula) <- list2env(
    calendar_terms(calendar),
    parent = environment(formula)
  )
  formula
}

# The functions that those terms call. They hold nothing but the calendar, since
# a fit keeps them.
calendar_terms <- function(calendar) {
  force(calendar)
  steps <- function(index, period = 0) {
    time_index <- to_time_index(calendar, index)
    open_steps(calendar, time_index, phase_cycle(calendar, period))
  }
  list(
    knots = function(index, after) pmax(outer(steps(index), after, `-`), 0),
    season = function(index, period) {
      # A year's odd days go to its last week.
      place <- pmin(floor(steps(index, period) %% period) + 1, round(period))
      factor(place, seq_len(round(period)))
    },
    fourier = function(index, period, pairs) {
      design <- list(harmonics = pairs, period = period)
      design_columns(design, list(phase = floor(steps(index, period))), NULL)
    }
  )
}
