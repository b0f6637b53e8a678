# Saves the small fits and the checkpoints that every later release must open. It writes only the
# files that are missing. Never remove one that has been released.
#
# The `*_models()` functions are in tests/testthat/helper-format.R. Each gives a named list of
# models, as arguments for `matern3()`, and `run_saved_model()` runs one with a checkpoint.

source("tools/report.R")

small <- function(...) matern3(..., chains = 2, iter = 2, warmup = 5)

planar_fits <- function() {
  X <- rMaternIII(25, 0.12)
  Z <- spatstat.geom::as.im(function(x, y) x - y, X$window, dimyx = 4)
  list(
    probabilistic = small(X),
    softcore = small(X, softcore(limits = prior_pareto(0.05, 0.1))),
    shaped = small(X, probabilistic(shape = function(x) 1 - x, decay = NULL)),
    timed = small(X, softcore(radii = "normal"), times = seq_len(X$n) %/% 2, period = c(0, 20)),
    formula = small(X ~ Z, hardcore(), data = list(Z = Z)),
    basis = small(X, hardcore(), sigmoid_gp(lengthscale = 2)),
    exact = small(X, hardcore(), sigmoid_gp(30, lengthscale = 2, method = "exact")),
    hierarchical = small(list(X, X[1:5]), hardcore(), pooling = "hierarchical"),
    unpooled = small(list(X, X[1:5]), hardcore(), pooling = "none")
  )
}

# Fits with an open edge, on a line and in space. In the train, events are born from left to right.
other_fits <- function() {
  line <- rMaternIII(25, 0.03, c(0, 1))
  list(
    open = small(rMaternIII(25, 0.12), edge = "open"),
    line = small(line, window = c(0, 1)),
    train = small(line, softcore(), sigmoid_gp(lengthscale = 2), window = 0:1, times = "position"),
    space = small(rMaternIII(15, 0.2, spatstat.geom::box3()), hardcore())
  )
}

# A fit with the results that later releases must reproduce from it: its estimates, its latent birth
# times, and its intensity at one location.
answers <- function(fit) {
  list(
    fit = fit, estimates = tidy(fit)$estimate, times = latent(fit), intensity = probe_intensity(fit)
  )
}

# Calls `run` with the path of a checkpoint. Returns the `checkpoint` as it was at iteration 4, the
# second chain's first two `draws`, and the fit's `priors`. After two iterations of warm-up, those
# are the draws that the checkpoint holds.
halfway <- function(run) {
  utils::assignInNamespace("checkpoint_seconds", 0, "matern3")
  # With the clock stopped and no wait between checkpoints, the run is saved after every block of
  # iterations. The traces cut each block to one iteration, and copy the checkpoint as it is saved.
  utils::assignInNamespace("now", function() 0, "matern3")
  seen <- new.env()
  copy <- bquote(if (object$run$iteration == 4) assign("checkpoint", object, .(seen)))
  trace("save_atomically", copy, print = FALSE, where = asNamespace("matern3"))
  one_iteration <- quote(until <- min(until, run$iteration + 1))
  trace("run_block", one_iteration, print = FALSE, where = asNamespace("matern3"))
  fit <- run(tempfile())
  stopifnot("The run was not saved at iteration 4." = !is.null(seen$checkpoint))
  draws <- unclass(fit[[2]])[1:2, , drop = FALSE]
  list(checkpoint = seen$checkpoint, draws = draws, priors = prior_summary(fit))
}

# Saves the value of `make(path)`, unless the file exists. `name` is a path within tests/testthat,
# with %d for the version of the saved format.
save_missing <- function(name, make) {
  path <- file.path("tests/testthat", sprintf(name, getNamespace("matern3")$format_version))
  dir.create(dirname(path), showWarnings = FALSE)
  if (!file.exists(path)) saveRDS(withr::with_seed(1, make(path)), path, compress = "xz")
}

save_missing("fits/format-%d.rds", function(path) lapply(planar_fits(), answers))
save_missing("fits/format-%d-spaces.rds", function(path) lapply(other_fits(), answers))
# The names are those of the released files, so the basic models stay under "kinds".
models <- list(
  kinds = basic_models(), marks = marked_models(), records = recorded_models(),
  shapes = shaped_models(), studies = study_models(), fields = field_models(),
  additive = additive_models(), untyped = untyped_models()
)
for (name in names(models)) {
  save_missing(paste0("fits/format-%d-", name, ".rds"), function(path) {
    lapply(models[[name]], function(arguments) answers(do.call(small, arguments)))
  })
  save_missing(paste0("checkpoints/format-%d-", name, ".rds"), function(path) {
    lapply(
      models[[name]], function(arguments) halfway(function(file) run_saved_model(arguments, file))
    )
  })
}
save_missing("fits/format-%d-priors.rds", function(path) {
  lapply(study_models()[c("table of types", "long table")], function(arguments) {
    fit <- do.call(small, c(arguments, prior_only = TRUE))
    list(fit = fit, estimates = tidy(fit)$estimate, intensity = probe_intensity(fit))
  })
})
# These runs have the default length of warm-up, which a later release may change.
save_missing("checkpoints/format-%d-warmup.rds", function(path) {
  with_default <- function(arguments) {
    halfway(function(file) run_saved_model(arguments, file, NULL))$checkpoint
  }
  lapply(basic_models()[c("hardcore", "line", "space")], with_default)
})
