skip_if_not_installed("spatstat.data")

test_that("250 iterations extended by 350 in another process equal 600", {
  skip_without_processes()
  path <- withr::local_tempfile()
  saveRDS(quick_fit(iter = 250), path)
  extended <- in_another_process(function(path) extend(readRDS(path), 350), path)
  expect_same_fit(extended, quick_fit(iter = 600))
})

test_that("an extension runs until converged, and checks its arguments", {
  fit <- quick_fit(iter = 20, warmup = 100)
  expect_gte(min(summary(extend(fit))$estimates$ess_bulk), 400)
  expect_warning(extend(fit, max_iter = 5), class = "matern3_convergence_warning")
  expect_refusal(extend(fit, 0), "argument", "`iter`")
  expect_refusal(extend(fit, 1e12), "limit", "`iter`")
  expect_refusal(extend(as.mcmc.list(fit), 1), "argument", "`fit`")
  fit[[1]] <- window(fit[[1]], end = 110)
  expect_refusal(extend(fit, 1), "input", "cut or damaged")
})

test_that("after kill -9 the same call goes on, and gives identical draws", {
  skip_without_processes()
  path <- withr::local_tempfile()
  run <- function(path) quick_fit(iter = 12000, thin = 10, checkpoint = path)
  process <- in_another_process(start = callr::r_bg, run = run, path = path, function(run, path) {
    # However fast the machine, save after every block.
    utils::assignInNamespace("checkpoint_seconds", 0, "matern3")
    environment(run) <- globalenv()
    run(path)
  })
  await_checkpoint(path, 10, process)
  process$kill()
  expect_lt(readRDS(path)$run$iteration, 12000)
  expect_message(resumed <- run(path), "Going on", class = "matern3_checkpoint_message")
  expect_same_fit(resumed, run(NULL))
})

test_that("an interrupt returns the draws so far, with a warning", {
  skip_without_processes()
  skip_on_os("windows")
  path <- withr::local_tempfile()
  process <- in_another_process(start = callr::r_bg, path = path, function(path) {
    testthat::evaluate_promise(quick_fit(iter = 1e7, checkpoint = path))
  })
  withr::defer(process$kill())
  await_checkpoint(path, 10, process)
  process$interrupt()
  process$wait(60000)
  outcome <- process$get_result()
  expect_match(outcome$warnings, "interrupted.*`extend\\(\\)`")
  expect_same_fit(outcome$result, quick_fit(iter = coda::niter(outcome$result)))
})

test_that("a marginal likelihood answers an interrupt", {
  skip_without_processes()
  skip_on_os("windows")
  path <- withr::local_tempfile()
  process <- in_another_process(start = callr::r_bg, path = path, function(path) {
    fit <- quick_fit(pines(), softcore())
    mark <- bquote(file.create(.(path)))
    suppressMessages(trace("sample_weights", mark, print = FALSE, where = asNamespace("matern3")))
    tryCatch(marginal_likelihood(fit, se = 1e-4), interrupt = function(e) "stopped")
  })
  withr::defer(process$kill())
  while (!file.exists(path) && process$is_alive()) Sys.sleep(0.1)
  process$interrupt()
  process$wait(60000)
  expect_equal(process$get_result(), "stopped")
})

test_that("a finished checkpoint gives its fit again, with any seed that was drawn", {
  for (edge in c("free", "open")) {
    path <- withr::local_tempfile()
    run <- function() quick_fit(seed = NULL, edge = edge, checkpoint = path)
    first <- run()
    expect_message(expect_same_fit(run(), first), "iteration 50")
  }
})

test_that("the default warm-up may also be given by its number, to go on from a checkpoint", {
  path <- withr::local_tempfile()
  fit <- quick_fit(warmup = NULL, checkpoint = path)
  expect_message(expect_same_fit(quick_fit(warmup = start(fit) - 1, checkpoint = path), fit), "140")
})

test_that("the checkpoint of another run is refused, and stays whole", {
  path <- withr::local_tempfile()
  quick_fit(checkpoint = path)
  before <- tools::md5sum(path)
  refused <- function(pattern, ...) {
    expect_refusal(quick_fit(..., checkpoint = path), "checkpoint", pattern)
  }
  moved <- pines()
  moved$x[9] <- moved$x[9] + 1e-3
  refused("other data", moved)
  refused("other data", pines()[-1])
  refused("another model", pines(), hardcore())
  refused("another model", pines(), probabilistic(prob = prior_beta(2, 1)))
  refused("another model", pines() ~ x)
  refused("another model", edge = "open")
  refused("other settings", seed = 2)
  refused("other settings", chains = 3)
  expect_identical(tools::md5sum(path), before)
})

test_that("a file that is cut off, foreign or newer is refused, and stays as it is", {
  path <- withr::local_tempfile()
  quick_fit(checkpoint = path)
  saved <- readRDS(path)
  bytes <- readBin(path, "raw", file.size(path))
  foreign <- list(charToRaw("x,y\n"), serialize(1:3, NULL))
  for (contents in c(list(raw(), bytes[1:20], head(bytes, -1)), foreign)) {
    writeBin(contents, path)
    expect_refusal(quick_fit(checkpoint = path), "checkpoint", "cut off, or is not a checkpoint")
    expect_identical(readBin(path, "raw", length(bytes)), contents)
  }
  saveRDS(replace(saved, "format", 2L), path)
  expect_refusal(quick_fit(checkpoint = path), "checkpoint", "format version 2")
  expect_refusal(quick_fit(checkpoint = file.path(path, "run.rds")), "checkpoint", "folder")
  expect_refusal(quick_fit(checkpoint = TRUE), "argument", "`checkpoint`")
})

test_that("a full disk is an error, and the old checkpoint stays whole", {
  skip_if_not(file.exists("/dev/full"))
  path <- withr::local_tempfile()
  quick_fit(checkpoint = path)
  before <- tools::md5sum(path)
  file.symlink("/dev/full", paste0(path, ".partial"))
  expect_refusal(suppressMessages(quick_fit(checkpoint = path)), "checkpoint", "disk full")
  expect_identical(tools::md5sum(path), before)
  expect_same_fit(suppressMessages(quick_fit(checkpoint = path)), quick_fit())
})
