# Driving the chains. R sends their states to the core, which returns draws and new states after a
# short block of time. Between blocks, R can answer an interrupt and show progress.
#
# A run holds, for each chain, its state, its draws end to end in the core's units, and its
# snapshots of the latent variables.

block_seconds <- 0.25

run_chains <- function(ask, model, settings, init, cores, progress) {
  report <- progress_reporter(progress)
  while (!ask("prepare", seconds = block_seconds)) report("Scanning the radius", 0)
  start <- function(values, stream) {
    report("Starting the chains", 0)
    state <- ask("start", init = values, seed = settings$seed, stream = stream)
    list(state = state, draws = numeric(), snapshots = list())
  }
  chains <- Map(start, init, seq_along(init))
  grow <- function(chains, draws) advance_chains(ask, chains, draws, settings, cores, report)

  if (!is.null(settings$iter)) {
    return(list(chains = grow(chains, settings$iter %/% settings$thin)))
  }
  most <- min(settings$max_iter %/% settings$thin, max_draws %/% settings$chains)
  draws <- min(most, max(100, ceiling(2.5 * settings$ess / settings$chains)))
  repeat {
    chains <- grow(chains, draws)
    diagnostics <- diagnose(lapply(chains, draw_matrix, model = model), cores)
    faults <- convergence_faults(diagnostics, settings$ess)
    if (is.null(faults) || draws == most) {
      return(list(chains = chains, faults = faults))
    }
    draws <- min(most, ceiling(draws * growth_needed(diagnostics, settings$ess)))
  }
}

# Runs every chain until it has `draws` draws in all.
advance_chains <- function(ask, chains, draws, settings, cores, report) {
  until <- settings$warmup + draws * settings$thin
  states <- lapply(chains, `[[`, "state")
  stride <- snapshot_stride(draws, length(states[[1]]$times))
  blocks <- list()
  repeat {
    block <- ask(
      "advance",
      states = states, until = until, warmup = settings$warmup, thin = settings$thin,
      stride = stride, cores = cores, seconds = block_seconds
    )
    blocks[[length(blocks) + 1]] <- block
    states <- lapply(block, `[[`, "state")
    done <- vapply(states, `[[`, 0, "iteration")
    if (all(done >= until)) break
    report(paste("Sampling to iteration", format_count(until)), mean(done) / until)
  }
  lapply(seq_along(chains), function(k) {
    parts <- c(chains[k], lapply(blocks, `[[`, k))
    join <- function(name) do.call(c, lapply(parts, `[[`, name))
    snapshots <- Filter(function(snapshot) snapshot$draw %% stride == 0, join("snapshots"))
    list(state = states[[k]], draws = join("draws"), snapshots = snapshots)
  })
}

# Draws to a snapshot. It is a power of two, so a longer run keeps a subset of a shorter one's.
snapshot_stride <- function(draws, n) {
  most <- max(1, min(256, 250000 %/% max(n, 1)))
  stride <- 1
  while (draws %/% stride > most) stride <- 2 * stride
  stride
}

# The columns of a chain that a fit shows, each times its entry in `scales`.
draw_matrix <- function(chain, model, scales = 1) {
  names <- value_names(model$repulsion)
  values <- matrix(chain$draws * scales, nrow = length(names), dimnames = list(names, NULL))
  t(values[c(free_parameters(model), "n_thinned"), , drop = FALSE])
}

# A function to call between blocks, with a status and the share that is done.
progress_reporter <- function(show, envir = parent.frame()) {
  bar <- if (show) {
    format <- "{cli::pb_status} {cli::pb_bar} {cli::pb_percent} | {cli::pb_elapsed}"
    cli::cli_progress_bar(total = 1000, format = format, auto_terminate = FALSE, .envir = envir)
  }
  function(status, share) {
    # R looks for an interrupt when it sleeps, but in a loop of a few calls hardly ever.
    Sys.sleep(0)
    if (show) {
      cli::cli_progress_update(id = bar, set = 1000 * share, status = status, .envir = envir)
    }
  }
}
