# Further starts for a latent process or feedback. Each has a strength
# (`latent_sd`, `feedback_sd`) and a memory (`latent_ar`, `feedback_decay`), and
# the likelihood can have several maxima in the memory. A model with neither
# effect gets no starts from here.

# The places in theta of its strength and its memory; NULL unless both are free.
memory_places <- function(search) {
  for (effect in memory_effects(search$problem$spec)) {
    places <- match(names(effect$parameters), search$box$names)
    if (!anyNA(places)) {
      return(places)
    }
  }
}

# Whether the strength's variance is below 4 / sqrt(n), a few standard errors of
# zero. The likelihood is then nearly flat in the memory, and its highest
# maximum could be at any value.
has_faint_memory <- function(search, theta) {
  j <- memory_places(search)
  !is.null(j) && theta[j[1]] < 4 / sqrt(sum(search$problem$observed))
}

# Evaluates the objective on a grid of memories, with the strength held at about
# one standard error above zero, and returns the three highest peaks as starts.
# Each value is in effect a score test of the effect at that memory.
scanned_starts <- function(search, theta) {
  if (!has_faint_memory(search, theta)) {
    return(NULL)
  }
  problem <- search$problem
  from <- to_coefficients(problem$space, theta)
  scan <- memory_effects(problem$spec)[[1]]$scan(
    sum(problem$observed), search$box$unit[memory_places(search)[1]]^2
  )
  starts <- lapply(scan, function(own) {
    to_theta(problem$space, replace(from, names(own), own))
  })
  values <- values_at(search$objective, starts)
  peaks <- which(diff(sign(diff(c(-Inf, values, -Inf)))) < 0)
  starts[utils::head(peaks[order(-values[peaks])], 3)]
}

# Starts with a memory of 0.995, for a profile likelihood. When a coefficient is
# held away from its estimate, a slowly drifting mean can absorb the misfit, and
# that maximum is far from the fit's own.
drifting_starts <- function(space, spec, theta) {
  values <- to_coefficients(space, theta)
  lapply(unname(memory_effects(spec)), function(effect) {
    own <- c(max(values[[effect$strength]], 0.15), 0.995)
    to_theta(space, replace(values, names(effect$parameters), own))
  })
}
