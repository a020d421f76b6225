# Runs independent tasks, on a cluster if there is one. A task that needs random
# numbers is given its own seed, so results do not depend on who runs it.

# The result of `task` for each item, or the error that stopped it.
run_tasks <- function(items, task, cl, ...) {
  cl <- check_cluster(cl)
  if (!interactive()) {
    saved <- pbapply::pboptions(type = "none")
    on.exit(pbapply::pboptions(saved))
  }
  # A future plan draws seeds of its own.
  keep_stream(pbapply::pblapply(items, try_task, task, ..., cl = cl))
}

try_task <- function(item, task, ...) {
  tryCatch(task(item, ...), error = identity)
}

check_cluster <- function(cl) {
  if (identical(cl, "future")) {
    if (!requireNamespace("future.apply", quietly = TRUE)) {
      stop_unsupported(
        "`cl = \"future\"` needs the future.apply package. Install it."
      )
    }
  } else if (is_plain_number(cl)) {
    cl <- as.integer(check_count(cl, "cl", 1, 128))
  } else if (!is.null(cl) && !inherits(cl, "cluster")) {
    stop_argument(
      "cl", cl,
      "NULL, a cluster from `parallel`, a number of processes or \"future\""
    )
  }
  cl
}

failed <- function(results) {
  vapply(results, inherits, NA, "error")
}

report_failures <- function(results, noun) {
  bad <- failed(results)
  if (any(bad)) {
    words <- c(
      sum(bad), " of ", counted(length(bad), noun), " failed. The first said: ",
      conditionMessage(results[[which(bad)[1]]])
    )
    if (all(bad)) abort("numerical", words) else warn("failures", words)
  }
  bad
}
