# Running tasks on the workers of a plan of the future package.
#
# A job is one model and its data as plain lists. From a job the Rust code builds an engine, which
# is a sampler that is held as a function `ask`. A task is some work on one job, whose index is the
# task's `model`.
#
# The workers of a cluster persist, so each gets the `jobs`, which hold the data, only once. A
# worker keeps the jobs and their engines until the run ends. Under other plans a task has a process
# of its own, and so carries its job.
#
# An order is one message to a worker. It has the `key` that identifies the run, and the package's
# `version`. It may have `jobs` to store, a `task` with the function `work` that does it, or
# `closes`, which tells the worker to release all that it holds.

# When a run is cut short, it waits up to this long for its tasks to end. If they have not ended by
# then, it leaves the workers uncleared.
closing_seconds <- 3

has_parallel_plan <- function() {
  isNamespaceLoaded("future") && !inherits(future::plan(), "sequential")
}

# Returns a function that calls `work(ask, task)` on a worker for each of some `tasks`, and gives
# the list of results. `ask` is the engine of the task's job. Workers that persist are cleared when
# the function that called `local_workers()` ends.
local_workers <- function(jobs, envir = parent.frame()) {
  key <- basename(tempfile(paste0(Sys.getpid(), "-", format(Sys.time(), "%s"))))
  are_persistent <- inherits(future::plan(), "cluster")
  workers_with_jobs <- 0
  pending <- list()
  send <- function(orders) {
    pending <<- list()
    for (order in orders) {
      order <- c(order, list(key = key, version = loaded_version()))
      globals <- list(serve_order = serve_order, order = order)
      pending[[length(pending) + 1]] <<- future::future(serve_order(order), globals = globals)
    }
    lapply(pending, future::value)
  }
  # Sends one order to `count` different workers. A worker stays taken until its value is read, so
  # each copy goes to another one.
  send_to_each <- function(order, count) send(rep(list(order), count))
  clear <- function() {
    deadline <- now() + closing_seconds
    while (!all(future::resolved(pending))) if (now() > deadline) return() else Sys.sleep(0.05)
    lapply(pending, future::result)
    send_to_each(list(closes = TRUE), future::nbrOfWorkers())
  }
  # A worker that has died cannot be cleared, and its error has been raised already.
  if (are_persistent) withr::defer(try(clear(), silent = TRUE), envir)

  names(jobs) <- seq_along(jobs)
  function(work, tasks) {
    bare <- function(task) list(work = work, task = task)
    with_job <- function(task) c(bare(task), list(jobs = jobs[task$model]))
    guard_workers({
      wanted <- min(length(tasks), future::nbrOfWorkers())
      if (are_persistent && workers_with_jobs < wanted) {
        workers_with_jobs <<- length(send_to_each(list(jobs = jobs), wanted))
      }
      results <- send(lapply(tasks, if (are_persistent) bare else with_job))
      # A worker that was never sent the jobs, or has lost them, returns NULL. Its task is sent
      # again with the job.
      lacked_job <- vapply(results, is.null, NA)
      if (any(lacked_job)) {
        results[lacked_job] <- send(lapply(tasks[lacked_job], with_job))
        workers_with_jobs <<- 0
      }
      results
    })
  }
}

# Evaluates `code`, and turns any error but this package's own into one that says that a worker
# failed.
guard_workers <- function(code) {
  tryCatch(code, error = function(e) {
    if (inherits(e, "matern3_error")) stop(e)
    # future.batchtools holds on to a dead job, and raises its error again under any later plan.
    restart <- if (inherits(future::plan(), "batchtools")) "restart R and "
    abort(
      "worker", "A worker of the future plan failed: ", conditionMessage(e), "\nCheck that every ",
      "worker has matern3, and enough memory and time; then ", restart, "set the plan again. With ",
      "a `checkpoint`, the same call goes on from it."
    )
  })
}

loaded_version <- function() getNamespaceVersion("matern3")[[1]]

# What a worker holds of its present run: the run's `key`, its `jobs`, and their engines as `asks`.
worker_store <- new.env()

# On a worker: stores any `jobs` of an order, and does any `task`. The result is NULL if there is no
# task, or if the worker lacks the task's job.
serve_order <- function(order) {
  if (!identical(order$version, loaded_version())) {
    abort(
      "worker", "A worker has matern3 ", loaded_version(), ", and this session has ", order$version,
      ". Install the same version on all."
    )
  }
  if (isTRUE(order$closes) || !identical(worker_store$key, order$key)) {
    for (ask in worker_store$asks) ask("close")
    rm(list = ls(worker_store), envir = worker_store)
  }
  if (!is.null(order$jobs)) store_jobs(order$jobs, order$key)
  name <- as.character(order$task$model)
  if (isTRUE(name %in% names(worker_store$jobs))) {
    ask <- worker_store$asks[[name]] %||% new_engine(worker_store$jobs[[name]])
    worker_store$asks[name] <- list(ask)
    order$work(ask, order$task)
  }
}

store_jobs <- function(jobs, key) {
  worker_store$key <- key
  worker_store$jobs[names(jobs)] <- jobs
}
