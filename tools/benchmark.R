# Prints the tables of docs/performance.md. Run it on an idle machine, from the checkout's root:
#   R_LIBS=.library Rscript tools/benchmark.R [section ...]

# Each section is a function of that name, and they are listed at the end. The two files below bring
# the tests' helpers and further sections. `reference_cases()` gives real patterns with their
# priors, and `fit_reference_case()` fits one. `show_table()` prints a list of rows, and `figure()`
# formats a number to some significant digits.
source("tools/report.R")
source("tools/features_together.R")

# A case like those of `reference_cases()`, on a square of this `side`. It is simulated with the
# intensity `lambda` and the repulsion `truth`. It is fitted with `repulsion`, and an exponential
# prior of this `rate` on the intensity.
simulated_case <- function(lambda, truth, side, repulsion, rate) {
  X <- withr::with_seed(1, rMaternIII(lambda, truth, spatstat.geom::square(side)))
  list(X = X, repulsion = repulsion, intensity = prior_gamma(1, rate))
}

large_case <- function(side) {
  simulated_case(1.2, probabilistic(0.8, 0.65), side, probabilistic(prior_uniform(0, 2)), 1)
}

benchmark_cases <- function() {
  jammed <- simulated_case(200, 1, 15, hardcore(prior_uniform(0, 2)), 0.005)
  c(reference_cases(), list(jammed = jammed, large = large_case(120)))
}

# Runs `fit_with(...)`. Returns the least bulk ESS of any column per CPU second, as `rate`, and the
# greatest R-hat.
efficiency <- function(fit_with, ...) {
  seconds <- cpu_seconds(fit <- fit_with(..., seed = 1))
  estimates <- summary(fit)$estimates
  c(rate = min(estimates$ess_bulk) / seconds, rhat = max(estimates$rhat))
}

median_seconds <- function(fit_with, ..., seeds = 1:5) {
  median(vapply(seeds, function(seed) cpu_seconds(fit_with(..., seed = seed)), 0))
}

samplers <- function() {
  cases <- benchmark_cases()
  show_table("The default beside the Gibbs sampler", lapply(names(cases), function(name) {
    case <- cases[[name]]
    costly <- name %in% c("jammed", "large")
    iter <- if (costly) 500 else 25000
    auto <- efficiency(fit_reference_case, case, iter = iter)
    gibbs <- efficiency(fit_reference_case, case, iter = iter, sampler = "gibbs")
    data.frame(
      pattern = name, points = figure(case$X$n, 5),
      `default call, s` = figure(median_seconds(fit_reference_case, case, seeds = 1:3)),
      `auto, ESS/s` = figure(auto[["rate"]]), `gibbs, ESS/s` = figure(gibbs[["rate"]]),
      ratio = figure(auto[["rate"]] / gibbs[["rate"]]),
      `gibbs R-hat` = sprintf("%.2f", gibbs[["rhat"]]), check.names = FALSE
    )
  }))
}

# Times spatstat's fits of Strauss and determinantal models to the real patterns.
spatstat <- function() {
  suppressPackageStartupMessages(library(spatstat.model))
  cases <- reference_cases()[c("pines, probabilistic", "cells", "amacrine", "japanese")]
  show_table("CPU seconds beside spatstat", lapply(names(cases), function(name) {
    X <- cases[[name]]$X
    radii <- data.frame(r = seq(0.2, 1.4, by = 0.025) / sqrt(spatstat.geom::intensity(X)))
    profile <- function() {
      spatstat.model::profilepl(radii, spatstat.model::Strauss, X, ~1, verbose = FALSE)
    }
    strauss <- spatstat.model::Strauss(radii$r[profile()$iopt])
    calls <- list(
      ppm = function() spatstat.model::ppm(X, ~1, strauss),
      profilepl = profile,
      `ppm, "ho"` = function() {
        spatstat.model::ppm(X, ~1, strauss, improve.type = "ho", verb = FALSE)
      },
      dppm = function() spatstat.model::dppm(X ~ 1, spatstat.model::dppGauss)
    )
    time <- function(call) figure(median_seconds(function(seed) withr::with_seed(seed, call())))
    data.frame(pattern = sub(",.*", "", name), lapply(calls, time), check.names = FALSE)
  }))
}

# Milliseconds for an iteration: a long run less a short one, which cancels the set-up.
iteration_cost <- function(fit_with, ..., iterations = 100, warmup = 10) {
  seconds <- function(iter) {
    cpu_seconds(fit_with(..., chains = 1, warmup = warmup, iter = iter, seed = 1))
  }
  1000 * (seconds(iterations + 1) - seconds(1)) / iterations
}

