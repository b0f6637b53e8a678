# Limits on memory. The checks count the numbers that a result holds, before the work begins.
#
# `details` is what a fit holds besides its draws, such as its patterns and models. A subpattern is
# one type of one pattern. A snapshot is a chain's state at one of its draws, with the latent
# variables.

# This many doubles take 4 GB.
max_numbers <- 5e8

# The names, classes and window of a simulated pattern take as much memory as this many numbers.
pattern_overhead <- 250

# Refuses work that would hold too many numbers. `what` is the subject of the message.
check_numbers <- function(numbers, what, remedy) {
  gigabytes <- function(numbers) paste(format_number(8 * numbers / 1e9), "GB")
  if (numbers > max_numbers) {
    abort(
      "limit", what, " would need about ", gigabytes(numbers), " of memory, and the limit is ",
      gigabytes(max_numbers), ". ", remedy
    )
  }
}

# Refuses a run that would hold too much. Otherwise returns the most draws that a chain can keep. A
# run that goes on until convergence is not refused for its `max_iter`, which it may never need.
check_run_size <- function(details, settings = details$settings, prior_only = FALSE) {
  # A draw has a column for every parameter, fixed or free.
  width <- sum(vapply(details$models, function(model) draw_layout(model)$count, 0))
  draws <- (settings$iter %||% (prior_only * prior_draws_per_chain * settings$thin)) %/%
    settings$thin
  check_total <- function(latent) {
    check_numbers(
      settings$chains * (latent + draws * width),
      paste(counted(settings$chains, "chain"), "with", counted(draws, "draw"), "of this model"),
      "Keep fewer draws by raising `thin` or lowering `iter`, or use fewer `chains`."
    )
  }
  check_total(0)
  latent <- if (prior_only) 0 else latent_numbers(details, settings$sampler)
  check_numbers(
    settings$chains * (latent + width),
    paste("The latent variables of", counted(settings$chains, "chain")),
    "Use fewer `chains`, or fit fewer patterns or types at a time."
  )
  check_total(latent)
  (max_numbers / settings$chains - latent) %/% width
}

# How many numbers are in one chain's state and its snapshots, the kept copies of its latent
# variables.
latent_numbers <- function(details, sampler) {
  of_model <- function(model) {
    points <- sum(vapply(details$patterns[model$members], `[[`, 0, "n"))
    subpattern_count <- length(model$intensities)
    # An adaptive random walk keeps a covariance matrix for each type of each pattern.
    covariances <- subpattern_count * (kernel_width(model) + 1)^2
    has_walk <- function() {
      # Asks the core whether it uses the adaptive walk. The band, the strip outside an open edge,
      # is left out: it does not change the answer, and may not have been built yet.
      model["band"] <- list(NULL)
      local_engine(new_job(model, details$patterns, sampler))("learns_walk")
    }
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
  check_numbers(
    nsim * sum(pattern_overhead + columns * points),
    paste(counted(nsim, "simulation"), "of about", counted(sum(points), "point")),
    "Lower `nsim`, or simulate in several batches."
  )
}

# src/abort.c calls this function where Rust would have ended the process. What the core held is not
# freed.
core_gave_up <- function() {
  abort(
    "limit", "The compiled code could not go on, most likely because memory ran out. Save your ",
    "work and restart R to get that memory back. Then give R more memory, or use fewer points."
  )
}
