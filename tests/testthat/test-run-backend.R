skip_without_processes()
skip_if_not_installed("future")

local_plan <- function(..., envir = parent.frame()) {
  withr::local_options(mc.cores = 2, .local_envir = envir)
  future::plan(...)
  withr::defer(future::plan("sequential"), envir)
}

runs <- list(
  plain = function() quick_fit(chains = 3, iter = 6),
  unpooled = function() quick_fit(list(pines(), pines() ~ x), pooling = "none", iter = 6),
  open = function() quick_fit(pines(), hardcore(), edge = "open", iter = 6)
)
local_fits <- lapply(runs, function(run) run())

expect_local_draws <- function(names = c("plain", "unpooled")) {
  for (name in names) expect_same_fit(runs[[name]](), local_fits[[name]])
}

# The values of an expression on each of two workers, in the package's namespace.
on_both_workers <- function(code) {
  call <- bquote(eval(quote(.(substitute(code))), list(), getNamespace("matern3")))
  futures <- lapply(1:2, function(k) future::future(call, substitute = FALSE, globals = FALSE))
  unlist(lapply(futures, future::value))
}

# Has each worker count the calls of `new_engine()` and of `store_jobs()`. The counts are in a
# database on its search path, since a future puts back the options and clears the global variables.
count_on_workers <- function() {
  on_both_workers({
    counts <- attach(list(new_engine = 0, store_jobs = 0), name = "counts")
    for (name in ls(counts)) {
      count <- bquote(assign(.(name), get(.(name), "counts") + 1, "counts"))
      suppressMessages(trace(name, count, print = FALSE, where = environment(matern3)))
    }
  })
}

test_that("multisession workers give the draws of a local run, get the data once, and drop it", {
  local_plan(future::multisession, workers = 2)
  count_on_workers()
  expect_local_draws("plain")
  expect_equal(on_both_workers(get("new_engine", "counts")), c(1, 1))
  expect_local_draws("unpooled")
  expect_equal(on_both_workers(get("store_jobs", "counts")), c(2, 2))
  expect_local_draws("open")
  expect_same_fit(extend(quick_fit(chains = 3, iter = 2), 4), local_fits$plain)
  expect_equal(on_both_workers(length(worker_store)), c(0, 0))

  # Each worker loses its data after every block.
  on_both_workers({
    forget <- quote(assign("key", NULL, worker_store))
    suppressMessages(trace("advance_chains", forget, print = FALSE, where = environment(matern3)))
  })
  expect_local_draws()
})

test_that("forked workers give the draws of a local run", {
  skip_if_not(future::supportsMulticore())
  local_plan(future::multicore, workers = 2)
  expect_local_draws()
})

test_that("batch jobs give the draws of a local run", {
  skip_if_not_installed("future.batchtools")
  withr::local_dir(withr::local_tempdir())
  local_plan(future.batchtools::batchtools_local)
  expect_local_draws("plain")
})

test_that("a socket cluster gives them too, and a worker's death keeps the checkpoint", {
  cluster <- parallel::makePSOCKcluster(2)
  withr::defer(try(parallel::stopCluster(cluster), silent = TRUE))
  local_plan(future::cluster, workers = cluster)
  expect_local_draws()

  # Each worker is killed once the chains are under way.
  parallel::clusterEvalQ(cluster, {
    die <- quote(if (schedule$until > 16) tools::pskill(Sys.getpid(), tools::SIGTERM))
    suppressMessages(trace("advance_chains", die, print = FALSE, where = asNamespace("matern3")))
  })
  path <- withr::local_tempfile()
  expect_refusal(quick_fit(checkpoint = path), "worker", "worker.*`checkpoint`")
  suppressWarnings(future::plan("sequential"))
  expect_message(resumed <- quick_fit(checkpoint = path), "Going on")
  expect_same_fit(resumed, quick_fit())
})

test_that("an error of the model comes back from a worker as it is", {
  local_plan(future::multisession, workers = 2)
  expect_refusal(quick_fit(intensity = 1e5, sampler = "gibbs"), "limit", "thinned events")
})

test_that("workers give the marginal likelihood of a local run, and it is they that run", {
  fit <- quick_fit(list(pines(), pines()[c(TRUE, FALSE)] ~ x), hardcore())
  expected <- marginal_likelihood(fit, seed = 1)
  local_plan(future::multisession, workers = 2)
  count_on_workers()
  expect_identical(marginal_likelihood(fit, seed = 1), expected)
  expect_equal(on_both_workers(get("new_engine", "counts")), c(1, 1))
  expect_equal(on_both_workers(length(worker_store)), c(0, 0))
})
