# The trial of the package on a Slurm cluster, which tools/slurm.sh runs in an empty folder. The
# argument is the file of the vignette on long runs. The trial runs that guide's own code, which
# saves its data as plots.rds, its checkpoint as run.rds and its fit as fit.rds. Each result is
# compared with that of a local run.

library(matern3)
library(testthat)

guide <- readLines(commandArgs(TRUE))
# The lines of code in the guide's block whose fence starts with `opening`.
guide_block <- function(opening) {
  first <- which(startsWith(guide, opening))
  last <- first + match("```", guide[-seq_len(first)])
  guide[(first + 1):(last - 1)]
}

# Runs the guide's code that spreads a fit over many jobs, in a new R session. Returns the fit or
# the error as `result`, and the `messages`. With `start = callr::r_bg` it returns the running
# session.
many_jobs <- function(start = callr::r) {
  start(args = list(guide_block("```{r slurm")), function(code) {
    library(matern3)
    testthat::evaluate_promise(tryCatch(eval(parse(text = code)), error = identity))
  })
}

slurm <- function(command, ...) system2(command, c(...), stdout = TRUE)
# The ids of the jobs that `squeue` lists with these options.
queued <- function(...) slurm("squeue", "--noheader", "--format=%i", ...)
jobs_so_far <- function() length(queued("--states=all"))
saved_iteration <- function() if (file.exists("run.rds")) readRDS("run.rds")$run$iteration else 0
await <- function(done) {
  deadline <- Sys.time() + 900
  while (!done()) {
    stopifnot("Slurm took over 15 minutes." = Sys.time() < deadline)
    Sys.sleep(0.1)
  }
}

eval(parse(text = guide_block("```{r plots")))
plots <- readRDS("plots.rds")
unpooled <- as.matrix(matern3(plots, pooling = "none", seed = 1))

test_that("one job that Slurm stops and starts again gives the draws of a local run", {
  # The run must last long enough to be stopped.
  script <- sub("seed = 1", "seed = 1, iter = 60000", guide_block("```sh"), fixed = TRUE)
  writeLines(script, "job.sh")
  job <- slurm("sbatch", "--parsable", "--output=job.log", "job.sh")
  await(function() saved_iteration() > 0)
  slurm("scontrol", "requeue", job)
  await(function() job %in% queued("--states=PENDING"))
  expect_false(file.exists("fit.rds"))
  await(function() !job %in% queued())
  expect_match(readLines("job.log"), "Going on from the checkpoint", all = FALSE)
  local <- matern3(plots, seed = 1, iter = 60000, cores = 2)
  expect_identical(as.matrix(readRDS("fit.rds")), as.matrix(local))
})
unlink("run.rds")

test_that("the jobs of a future plan give the draws of a local run", {
  before <- jobs_so_far()
  expect_identical(as.matrix(many_jobs()$result), unpooled)
  jobs <- jobs_so_far() - before
  expect_gt(jobs, 0)
  cat("The fit took", jobs, "jobs.\n")
})
unlink("run.rds")

test_that("a cancelled job is an error, and a new session goes on from the checkpoint", {
  session <- many_jobs(callr::r_bg)
  # Without a log file, batchtools would wait a minute for one.
  running <- function() queued("--states=RUNNING")
  await(function() saved_iteration() > 0 && length(running()) > 0)
  slurm("scancel", running())
  session$wait()
  error <- session$get_result()$result
  expect_s3_class(error, "matern3_worker_error")
  expect_match(conditionMessage(error), "restart R.*`checkpoint`")
  resumed <- many_jobs()
  expect_match(resumed$messages, "Going on from the checkpoint, at iteration [1-9]", all = FALSE)
  expect_identical(as.matrix(resumed$result), unpooled)
})
