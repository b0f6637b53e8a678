# Calls into the Rust core, which returns its errors as values.
#
# A `model` holds the patterns that are fitted together, its `members`, with their priors and
# intensities. A subpattern is the points of one type in one pattern. The core is the Rust sampler,
# whose unit of length is the mean spacing of the points. A `job` is a model and its data as plain
# lists. An engine is an instance of the sampler, which the core builds from a job. R holds an
# engine as a function `ask(verb, ...)`, which sends it the request named `verb` and returns the
# answer.

# The compiled routines get these names when the package is loaded.
utils::globalVariables(paste0(
  "wrap__rs_",
  c(
    "ask", "coverage", "diagnose", "engine", "gp_values", "kernel", "measure", "rescale",
    "simulate", "simulate_given"
  )
))
utils::globalVariables("continue_interrupt")

# Calls a compiled `routine` and returns its value. An error in the core is raised as an R error
# whose class names its cause.
rust <- function(routine, ...) {
  answer <- do.call(.Call, list(routine, ...))
  # src/interrupt.c holds back a user's interrupt while Rust code runs. That code has now returned,
  # so the interrupt can go on to R's handler.
  if (identical(answer$error$cause, "interrupt")) .External(continue_interrupt)
  if (!is.null(answer$error)) abort(answer$error$cause, answer$error$message)
  answer$value
}

# Builds an engine, and returns its `ask`. The engine holds the job and caches. R keeps the state of
# each chain, and sends it with the requests that need it.
new_engine <- function(job) {
  engine <- rust(wrap__rs_engine, job)
  function(verb, ...) rust(wrap__rs_ask, engine, list(verb = verb, ...))
}

# An engine that is closed when the calling function ends.
local_engine <- function(job, envir = parent.frame()) {
  ask <- new_engine(job)
  withr::defer(ask("close"), envir)
  ask
}

# A job for each model of a fit. `details` is what a fit holds besides its draws, such as its
# patterns and models. `sampler` is the user's choice of algorithm, or "auto".
new_jobs <- function(details, sampler = details$settings$sampler) {
  lapply(details$models, new_job, details$patterns, sampler)
}

# The job for one model. `patterns` has all the patterns of the fit. The job's `patterns` has an
# element for each subpattern, with:
# - its layout, which is its window and its sorted points in the core's units, and its `intensity`;
# - any observed birth `times`, as fractions of the period of observation, and the lengths (`spans`)
#   of any intervals to which those times are known;
# - any `band`, the strip beyond the window in which the model has unobserved points;
# - the `terms` of any formulas in the repulsion, point after point;
# - what `spec_with_record()` adds if the points were recorded with errors.
#
# The job also has the dimension of space, as `axes`; `in_order`, which is true if events on a line
# are born in the order of their positions; the `kernel` of deletion with its `priors`; and `draw`,
# which says where the core must put each number of a draw.
new_job <- function(model, patterns, sampler) {
  layouts <- model_layouts(model, patterns)
  of_subpattern <- function(layout, subpattern, intensity) {
    X <- patterns[[subpattern$pattern]]
    # Puts a time for each point into the core's order and unit of time, counted `from` an origin.
    of_points <- function(values, from = 0) {
      if (!is.null(values)) (values[layout$order] - from) / duration(model)
    }
    terms <- model$table$terms[[subpattern$position]][layout$order, , drop = FALSE]
    spec <- c(layout, list(
      intensity = engine_intensity(intensity, core_units(model)),
      times = of_points(model$times[[subpattern$position]], model$period[1]),
      spans = of_points(model$spans[[subpattern$position]]), band = engine_band(model, subpattern),
      terms = if (has_table(model)) as.double(t(terms))
    ))
    spec_with_record(model$observation, spec, model, subpattern, X)
  }
  repulsion <- engine_repulsion(model)
  scaled <- engine_priors(repulsion$priors, layouts, core_units(model))
  limits <- model$priors[["radius_min"]]
  # The bilateral Pareto prior on the limits of a softcore's radii is proportional to
  # `(radius_max - radius_min)^-power`. Other priors have no such factor.
  power <- if (identical(limits$family, "pareto")) limits$values[["shape"]] + 2 else 0
  list(
    patterns = Map(of_subpattern, layouts, model_subpatterns(model), model$intensities),
    axes = layouts[[1]]$axes, in_order = is_train(model), sampler = sampler,
    kernel = repulsion$kernel, priors = c(priors_with_ranges(scaled), width_power = power),
    draw = draw_layout(model)
  )
}

# Makes each prior a plain list, with the `range` of values that its parameter can take.
priors_with_ranges <- function(priors) {
  Map(
    function(prior, name) c(unclass(prior), list(range = properties_of(name)$range)), priors,
    names(priors)
  )
}

# The priors of the repulsion in the core's units, whose sizes in the data's units are `units`. A
# parameter that the repulsion lacks is fixed at the value in `absent_values`, which gives it no
# effect.
engine_priors <- function(priors, layouts, units) {
  rounding <- max(vapply(layouts, `[[`, 0, "rounding"))
  scale_prior <- function(name) {
    prior <- scaled_prior(priors, name, units)
    # A fixed radius that equals the distance between two points must not come to exceed it by
    # floating-point error. So the radius is shortened by the bound on that error, `rounding`, but
    # by no more than 0.01%.
    if (is_fixed(prior) && unit_name(name) == "length") {
      prior$values <- max(prior$values - rounding, prior$values * (1 - 1e-4))
    }
    prior
  }
  scaled <- sapply(names(priors), scale_prior, simplify = FALSE)
  c(
    scaled,
    lapply(absent_values[setdiff(names(absent_values), names(scaled))], new_prior, family = "fixed")
  )
}

# The number of the random stream for one subpattern in one chain, from their indices in the fit. No
# two are alike, since there are at most 1,000 chains.
rng_stream <- function(chain, subpattern) chain + 2^10 * (subpattern - 1)
