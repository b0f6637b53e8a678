# Driving the chains. R sends their states to the core, which returns draws and new states after a
# short block of time. Between blocks, R can answer an interrupt and show progress.
#
# A run has a list of chains for each model. A chain has its state, its draws end to end in the
# core's units, and its snapshots, which are earlier states.

block_seconds <- 0.25

run_chains <- function(jobs, models, parameters, settings, init, cores, progress) {
  report <- progress_reporter(progress)
  engines <- lapply(jobs, local_engine, envir = environment())
  run <- Map(start_chains, engines, models, list(init), settings$seed, list(report))
  grow <- function(run, draws) {
    stride <- snapshot_stride(draws, models, run)
    Map(advance_chains, engines, run, draws, stride, list(settings), cores, list(report))
  }

  if (!is.null(settings$iter)) {
    return(grow(run, settings$iter %/% settings$thin))
  }
  most <- min(settings$max_iter %/% settings$thin, max_draws %/% settings$chains)
  draws <- min(most, max(100, ceiling(2.5 * settings$ess / settings$chains)))
  repeat {
    run <- grow(run, draws)
    diagnostics <- diagnose(run_draws(run, models, parameters), cores)
    faults <- convergence_faults(diagnostics, settings$ess)
    if (is.null(faults) || draws == most) {
      return(structure(run, faults = faults))
    }
    draws <- min(most, ceiling(draws * growth_needed(diagnostics, settings$ess)))
  }
}

# A matrix for each chain.
run_draws <- function(run, models, parameters) {
  lapply(seq_along(run[[1]]), function(chain) {
    draw_matrix(lapply(run, function(chains) chains[[chain]]$draws), models, parameters)
  })
}

start_chains <- function(ask, model, init, seed, report) {
  while (!ask("prepare", seconds = block_seconds)) report("Scanning the radius", 0)
  start <- function(values, chain) {
    report("Starting the chains", 0)
    site <- function(pattern) {
      list(
        init = engine_init(values, model, pattern), seed = seed, stream = stream_of(chain, pattern)
      )
    }
    state <- ask("start", sites = lapply(model$members, site))
    list(state = state, draws = numeric(), snapshots = list())
  }
  Map(start, init, seq_along(init))
}

# Runs every chain until it has `draws` draws in all, with a snapshot at every `stride`.
advance_chains <- function(ask, chains, draws, stride, settings, cores, report) {
  until <- settings$warmup + draws * settings$thin
  states <- lapply(chains, `[[`, "state")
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
    snapshots <- join("snapshots")
    kept <- snapshot_draws(snapshots, settings) %% stride == 0
    list(state = states[[k]], draws = join("draws"), snapshots = snapshots[kept])
  })
}

snapshot_draws <- function(snapshots, settings) {
  (vapply(snapshots, `[[`, 0, "iteration") - settings$warmup) / settings$thin
}

# Draws to a snapshot. It is a power of two, so a longer run keeps a subset of a shorter one's.
snapshot_stride <- function(draws, models, run) {
  # An exact Gaussian process has a field whose length varies.
  size <- function(site, intensity) {
    field <- if (intensity$type == "exact") 10000 else length(site$field)
    field + length(site$times) + length(site$radii) + 100
  }
  of_model <- function(model, chains) Map(size, chains[[1]]$state$sites, model$intensities)
  most <- max(1, min(256, 600000 %/% sum(unlist(Map(of_model, models, run)))))
  stride <- 1
  while (draws %/% stride > most) stride <- 2 * stride
  stride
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
