# Limits on memory. The checks count the numbers that a result holds, before the work begins.
#
# `details` is what a fit holds besides its draws, such as its patterns and models. A `model` holds
# the patterns that are fitted together, its `members`, with their priors and intensities. The core
# is the Rust sampler. A chain's state has latent variables, such as each point's birth time and
# radius. A snapshot is a copy of that state, which the fit keeps for some of the draws.

# This many doubles take 4 GB.
max_numbers <- 5e8

# The names, classes and window of a simulated pattern take as much memory as this many numbers.
pattern_overhead <- 250

# Refuses work that would hold more than `max_numbers` doubles. `what` is the subject of the
# message, and `remedy` its last sentence.
check_number_count <- function(numbers, what, remedy) {
  gigabytes <- function(numbers) paste(format_number(8 * numbers / 1e9), "GB")
  if (numbers > max_numbers) {
    abort(
      "limit", what, " would need about ", gigabytes(numbers), " of memory, and the limit is ",
      gigabytes(max_numbers), ". ", remedy
    )
  }
}

# Refuses a run of the chains that would need too much memory. Otherwise returns the most draws that
# a chain can keep. If `settings$iter` is NULL the run goes on until convergence, and is not refused
# for its `max_iter`, which it may never need. A run that is `prior_only` draws from the prior, and
# has no latent variables.
check_run_size <- function(details, settings = details$settings, prior_only = FALSE) {
  # A draw has a column for every parameter, fixed or free.
  width <- sum(vapply(details$models, function(model) draw_layout(model)$count, 0))
  draws <- (settings$iter %||% (prior_only * prior_draws_per_chain * settings$thin)) %/%
    settings$thin
  # `latent` is the count of numbers in one chain's state and snapshots.
  check_total <- function(latent) {
    check_number_count(
      settings$chains * (latent + draws * width),
      paste(counted(settings$chains, "chain"), "with", counted(draws, "draw"), "of this model"),
      "Keep fewer draws by raising `thin` or lowering `iter`, or use fewer `chains`."
    )
  }
  check_total(0)
  latent <- if (prior_only) 0 else latent_numbers(details, settings$sampler)
  check_number_count(
    settings$chains * (latent + width),
    paste("The latent variables of", counted(settings$chains, "chain")),
    "Use fewer `chains`, or fit fewer patterns or types at a time."
  )
  check_total(latent)
  (max_numbers / settings$chains - latent) %/% width
}

# About how many numbers are in one chain's state and its snapshots, not counting any Gaussian field
# or unobserved points. A chain keeps at most `most_snapshots` snapshots, with at most
# `snapshot_numbers` numbers together, but always keeps one.
latent_numbers <- function(details, sampler) {
  of_model <- function(model) {
    points <- sum(vapply(details$patterns[model$members], `[[`, 0, "n"))
    subpattern_count <- length(model$intensities)
    # An adaptive random-walk Metropolis update keeps a covariance matrix for each type of each
    # pattern, over the parameters of the repulsion and the intensity's constant factor. The
    # matrices are counted only if they are large, since the core must be asked whether it uses that
    # update.
    covariances <- subpattern_count * (kernel_width(model) + 1)^2
    has_walk <- function() {
      # The band, the strip outside the window in which a model may have unobserved points, is left
      # out: it does not change the answer, and may not have been built yet.
      model["band"] <- list(NULL)
      local_engine(new_job(model, details$patterns, sampler))("learns_walk")
    }
    # The variables are a birth time and a radius for each point, and the repulsion's parameters for
    # each type of each pattern. With its lists, each type takes at least `least_state_numbers`.
    c(
      variables = 2 * points + subpattern_count * max(least_state_numbers, kernel_width(model)),
      walk = if (covariances > snapshot_numbers && has_walk()) covariances else 0
    )
  }
  sizes <- rowSums(vapply(details$models, of_model, c(variables = 0, walk = 0)))
  variables <- sizes[["variables"]]
  sum(sizes) + min(most_snapshots * variables, max(snapshot_numbers, variables))
}

# Refuses simulations that would hold too much. Each of `nsim` simulations has a pattern for each
# count in `points`, with `columns` numbers for each point.
check_simulation_size <- function(nsim, points, columns) {
  check_number_count(
    nsim * sum(pattern_overhead + columns * points),
    paste(counted(nsim, "simulation"), "of about", counted(sum(points), "point")),
    "Lower `nsim`, or simulate in several batches."
  )
}

# Raises an R error for a failure at which Rust would have ended the process, such as a failed
# allocation. src/abort.c calls this function. The memory that the core held is not freed.
core_gave_up <- function() {
  abort(
    "limit", "The compiled code could not go on, most likely because memory ran out. Save your ",
    "work and restart R to get that memory back. Then give R more memory, or use fewer points."
  )
}
