# Running the chains. All advance together, one block of iterations at a time. Between blocks the
# run can be saved, or returned after an interrupt. Elapsed time sets the size of a block, and has
# no effect on the draws.
#
# `details` has the fit's `settings` and its `models`, each of which describes patterns that are
# fitted together. A subpattern is the points of one type in one pattern. The core is the Rust
# sampler. If `settings$iter` is NULL, the chains run until they converge.
#
# A run has its `iteration`; the number of draws in each chain that is its present `target`; any
# `earlier` draws of a fit that `extend()` continues, as a matrix for each chain; and a list of
# `chains` for each model. A chain has its `state`, with an element of `sites` for each subpattern;
# its `draws` in the core's units, as a list with a piece for each block; and its `snapshots`. Those
# are copies of its state at evenly spaced draws, which keep the latent variables.

# The most snapshots of a chain, and how many numbers they may hold together. The state of a
# subpattern counts as at least `least_state_numbers`, for the overhead of the lists that hold it.
most_snapshots <- 256
snapshot_numbers <- 600000
least_state_numbers <- 100

# A run that has not begun. `init` has a named vector of starting values for each chain. Each chain
# has only a `start`, with the starting values, the seed and the random stream of each subpattern.
new_run <- function(details, init = rep(list(numeric()), details$settings$chains)) {
  seed <- details$settings$seed
  unstarted <- function(values, chain, model) {
    # If the intensity's posterior may have a long tail, the last chain starts far up that tail.
    if (chain > 1 && chain == length(init)) values <- start_high(values, model)
    start_of <- function(subpattern, init) {
      # A subpattern's `index` is that of its type.
      stream <- rng_stream(chain, (subpattern$pattern - 1) * type_count(model) + subpattern$index)
      list(init = init, seed = seed, stream = stream)
    }
    list(start = Map(start_of, model_subpatterns(model), subpattern_inits(values, model)))
  }
  chains <- lapply(details$models, function(model) {
    Map(unstarted, init, seq_along(init), list(model))
  })
  list(iteration = 0, target = 0, chains = chains)
}

# Runs the chains to their end. Returns the run, with any `problems` of convergence, or with
# `interrupted`. `report` is called with a status and the fraction that is done, for the progress
# bar. `keep` can save a checkpoint: it is called with the run after each block, and with the run
# and `TRUE` at the end. `jobs` describes each model as plain data, from which the core builds its
# sampler.
run_chains <- function(run, details, cores, report, keep = function(...) NULL,
                       jobs = new_jobs(details)) {
  settings <- details$settings
  # The most draws of a chain. `check_run_size()` gives the most that the limit on memory allows.
  most <- min((settings$iter %||% settings$max_iter) %/% settings$thin, check_run_size(details))
  backend <- local_backend(jobs, cores)
  # A run of fixed length aims at all its draws, and any other at its first check of convergence.
  run$target <- max(run$target, min(most, if (is.null(settings$iter)) first_check_draws(details)))
  forecaster <- new_forecaster(details, most, cores)

  # The forecast is a lazy argument, and so is made only if the bar is shown.
  tick <- function(forecast = forecaster$forecast(run)) report(forecast$status, forecast$fraction)
  run_to_target <- function() {
    until <- settings$warmup + run$target * settings$thin
    while (run$iteration < until) {
      run <<- run_block(run, until, details, backend, tick)
      keep(run)
    }
  }
  converge <- function() {
    run_to_target()
    while (is.null(settings$iter)) {
      diagnostics <- diagnose(run_draws(run, details), cores)
      problems <- convergence_problems(diagnostics, settings$ess)
      if (is.null(problems) || run$target >= most) {
        return(list(problems = problems))
      }
      forecaster$note(diagnostics, run$target)
      run$target <<- min(most, ceiling(run$target * growth_needed(diagnostics, settings$ess)))
      run_to_target()
    }
  }
  outcome <- tryCatch(converge(), interrupt = function(e) list(interrupted = TRUE))
  keep(run, TRUE)
  c(run, outcome)
}

# Takes a run through one block, which ends no later than the iteration `until`. The first block
# only starts the chains. `pause` is called between calls into the core. An interrupt leaves `run`
# as it was.
run_block <- function(run, until, details, backend, pause) {
  settings <- details$settings
  started <- !is.null(run$chains[[1]][[1]]$state)
  until <- if (started) min(until, run$iteration + backend$block_size()) else 0
  stride <- if (started) snapshot_stride(draw_count_at(until, settings), details$models, run) else 1
  schedule <- list(until = until, warmup = settings$warmup, thin = settings$thin, stride = stride)
  blocks <- backend$run(run$chains, schedule, until - run$iteration, pause)
  join <- function(chain, block) {
    snapshots <- c(chain$snapshots, block$snapshots)
    list(
      state = block$state, draws = c(chain$draws, list(block$draws)),
      snapshots = snapshots[snapshot_draws(snapshots, settings) %% stride == 0]
    )
  }
  run$chains <- Map(function(chains, blocks) Map(join, chains, blocks), run$chains, blocks)
  run$iteration <- until
  run
}

# The number of draws that a chain has kept by some iteration.
draw_count_at <- function(iteration, settings) max(0, iteration - settings$warmup) %/% settings$thin

# A run's draws in the data's units, as a matrix for each chain.
run_draws <- function(run, details) {
  parameters <- fit_parameters(details)
  lapply(seq_along(run$chains[[1]]), function(chain) {
    pieces <- lapply(run$chains, function(chains) chains[[chain]]$draws)
    later <- if (length(unlist(pieces[[1]])) > 0) draw_matrix(pieces, details$models, parameters)
    rbind(run$earlier[[chain]], later)
  })
}

# The number of the draw at which each snapshot was taken.
snapshot_draws <- function(snapshots, settings) {
  (vapply(snapshots, `[[`, 0, "iteration") - settings$warmup) / settings$thin
}

# The number of draws between snapshots, for chains with so many `draws`. The stride is a power of
# two, so a longer run keeps a subset of a shorter run's snapshots.
snapshot_stride <- function(draws, models, run) {
  # About how many numbers the state of one subpattern holds: any Gaussian `field`, the points'
  # birth `times`, any `radii` of their own, the `truth` behind points that were recorded with
  # errors, and the parameters' `values`. If the pattern goes on beyond its window (`open`), the
  # state also holds the survivors outside. Their number varies, so they count as a fixed three
  # numbers for each point in the window.
  size <- function(state, intensity, open) {
    field_size(intensity, state$field) + length(state$times) * (1 + 3 * open) +
      length(state$radii) + length(unlist(state$truth, use.names = FALSE)) +
      max(least_state_numbers, length(state$values))
  }
  of_model <- function(model, chains) {
    Map(size, chains[[1]]$state$sites, model$intensities, is_open(model))
  }
  numbers <- sum(unlist(Map(of_model, models, run$chains)))
  most <- max(1, min(most_snapshots, snapshot_numbers %/% numbers))
  stride <- 1
  while (draws %/% stride > most) stride <- 2 * stride
  stride
}
