# Where the chains run: on threads of this process, or on the workers of a plan of the future
# package.
#
# A fit has one or more models, and a `job` is one model and its data as plain lists. From a job the
# core, which is the Rust code, builds a sampler, or engine. `ask(verb, ...)` sends that engine a
# request. `pause` is called between requests, to show progress.
#
# A chain has its `state`, with an element of `sites` for each subpattern: the points of one type in
# one pattern. Before it has begun it has only its `start`, with each subpattern's starting values
# and seed. A `schedule` has the iteration `until` which to run, the `warmup`, the `thin`, and the
# `stride` in draws between snapshots, which are kept copies of the state. A block is the iterations
# of one schedule.

# The core returns at the end of the first iteration after this time, so that R can show progress.
call_seconds <- 0.25

# How long a call into the core should sample, so that passing the states of these chains there and
# back is a small part of its time. Passing one subpattern takes about a twentieth of a millisecond,
# and is given a millisecond of sampling, up to two seconds for each chain.
break_even_seconds <- function(chains) {
  subpattern_counts <- vapply(chains, function(chain) length(chain$state$sites %||% chain$start), 0)
  sum(pmin(2, subpattern_counts / 1000))
}

# The back end for the present future plan. `cores` is the number of threads, and is ignored under a
# parallel plan. The engines are released when the calling function ends.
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

# Makes a back end, which is a list of two functions. Its `run()` takes every chain through one
# block, of `iterations` iterations. Its `block_size()` says how many the next block should have.
# Blocks start at `first` iterations and grow to take about `seconds`, or longer if the overhead is
# high.
#
# The argument `run` does the work. It takes a list of chains for each model, and returns the result
# of `advance_chains()` for each model. It may say in the attribute "busy" how many of its seconds
# went on sampling.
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
# that have not begun. Returns each chain's new `state`, with the `draws` and the `snapshots` of
# this block.
advance_chains <- function(ask, chains, schedule, cores, pause) {
  # The engine does its one-off set-up in short spells, and answers TRUE when it has finished.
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

# The argument `run` of `new_backend()`, for the workers of a future plan. The chains of each model
# go in as few tasks as keep the workers busy. `workers(work, tasks)` calls `work(ask, task)` on a
# worker for each task.
on_workers <- function(workers) {
  force(workers)
  function(chains, schedule, pause) {
    count <- length(chains[[1]])
    # The number of tasks for each model. A plan may report infinitely many workers.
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

# On a worker: takes a task's chains through their block on one thread, and times the sampling.
run_task <- function(ask, task) {
  while (!ask("prepare", seconds = call_seconds)) next
  start <- now()
  blocks <- advance_chains(ask, task$chains, task$schedule, 1, function() NULL)
  structure(blocks, busy = now() - start)
}
