# Disables each safeguard and special path in turn, in a copy of the package,
# and says whether a test or a benchmark case notices. One that nothing notices
# needs a case, or should go. An argument picks some by a regular expression.

# `from` becomes `to` in `file`. Then the `tests` that match should fail, or the
# `case` of inst/bench/paths.R that matches should need more instructions.
mutant <- function(file, from, to, tests = NULL, case = NULL) {
  as.list(environment())
}

mutants <- list(
  `limit on widening` = mutant(
    "src/forecast/regression.c", "#define MOST_WIDENING 2",
    "#define MOST_WIDENING 1e9", "pool"
  ),
  `demand: spikes` = mutant(
    "src/forecast/spikes.c", "#define LEAST_SPIKES 3",
    "#define LEAST_SPIKES 1e9", "demand"
  ),
  `demand: freaks` = mutant(
    "R/forecaster-spikes.R", "c(ratio = 5,", "c(ratio = Inf,", "demand"
  ),
  `demand: restarts` = mutant(
    "src/forecast/shift.c", "#define LIMIT 9", "#define LIMIT 1e9", "demand"
  ),
  `demand: imputed ranges` = mutant(
    "src/forecast/ranges.c", "#define ROUNDS 12", "#define ROUNDS 0", "demand"
  ),
  `demand: the total's own forecast` = mutant(
    "R/forecaster-dependence.R", "widening^2 * pmax", "0 * pmax", "demand"
  ),
  `damping a model's past trend` = mutant(
    "R/forecaster-model.R", "is.null(trend) ||", "TRUE ||", "pool"
  ),
  `counting the rarer outcome` = mutant(
    "R/forecaster-pool.R", "sign(lead[lead != 0][1])", "1", "shares"
  ),
  `restated versions` = mutant(
    "R/forecaster-delays.R", "share = 0.25", "share = Inf", "nowcast"
  ),
  `reports that have stopped` = mutant(
    "R/forecaster-delays.R", "several = 4", "several = Inf", "nowcast"
  ),
  `closed form given a level` = mutant(
    "src/filter/level_counts.c", "if (!direct)", "if (true)",
    case = "random level"
  ),
  `new nodes for a narrowed level` = mutant(
    "src/filter/level_mix.c", "(most > MOST_WEIGHT)", "(false)", "level"
  ),
  `second mode of a level` = mutant(
    "src/filter/level.c", "lead > 0 ? lead", "false ? lead", "level"
  ),
  `nodes too far apart to mix` = mutant(
    "src/filter/level_mix.c", "error < MOST_ERROR", "true", "level"
  ),
  `edges of windows` = mutant(
    "src/filter/markov.c", "weight * part->edge", "0", "search"
  ),
  `edges of latent grids` = mutant(
    "src/filter/backward.c", "s->grid.sd > 0 && !cx", "false && !cx",
    "search"
  ),
  `bound at extreme hazards` = mutant(
    "src/filter/filter.c", "verify && extreme", "false", "search"
  ),
  `second mode after a gap` = mutant(
    "src/filter/filter.c", "|| may_hide_mode(cx, t)", "", "gaps"
  ),
  `multimodal walk` = mutant(
    "src/filter/walk.c", "= is_multimodal(cx, x->step)", "= false", "search"
  ),
  `grid of counts` = mutant(
    "src/filter/count_grid.c", "cx->order != 1", "true",
    case = "one count"
  ),
  `matrix within a gap` = mutant(
    "src/filter/gap.c", "return s->in.counts", "return false",
    case = "6 counts near 5,000"
  ),
  `that matrix on whole counts` = mutant(
    "src/filter/count_grid.c", "> 2 * LEAST_SMOOTH_COUNT", "< 0",
    case = "out of 140"
  ),
  `mixture for a narrow range` = mutant(
    "src/filter/range.c", "- y.lo < MOST_MIXED", "- y.lo < 0", case = "under 5"
  ),
  `cut for a wide range` = mutant(
    "src/filter/range.c", "#define MOST_MIXED 16", "#define MOST_MIXED 256",
    case = "from 25"
  ),
  `trimming light laws` = mutant(
    "src/filter/distributions.c", "log_weight < 0", "false",
    case = "6 counts near 500"
  ),
  `matrix for the stationary law` = mutant(
    "src/filter/matrix.c", "entries > MOST_ENTRIES", "true",
    case = "size 12"
  ),
  `reversed line at order 2` = mutant(
    "src/filter/regroup.c", "cx->order == 2", "false",
    case = "size 100$"
  ),
  `concave latent kernel` = mutant(
    "src/filter/kernel.c", ".concave = true", ".concave = false",
    case = "Latent fit"
  ),
  `normal latent kernel` = mutant(
    "src/filter/filter.c", "latent && !prunes", "false",
    case = "slow latent"
  ),
  `multistart with the frozen start` = mutant(
    "R/engine-costs.R", "c(1, 2, 4, 8)[", "return(0) + c(1, 2, 4, 8)[", "search"
  ),
  `scan along a memory` = mutant(
    "R/estimator-multistart.R", "!has_faint_memory(search, theta)", "TRUE",
    "search"
  ),
  `drifting start of a profile` = mutant(
    "R/estimator-multistart.R", "unname(memory_effects(spec))", "list()",
    "search"
  ),
  `other maxima of a refit` = mutant(
    "R/estimator-restart.R", "lapply(restart$maxima,", "lapply(list(),",
    "search"
  ),
  `search again if understated` = mutant(
    "R/estimator-exact.R", "is_understated(problem, estimate))", "FALSE)",
    "fit-exact|wider-fit"
  ),
  `stall at the top` = mutant(
    "R/estimator-local.R", "|| has_stalled_at_top(point, local)", "", "search"
  ),
  `early stop near a known maximum` = mutant(
    "R/estimator-multistart.R", "nears_any(search, point, known)", "FALSE",
    case = "size 7"
  ),
  `screening by the surrogate` = mutant(
    "R/estimator-multistart.R", "!is.null(surrogate)", "FALSE",
    case = "size 60"
  ),
  `surrogate first` = mutant(
    "R/engine-costs.R", "surrogate_ratio = 20", "surrogate_ratio = Inf",
    case = "size 1000"
  ),
  `differences along axes` = mutant(
    "R/estimator-exact.R", "all(analytic, narrow,", "all(FALSE,",
    case = "size 1000"
  ),
  `rough objective across gaps` = mutant(
    "R/estimator-objective.R", "least_stretch <- 25", "least_stretch <- Inf",
    case = "two runs"
  ),
  `last step of a dear refit` = mutant(
    "R/engine-costs.R", "dear_refit = 5e6", "dear_refit = Inf",
    case = "Rolling"
  ),
  `levels of series` = mutant(
    "R/table-constants.R", "least_constants <- 5", "least_constants <- Inf",
    case = "each of 60"
  ),
  `ceiling on the level` = mutant(
    "R/forecaster-model-fit.R", "any(excess > 0)", "FALSE", "forecaster"
  ),
  `members compared over the horizon` = mutant(
    "R/forecaster-members.R", "compared && steps > 1", "FALSE", "pool"
  ),
  `narrow laws` = mutant(
    "src/forecast/regression.c", "(1 - underdispersion)", "0 * underdispersion",
    "pool"
  ),
  `drift of the level` = mutant(
    "src/forecast/rows.c", "#define DRIFT_SCALE 3", "#define DRIFT_SCALE 0",
    "pool"
  ),
  `weeks from Sunday` = mutant(
    "R/times-text.R", "= dates(4)", "= dates(3)", "calendar"
  )
)