# The cost of an iteration as the number of points grows, and on Linux the peak memory.
size <- function() {
  show_table("Size", lapply(c(38, 120, 380), function(side) {
    case <- large_case(side)
    cost <- iteration_cost(fit_reference_case, case, iterations = round(100 * 380 / side))
    data.frame(points = figure(case$X$n, 5), `ms an iteration` = figure(cost), check.names = FALSE)
  }))
  if (file.exists("/proc/self/status")) {
    invisible(fit_reference_case(large_case(380), warmup = 10, iter = 10, seed = 1, cores = 2))
    cat("\nPeak memory:", grep("VmHWM", readLines("/proc/self/status"), value = TRUE), "\n")
  }
}

# Compares the exact method for a Gaussian process with its expansion in basis functions, in ESS per
# CPU second. Then times an iteration of the expansion as the pattern grows.
gaussian_processes <- function() {
  wavy <- function(side) {
    intensity <- function(x, y) 2 * plogis(2 * sin(5 * x / side) * cos(3 * y / side))
    window <- spatstat.geom::square(side)
    withr::with_seed(1, rMaternIII(intensity, probabilistic(0.8, 0.65), window, lmax = 2))
  }
  show_table("Exact and basis", lapply(c("exact", "basis"), function(method) {
    gp <- sigmoid_gp(method = method)
    speed <- efficiency(matern3, wavy(12), intensity = gp, chains = 2, iter = 2000)
    data.frame(method, points = wavy(12)$n, rate = figure(speed[["rate"]]), rhat = speed[["rhat"]])
  }))
  show_table("The basis and size", lapply(c(13, 41, 130), function(side) {
    fit_with <- function(...) matern3(wavy(side), intensity = sigmoid_gp(), ...)
    data.frame(points = wavy(side)$n, ms = figure(iteration_cost(fit_with, warmup = 100)))
  }))
}

# The fits that are timed, each as a function of the seed. By default a fit runs until it has
# converged. A train is a pattern on a line whose events are born from left to right.
default_calls <- function(pines = spatstat.data::swedishpines, cases = benchmark_cases()) {
  call <- function(...) function(seed) matern3(..., seed = seed)
  open <- function(name) {
    function(seed) fit_reference_case(cases[[name]], edge = "open", seed = seed)
  }
  # The box of a three-dimensional pattern, widened to hold any points that lie outside it.
  widen <- function(X) mapply(range, spatstat.geom::as.box3(X)[1:3], spatstat.geom::coords(X))
  bronze <- spatstat.geom::unmark(spatstat.data::bronzefilter)
  amacrine <- spatstat.data::amacrine
  blocks <- spatstat.data::osteo$pts
  errors <- list(detection = prior_beta(18, 2), spurious = NULL)
  on_line <- function(...) withr::with_seed(1, rMaternIII(1, probabilistic(2, 0.9), ...))
  spikes <- on_line(c(0, 2.7e5), times = "position")
  list(
    `pines, open edge` = open("pines, probabilistic"),
    `pines, hardcore, open edge` = open("pines, hardcore"),
    `cells, open edge` = open("cells"),
    `amacrine, open edge` = open("amacrine"),
    `pines, Gaussian shape` = call(pines, probabilistic(shape = "gaussian")),
    `pines, shape 1 - x^2` = call(pines, probabilistic(shape = function(x) 1 - x^2)),
    `pines, a core` = call(pines, probabilistic(core = NULL)),
    `pines, estimated shape` = call(pines, probabilistic(shape = "estimated")),
    `pines, decay` = call(pines, probabilistic(decay = NULL)),
    `pines, normal radii` = call(pines, softcore(radii = "normal")),
    `amacrine, shared` = call(split(amacrine)),
    `amacrine, hierarchical` = call(split(amacrine), pooling = "hierarchical"),
    `bronzefilter ~ x` = call(bronze ~ x),
    `bronzefilter, Gaussian process` = call(bronze, intensity = sigmoid_gp()),
    `amacrine, types` = call(amacrine, multitype()),
    `amacrine, types with cores` = call(amacrine, multitype(probabilistic(core = NULL))),
    `betacells, types` = call(spatstat.data::betacells, multitype(by = "type")),
    `spruces, marks` = call(spatstat.data::spruces, probabilistic(~ log(marks))),
    `pyramidal, groups` = call(
      Neurons ~ group, probabilistic(~group),
      data = spatstat.data::pyramidal, pooling = "hierarchical"
    ),
    osteo = call(blocks, window = lapply(blocks, widen)),
    `pines, rounded` = call(pines, observation = imperfect(1)),
    `pines, missed and spurious` = call(pines, observation = do.call(imperfect, errors)),
    line = call(on_line(c(0, 2500)), window = c(0, 2500)),
    train = call(spikes, window = c(0, 2.7e5), times = "position"),
    `train, estimated shape` = call(
      spikes[spikes < 2500], probabilistic(shape = "estimated"),
      window = c(0, 2500), times = "position"
    ),
    large = function(seed) fit_reference_case(cases$large, seed = seed)
  )
}

