# Where the chains run: on threads of this process, or on the workers of a future plan.
#
# A back end's `run()` takes every chain through one block of iterations, and its `block_size()`
# says how many the next block should have.
#
# `ask` sends a request to the core, which is the Rust sampler. A state has an element of `sites`
# for each type of each pattern. `pause` is called between requests, to show progress. A `job` is a
# model and its data as plain lists, from which Rust builds a sampler. A snapshot is a chain's state
# at one of its draws, with the latent variables.

# The core returns at the end of the first iteration after this time, so that R can show progress.
call_seconds <- 0.25

# The seconds of sampling that repay passing the states of some chains to the core and back. Passing
# one type of one pattern takes about a twentieth of a millisecond.
break_even_seconds <- function(chains) {
  subpattern_counts <- vapply(chains, function(chain) length(chain$state$sites %||% chain$start), 0)
  sum(pmin(2, subpattern_counts / 1000))
}

# The back end for the present future plan, which works until the calling function ends.
local_backend <- function(jobs, cores, envir = parent.frame()) {
  if (has_parallel_plan()) {
    workers <- local_workers(jobs, envir)
    return(new_backend(on_workers(workers), first = 16, seconds = 2))
  }
  engines <- lapply(jobs, local_engine, envir = envir)
  new_backend(first = 1, seconds = 0.5, function(chains, schedule, pause) {
    Map(advance_chains, engines, chains, list(schedule), cores, list(pause))
  })
}

now <- function() proc.time()[["elapsed"]]

# A back end whose blocks start at `first` iterations and grow to take about `seconds`, or longer if
# the overhead is high. `run` may say in the attribute "busy" how much of its time went on sampling.
new_backend <- function(run, first, seconds) {
  size <- first
  timed <- function(chains, schedule, iterations, pause) {
    start <- now()
    blocks <- run(chains, schedule, pause)
    elapsed <- now() - start
    busy <- max(0.001, attr(blocks, "busy") %||% elapsed)
    wanted <- max(seconds, 5 * (elapsed - busy), vapply(chains, break_even_seconds, 0))
    if (iterations > 0) size <<- max(1, floor(iterations * wanted / busy))
    blocks
  }
  list(run = timed, block_size = function() size)
}

# Takes some chains of one model to the end of a block, in short calls into the core, and starts any
# that have not begun.
advance_chains <- function(ask, chains, schedule, cores, pause) {
  while (!ask("prepare", seconds = call_seconds)) pause()
  state_of <- function(chain) {
    pause()
    chain$state %||% ask("start", sites = chain$start)
  }
  states <- lapply(chains, state_of)
  answers <- rep(list(list()), length(chains))
  while (length(due <- which(vapply(states, `[[`, 0, "iteration") < schedule$until)) > 0) {
    # A large state is costly to pass, so a single thread gets only the state that it will move.
    if (cores == 1) due <- due[1]
    seconds <- max(call_seconds, break_even_seconds(chains[due]))
    request <- c(schedule, list(states = states[due], cores = cores, seconds = seconds))
    answer <- do.call(ask, c("advance", request))
    states[due] <- lapply(answer, `[[`, "state")
    keep <- function(earlier, latest) c(earlier, list(latest[c("draws", "snapshots")]))
    answers[due] <- Map(keep, answers[due], answer)
    pause()
  }
  lapply(seq_along(chains), function(k) {
    join <- function(name) do.call(c, lapply(answers[[k]], `[[`, name))
    list(state = states[[k]], draws = join("draws"), snapshots = join("snapshots"))
  })
}

# A back end's `run()` on the workers of a future plan. The chains of each model go in as few tasks
# as keep the workers busy. `workers` is from `local_workers()`.
on_workers <- function(workers) {
  force(workers)
  function(chains, schedule, pause) {
    count <- length(chains[[1]])
    parts <- min(count, ceiling(min(future::nbrOfWorkers(), 1e6) / length(chains)))
    batches <- split(seq_len(count), ceiling(seq_len(count) * parts / count))
    new_task <- function(model, batch) {
      resumed <- lapply(chains[[model]][batch], `[`, c("state", "start"))
      list(model = model, schedule = schedule, chains = resumed)
    }
    models <- rep(seq_along(chains), each = parts)
    results <- workers(run_task, Map(new_task, models, batches))
    pause()
    busy <- sum(vapply(results, attr, 0, "busy")) / min(length(results), future::nbrOfWorkers())
    structure(unname(lapply(split(results, models), do.call, what = c)), busy = busy)
  }
}

run_task <- function(ask, task) {
  while (!ask("prepare", seconds = call_seconds)) next
  start <- now()
  blocks <- advance_chains(ask, task$chains, task$schedule, 1, function() NULL)
  structure(blocks, busy = now() - start)
}
