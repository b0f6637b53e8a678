for (path in list.files(test_path("fits"), full.names = TRUE)) {
  test_that(paste("the fits saved in", basename(path), "open whole"), {
    withr::local_pdf(NULL)
    for (saved in readRDS(path)) {
      fit <- saved$fit
      expect_equal(tidy(fit)$estimate, saved$estimates)
      # An exact Gaussian process draws its prediction at random, with an error of a few times the
      # root of the jitter on its covariance.
      expect_equal(probe_intensity(fit), saved$intensity, tolerance = 0.01)
      expect_output(print(fit), if (is.null(saved$times)) "4 independent" else "2 chains of 2")
      simulated <- simulate(fit, 2, seed = 1)
      expect_length(if (attr(fit, "matern3")$several) simulated[[1]] else simulated, 2)
      # Draws from the prior have no latent variables, and no chain to extend.
      if (!is.null(saved$times)) {
        expect_equal(latent(fit), saved$times)
        expect_silent(plot(fit, "shadow"))
        expect_equal(unclass(on_grid(extend(fit, 3))[[2]])[1:2, ], unclass(fit[[2]])[, ])
      }
      # The breaks of `cut()` follow the locations at which a new fit takes its terms.
      columns <- function(fit) gsub("[(][0-9.,]+]", "", colnames(fit[[1]]))
      again <- on_grid(suppressMessages(update(fit, seed = 1), "matern3_input_message"))
      expect_equal(columns(again), columns(fit))
    }
  })
}

for (path in list.files(test_path("checkpoints"), "^format-[0-9]+[.]rds$", full.names = TRUE)) {
  test_that(paste("a run goes on from the checkpoint", basename(path)), {
    copy <- withr::local_tempfile()
    file.copy(path, copy)
    expect_message(fit <- checkpointed_run(copy), "at iteration 4")
    expect_equal(coda::niter(fit), 20)
    expect_equal(unclass(fit[[2]])[1:2, ], readRDS(sub("[.]rds$", "-draws.rds", path)))
  })
}

all_models <- c(
  basic_models(), marked_models(), recorded_models(), shaped_models(), study_models(),
  field_models(), additive_models(), untyped_models()
)
halfway_files <- "(kinds|marks|records|shapes|studies|fields|additive|untyped)[.]rds$"
for (path in list.files(test_path("checkpoints"), halfway_files, full.names = TRUE)) {
  saved <- readRDS(path)
  for (model in names(saved)) {
    test_that(paste("a run goes on from", basename(path), "under its own priors:", model), {
      copy <- withr::local_tempfile()
      saveRDS(saved[[model]]$checkpoint, copy)
      arguments <- all_models[[model]]
      expect_message(fit <- run_saved_model(arguments, copy), "at iteration 4")
      expect_equal(coda::niter(fit), 6)
      expect_equal(unclass(fit[[2]])[1:2, , drop = FALSE], saved[[model]]$draws)
      expect_equal(c(prior_summary(fit)), c(saved[[model]]$priors))
      expect_equal(c(prior_summary(on_grid(extend(fit, 1)))), c(saved[[model]]$priors))
      expect_message(run_saved_model(arguments, copy), "at iteration 8")
    })
  }
}

test_that("a run that began with another release's default warm-up goes on with that", {
  saved <- readRDS(test_path("checkpoints", "format-1-warmup.rds"))
  for (model in names(saved)) {
    copy <- withr::local_tempfile()
    saveRDS(saved[[model]], copy)
    run <- function(warmup) run_saved_model(basic_models()[[model]], copy, warmup)
    expect_refusal(run(7), "checkpoint", "other settings")
    expect_message(fit <- run(NULL), "at iteration 4")
    expect_equal(start(fit), saved[[model]]$settings$warmup + 1)
  }
})

test_that("an old checkpoint is refused by a call with another prior or covariate", {
  saved <- readRDS(test_path("checkpoints", "format-1-kinds.rds"))
  refused <- function(model, ...) {
    copy <- withr::local_tempfile()
    saveRDS(saved[[model]]$checkpoint, copy)
    arguments <- utils::modifyList(basic_models()[[model]], list(...))
    expect_refusal(run_saved_model(arguments, copy), "checkpoint", "another model")
  }
  refused("hardcore", intensity = prior_lognormal(3, 1.5))
  refused("image", data = list(Z = 2 * basic_models()$image$data$Z))
  Z <- basic_models()$slivers$data$Z
  refused("slivers", data = list(Z = 100 + sqrt(Z - 100)))
})