convergence <- function(calls = default_calls()) {
  show_table("Time to converge", lapply(names(calls), function(name) {
    seconds <- suppressMessages(median_seconds(calls[[name]], seeds = chosen_seeds()))
    data.frame(call = name, `CPU s` = figure(seconds), check.names = FALSE)
  }))
}

# The time that the marginal likelihood of each default fit takes, under three seeds, and its ratio
# to the time of the fit. `se` is the mean reported error of the logarithm, and `sd` is its actual
# spread over the seeds.
marginals <- function(calls = default_calls()) {
  calls[c("pines, decay", "pines, rounded", "pines, missed and spurious")] <- NULL
  cases <- benchmark_cases()[c("pines, probabilistic", "pines, softcore", "cells", "jammed")]
  cases$`pines, softcore`$repulsion <- softcore()
  calls <- c(
    lapply(cases, function(case) function(seed) fit_reference_case(case, seed = seed)), calls
  )
  calls$`pines, hardcore, open edge` <- NULL
  show_table("Marginal likelihoods", lapply(names(calls), function(name) {
    fitting <- cpu_seconds(fit <- suppressMessages(calls[[name]](1)))
    of_seed <- function(seed) {
      c(seconds = cpu_seconds(result <- marginal_likelihood(fit, seed = seed)), unlist(result))
    }
    runs <- vapply(1:3, of_seed, c(seconds = 0, log = 0, se = 0))
    seconds <- median(runs["seconds", ])
    data.frame(
      call = name, `CPU s` = figure(seconds), `over the fit` = figure(seconds / fitting),
      se = figure(mean(runs["se", ])), sd = figure(sd(runs["log", ])), check.names = FALSE
    )
  }))
}

datasets <- function() {
  data_sets <- as.list(getNamespaceInfo("spatstat.data", "lazydata"), sorted = TRUE)
  patterns <- Filter(spatstat.geom::is.ppp, data_sets)
  show_table("The default call on each ppp of spatstat.data", Map(function(name, X) {
    seconds <- cpu_seconds(fit <- suppressMessages(suppressWarnings(matern3(X, seed = 1))))
    data.frame(name, points = X$n, seconds = figure(seconds), draws = coda::niter(fit))
  }, names(patterns), patterns))
}

threads <- function() {
  elapsed <- function(cores) {
    system.time(matern3(spatstat.data::swedishpines, iter = 1e4, seed = 1, cores = cores))[[3]]
  }
  ratios <- replicate(5, elapsed(1) / elapsed(2))
  cat("\nFour chains run", figure(median(ratios), 3), "times as fast on two cores as on one.\n")
}

# The arguments of `matern3()` for `count` patterns of 20 points, or for one with 20 of each of
# `count` types. `model` is one of the three labels below, or else a value of `pooling`.
scaling_arguments <- function(model, count) {
  pattern <- function(points, types = NULL) {
    X <- spatstat.geom::runifrect(points)
    if (is.null(types)) X else spatstat.geom::setmarks(X, factor(rep_len(seq_len(types), points)))
  }
  patterns <- function(...) spatstat.geom::as.solist(lapply(rep(20, count), pattern, ...))
  design <- function() spatstat.geom::hyperframe(X = patterns(), dose = seq_len(count) / count)
  withr::with_seed(1, switch(model,
    `~ dose, hierarchical` = list(X ~ dose, data = design(), pooling = "hierarchical"),
    `2 types, shared` = list(patterns(types = 2), multitype()),
    `types` = list(pattern(20 * count, count), multitype()),
    list(patterns(), pooling = model)
  ))
}

# Replaces a fit's draws by four chains of 250 independent draws around its first draw. They stand
# in for a run that has converged, which would take far longer than what is measured.
with_noisy_draws <- function(fit) {
  first <- rep(fit[[1]][1, ], each = 250)
  chain <- function(k) {
    draws <- first * exp(rnorm(length(first), sd = 0.01))
    counts <- startsWith(names(first), "n_")
    draws[counts] <- rpois(sum(counts), 4)
    coda::mcmc(matrix(draws, 250, dimnames = list(NULL, colnames(fit[[1]]))))
  }
  `attributes<-`(withr::with_seed(1, lapply(1:4, chain)), attributes(fit))
}