# A path earns its lines if its case needs this many times the instructions
# without it.
least_slowdown <- 1.1

if (!nzchar(Sys.which("valgrind"))) stop("This needs valgrind.")
home <- tempfile("mutate")
package <- file.path(home, "source")
sound <- file.path(home, "sound")
for (folder in c(package, sound)) dir.create(folder, recursive = TRUE)
invisible(file.copy(
  c("DESCRIPTION", "NAMESPACE", "R", "src", "inst"), package,
  recursive = TRUE
))
Sys.setenv(
  R_LIBS = paste(c(home, .libPaths()), collapse = ":"), NOT_CRAN = "true"
)

run <- function(command, ...) {
  suppressWarnings(
    system2(file.path(R.home("bin"), command), shQuote(c(...)), TRUE, TRUE)
  )
}

install <- function(into) {
  log <- run("R", "CMD", "INSTALL", "--no-docs", "-l", into, package)
  if (!is.null(attr(log, "status"))) stop(paste(log, collapse = "\n"))
}

# The instructions that R runs for a case, by valgrind's count. Unlike a time,
# that is the same however busy the machine is.
case_instructions <- function(from, pattern) {
  counts <- vapply(c("", "invisible(case$ours())"), function(last) {
    script <- file.path(home, "case.R")
    writeLines(c(
      paste0(".libPaths(c(", deparse(from), ", .libPaths()))"),
      "source('inst/bench/common.R'); source('inst/bench/paths.R')",
      "cases <- path_cases()",
      paste0("case <- cases[[grep('", pattern, "', names(cases))]]"), last
    ), script)
    log <- run(
      "R", "-d",
      paste(
        "valgrind --tool=cachegrind --cache-sim=no",
        "--cachegrind-out-file=/dev/null"
      ),
      "--no-echo", "-f", script
    )
    count <- sub(".*: *", "", grep("I +refs", log, value = TRUE))
    if (length(count) == 0) stop(paste(log, collapse = "\n"))
    as.numeric(gsub(",", "", count[length(count)]))
  }, 0)
  diff(counts)
}

slowdown <- function(pattern) {
  case_instructions(home, pattern) / case_instructions(sound, pattern)
}

verdict <- function(x) {
  file <- file.path(package, x$file)
  text <- readLines(file)
  if (sum(grepl(x$from, text, fixed = TRUE)) != 1) stop("Not once: ", x$from)
  writeLines(sub(x$from, x$to, text, fixed = TRUE), file)
  on.exit(writeLines(text, file))
  install(home)
  if (is.null(x$case)) {
    last <- utils::tail(run("Rscript", ".ci/test.R", x$tests), 1)
    return(list(noticed = !grepl(" 0 failed", last), words = last))
  }
  ratio <- slowdown(x$case)
  list(
    noticed = !isTRUE(ratio < least_slowdown),
    words = sprintf("%.2f times the instructions", ratio)
  )
}

install(sound)
asked <- grep(c(commandArgs(trailingOnly = TRUE), "")[1], names(mutants))
noticed <- vapply(names(mutants)[asked], function(name) {
  result <- verdict(mutants[[name]])
  cat(
    format(name, width = 34),
    if (result$noticed) "noticed:  " else "UNNOTICED:", result$words, "\n"
  )
  result$noticed
}, NA)
quit(status = as.integer(!all(noticed)))
