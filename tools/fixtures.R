# Saves the small fits and the checkpoints that every later release must open. It writes only the
# files that are missing. Never remove one that has been released.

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

other_fits <- function() {
  line <- rMaternIII(25, 0.03, c(0, 1))
  list(
    open = small(rMaternIII(25, 0.12), edge = "open"),
    line = small(line, window = c(0, 1)),
    train = small(line, softcore(), sigmoid_gp(lengthscale = 2), window = 0:1, times = "position"),
    space = small(rMaternIII(15, 0.2, spatstat.geom::box3()), hardcore())
  )
}

answers <- function(fit) {
  list(fit = fit, estimates = tidy(fit)$estimate, times = latent(fit), intensity = probe(fit))
}

# The `checkpoint` of a run as it was after its first draws, those `draws`, and its `priors`.
halfway <- function(run) {
  utils::assignInNamespace("checkpoint_seconds", 0, "matern3")
  # With the clock stopped, the run is saved after every block.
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

save_missing <- function(name, make) {
  path <- file.path("tests/testthat", sprintf(name, getNamespace("matern3")$format_version))
  dir.create(dirname(path), showWarnings = FALSE)
  if (!file.exists(path)) saveRDS(withr::with_seed(1, make(path)), path, compress = "xz")
}

save_missing("fits/format-%d.rds", function(path) lapply(planar_fits(), answers))
save_missing("fits/format-%d-spaces.rds", function(path) lapply(other_fits(), answers))
kinds <- list(
  kinds = checkpointed_kinds(), marks = marked_kinds(), records = recorded_kinds(),
  shapes = shaped_kinds(), studies = study_kinds(), fields = field_kinds(),
  additive = additive_kinds(), untyped = untyped_kinds()
)
for (name in names(kinds)) {
  save_missing(paste0("fits/format-%d-", name, ".rds"), function(path) {
    lapply(kinds[[name]], function(kind) answers(do.call(small, kind)))
  })
  save_missing(paste0("checkpoints/format-%d-", name, ".rds"), function(path) {
    lapply(kinds[[name]], function(kind) halfway(function(file) run_kind(kind, file)))
  })
}
save_missing("fits/format-%d-priors.rds", function(path) {
  lapply(study_kinds()[c("table of types", "long table")], function(kind) {
    fit <- do.call(small, c(kind, prior_only = TRUE))
    list(fit = fit, estimates = tidy(fit)$estimate, intensity = probe(fit))
  })
})
save_missing("checkpoints/format-%d-warmup.rds", function(path) {
  with_default <- function(kind) halfway(function(file) run_kind(kind, file, NULL))$checkpoint
  lapply(checkpointed_kinds()[c("hardcore", "line", "space")], with_default)
})
