# What would crash a Rust program must not end the R session.

test_that("a panic is an R error, and the session goes on", {
  skip_if_not_installed("spatstat.data")
  before <- quick_fit()
  details <- attr(before, "matern3")
  ask <- matern3:::local_engine(matern3:::new_job(details$models[[1]], details$patterns, "auto"))
  expect_refusal(ask("panic"), "internal", "has a bug.*it was asked for")
  expect_same_fit(quick_fit(), before)
})

test_that("running out of memory in the core is an R error, and the session goes on", {
  skip_without_processes()
  skip_if_not(Sys.info()[["sysname"]] == "Linux" && nzchar(Sys.which("prlimit")))
  outcome <- in_another_process(function() {
    before <- quick_fit(cores = 2)
    limit_to <- function(bytes) {
      system2("prlimit", c("--pid", Sys.getpid(), paste0("--as=", bytes, ":")))
    }
    status <- grep("VmSize", readLines("/proc/self/status"), value = TRUE)
    limit_to(sprintf("%.0f", 1024 * as.numeric(gsub("\\D", "", status)) + 2e7))
    error <- tryCatch(rMaternIII(9e6, 1e-5), error = identity)
    limit_to("unlimited")
    list(error = error, before = before, after = quick_fit(cores = 2))
  })
  expect_refusal(stop(outcome$error), "limit", "memory ran out")
  expect_same_fit(outcome$after, outcome$before)
})
