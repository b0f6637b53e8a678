# Runs `fun` with the arguments `...` in another R process, which has the package attached and the
# helpers of helper-expect.R. With `start = callr::r_bg` it returns the running process, and
# otherwise the result.
in_another_process <- function(fun, ..., start = callr::r) {
  environment(fun) <- globalenv()
  run <- function(fun, arguments, helpers) {
    library(matern3)
    source(helpers)
    do.call(fun, arguments)
  }
  start(run, list(fun, list(...), normalizePath(testthat::test_path("helper-expect.R"))))
}

skip_without_processes <- function() {
  testthat::skip_on_cran()
  testthat::skip_if_not_installed("callr")
  testthat::skip_if_not_installed("spatstat.data")
}

# Waits until the checkpoint that a background `process` saves at `path` is past an `iteration`. It
# fails if the process ends first, or after five minutes.
await_checkpoint <- function(path, iteration, process) {
  deadline <- Sys.time() + 300
  while (!file.exists(path) || readRDS(path)$run$iteration <= iteration) {
    stopifnot("The run ended before that checkpoint." = process$is_alive(), Sys.time() < deadline)
    Sys.sleep(0.02)
  }
}

# Runs `fun(path)` in another process, and interrupts it once the checkpoint at `path` is past an
# `iteration`. Returns what `fun` then returns.
interrupt_run <- function(fun, path, iteration) {
  process <- in_another_process(fun, path = path, start = callr::r_bg)
  withr::defer(process$kill())
  await_checkpoint(path, iteration, process)
  Sys.sleep(0.5)
  process$interrupt()
  process$wait(60000)
  process$get_result()
}