# The time that R takes to set up a fit and to report on it, with many patterns or types.
scaling <- function() {
  withr::local_pdf(NULL)
  measure <- function(model, count) {
    run <- list(iter = 1, warmup = 0, sampler = "gibbs", seed = 1)
    arguments <- c(scaling_arguments(model, count), run)
    set_up <- cpu_seconds(fit <- suppressMessages(suppressWarnings(do.call(matern3, arguments))))
    fit <- with_noisy_draws(fit)
    seconds <- c(
      `set-up` = set_up, `summary()` = cpu_seconds(summary(fit)),
      `print()` = cpu_seconds(capture.output(print(fit))), `plot()` = cpu_seconds(plot(fit))
    )
    data.frame(model, count, columns = ncol(fit[[1]]), t(figure(seconds)), check.names = FALSE)
  }
  models <- c("shared", "hierarchical", "none", "~ dose, hierarchical", "2 types, shared")
  rows <- c(Map(measure, rep(models, each = 2), c(100, 1000)), Map(measure, "types", c(5, 20)))
  show_table("CPU seconds with many patterns or types", rows)
}

# The same 5,000 points whatever the `count`, with that many types dealt among them at random.
dealt_types <- function(count) {
  withr::local_seed(1)
  X <- rMaternIII(1.2, probabilistic(0.5, 0.9), spatstat.geom::square(80))
  X <- X[order(X$x)[1:5000]]
  spatstat.geom::Window(X) <- spatstat.geom::owin(c(0, max(X$x)), c(0, 80))
  spatstat.geom::setmarks(X, factor(sample(rep_len(seq_len(count), X$n))))
}

fit_dealt_types <- function(X, pairs, ...) {
  suppressMessages(suppressWarnings(matern3(X, multitype(pairs = pairs), ...)))
}

# The cost of an iteration when the same points have four times as many types, and then the time
# that R takes with 500 types.
types <- function() {
  # The first fit of a session also loads code.
  fit_dealt_types(dealt_types(5), "additive", iter = 1, warmup = 0)
  fourfold <- function(pairs, count) {
    cost <- function(X) iteration_cost(fit_dealt_types, X, pairs, iterations = 100, warmup = 50)
    costs <- vapply(lapply(c(1, 4) * count, dealt_types), cost, 0)
    data.frame(
      pairs, types = paste(count, "and", 4 * count),
      `ms an iteration` = paste(figure(costs), collapse = " and "),
      ratio = figure(costs[2] / costs[1]), check.names = FALSE
    )
  }
  rows <- Map(fourfold, rep(c("additive", "pooled"), each = 3), c(5, 25, 125))
  show_table("Four times the types", c(rows, list(fourfold("symmetric", 5))))

  withr::local_pdf(NULL)
  X <- dealt_types(500)
  show_table("CPU seconds in R with 500 types", lapply(c("additive", "pooled"), function(pairs) {
    set_up <- cpu_seconds(fit <- fit_dealt_types(X, pairs, iter = 1, warmup = 0, seed = 1))
    fit <- with_noisy_draws(fit)
    seconds <- c(
      `set-up` = set_up, `a check of convergence` = cpu_seconds(matern3:::diagnose(fit)),
      `summary()` = cpu_seconds(summary(fit)), `print()` = cpu_seconds(capture.output(print(fit))),
      `plot()` = cpu_seconds(plot(fit)), `plot(, "types")` = cpu_seconds(plot(fit, "types"))
    )
    data.frame(pairs, t(figure(seconds)), check.names = FALSE)
  }))
}

# Times two uses of a fit: conditional simulation in larger windows, and `spacing()`.
uses <- function() {
  pines <- spatstat.geom::rescale(spatstat.data::swedishpines)
  open <- matern3(pines, edge = "open", seed = 1)
  show_table("100 conditional patterns of the pines", lapply(c(2, 20, 200), function(times) {
    window <- spatstat.geom::scalardilate(pines$window, sqrt(times))
    seconds <- cpu_seconds(simulate(open, 100, seed = 1, window = window, conditional = TRUE))
    data.frame(`times the area` = times, `CPU s` = figure(seconds), check.names = FALSE)
  }))
  mosaics <- matern3(spatstat.data::betacells, multitype(by = "type"), seed = 1)
  cat("\nspacing() of betacells takes", figure(cpu_seconds(spacing(mosaics))), "CPU s.\n")
}

sections <- mget(c(
  "size", "samplers", "convergence", "marginals", "spatstat", "gaussian_processes", "datasets",
  "threads", "scaling", "types", "together", "fields", "uses"
))
# This section needs a file of pancreas images, whose path is in MATERN3_PANCREAS.
studies <- function() together(study_cases(), "Whole studies")
if (nzchar(Sys.getenv("MATERN3_PANCREAS"))) sections$studies <- studies
run_sections(c(sections, pairs = feature_pairs))
