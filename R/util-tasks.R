# Runs independent tasks, on a cluster if there is one. A task that needs random
# numbers is given its own seed, so results do not depend on who runs it.

# The result of `task` for each item, or the error that stopped it.
run_tasks <- function(items, task, cl, ..., progress = TRUE) {
  cl <- check_cluster(cl)
  if (is.null(cl) && (length(items) < 2 || !progress)) {
    return(withr::with_preserve_seed(lapply(unname(items), function(item) {
      try_task(item, task, list(...), length(items) == 1 && progress)$value
    })))
  }
  if (!progress || !shows_progress()) {
    saved <- pbapply::pboptions(type = "none")
    on.exit(pbapply::pboptions(saved))
  }
  attached <- search()
  on.exit(detach_future(attached), add = TRUE)
  # A future plan draws seeds of its own.
  results <- withr::with_preserve_seed({
    check_workers(cl)
    # In a list, a call among the arguments is not evaluated on the way.
    with_workers(
      cl, pbapply::pblapply(items, try_task, task, list(...), cl = cl)
    )
  })
  # A forked worker that dies leaves NULL, or a message, for each of its tasks.
  lapply(seq_along(items), function(i) {
    result <- if (length(results) == length(items)) results[[i]]
    if (is.list(result) && identical(names(result), "value")) {
      result$value
    } else {
      new_condition("worker", "error", "Its worker process died.")
    }
  })
}

# Some versions of pbapply attach future, which changes what fabletools does.
detach_future <- function(attached) {
  for (name in grep(
    "^package:future", setdiff(search(), attached), value = TRUE
  )) {
    detach(name, character.only = TRUE)
  }
}

# One bar stands for all the tasks, so they show none of their own, unless one
# is `alone`.
try_task <- function(item, task, arguments, alone = FALSE) {
  if (!alone) withr::local_options(renewalts.progress = FALSE)
  list(value = tryCatch(
    do.call(task, c(list(item), arguments), quote = TRUE), error = identity
  ))
}

with_workers <- function(cl, code) {
  if (is.null(cl)) {
    return(code)
  }
  withCallingHandlers(
    tryCatch(code, error = function(e) {
      abort(
        "worker", "A worker of `cl` was lost: ", conditionMessage(e), ". Make ",
        "the cluster or plan again, or use `cl = NULL`.", argument = "cl"
      )
    }),
    warning = function(w) {
      if (grepl("scheduled core|did not deliver", conditionMessage(w))) {
        invokeRestart("muffleWarning")
      }
    }
  )
}

# Forked workers share this process's packages; others must load their own.
check_workers <- function(cl) {
  probe <- quote(requireNamespace("renewalts", quietly = TRUE))
  loaded <- with_workers(cl, if (inherits(cl, "cluster")) {
    parallel::clusterCall(cl, eval, probe, baseenv())
  } else if (identical(cl, "future")) {
    future::value(future::future(probe, substitute = FALSE, globals = FALSE))
  })
  if (!all(unlist(loaded))) {
    abort(
      "worker", "A worker of `cl` cannot load renewalts. Install the package ",
      "where the workers run, or add its library to their `.libPaths()`.",
      argument = "cl"
    )
  }
}

check_cluster <- function(cl) {
  if (identical(cl, "future")) {
    require_package("future.apply", "`cl = \"future\"`")
    # Earlier versions take a plan for a number of forks there.
    if (.Platform$OS.type == "windows") {
      require_package("pbapply", "`cl = \"future\"` on Windows", "1.7-1")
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

# Signs of life from work whose length is not known in advance.

shows_progress <- function() {
  isTRUE(getOption("renewalts.progress", interactive()))
}

# A function that shows some words on one line of the console, once the caller
# has run for two seconds. The line is cleared when the caller returns.
new_progress <- function(label, caller = parent.frame()) {
  if (!shows_progress()) {
    return(function(words) NULL)
  }
  id <- cli::cli_progress_bar(
    label, format = "{cli::pb_name}{cli::pb_status} ({cli::pb_elapsed})",
    current = FALSE, .envir = caller
  )
  function(words) cli::cli_progress_update(status = words, id = id)
}

# lapply(), with progress through the items.
map_slowly <- function(items, label, f) {
  tick <- new_progress(label)
  lapply(seq_along(items), function(i) {
    tick(paste(i, "of", length(items)))
    f(items[[i]])
  })
}
