# A fit whose draws are independent draws from the prior, as `prior_only = TRUE` asks.
#
# `details` is what a fit holds besides its draws: its `patterns`, its `settings` and its `models`.
# A subpattern is the points of one type in one pattern. An ordinary fit keeps snapshots, which are
# copies of a chain's state with an element of `sites` for each subpattern. Here no chain is run, so
# a snapshot holds only the `field` of any Gaussian process.

# The number of draws in each chain if `iter` is not given, and the most snapshots of a chain.
prior_draws_per_chain <- 1000
prior_snapshots <- 128

is_prior_only <- function(details) isTRUE(details$prior_only)

check_prior_only <- function(prior_only, init, checkpoint) {
  prior_only <- check_flag(prior_only, "prior_only")
  if (prior_only && length(c(init, checkpoint)) > 0) {
    abort("argument", "`prior_only = TRUE` runs no chain, so it takes no `init` or `checkpoint`.")
  }
  prior_only
}

# Refuses a fit to the prior alone. `what` names the feature that needs a posterior.
refuse_prior_only <- function(details, what, remedy = "Use a fit to the data.") {
  if (is_prior_only(details)) {
    abort("model", what, " needs a posterior, and this fit has `prior_only = TRUE`. ", remedy)
  }
}

# The fit to the prior alone. Each of its "chains" is a set of independent draws.
prior_fit <- function(details) {
  refuse_improper(details, "`prior_only = TRUE`")
  details$prior_only <- TRUE
  # A fit to the prior has the count of deleted events as a parameter only if no other is free.
  if ("n_thinned" %in% vapply(fit_parameters(details), `[[`, "", "name")) {
    abort(
      "model", "Every parameter is fixed, so there is no prior to draw from. Use `rMaternIII()`."
    )
  }
  settings <- details$settings
  settings$iter <- settings$iter %||% (prior_draws_per_chain * settings$thin)
  settings$warmup <- 0
  details$settings <- settings
  of_model <- function(model) {
    job <- new_job(model, details$patterns, "auto")
    prior <- joint_prior(model, job)
    lapply(seq_len(settings$chains), function(chain) {
      # The prior's variables are drawn, and then arranged as the sampler would give them, with a
      # row for each draw. Any correlations between the types' fields are drawn separately.
      draws <- variable_draws(prior, draw_prior(prior, draw_count_at(settings$iter, settings)))
      draws <- with_prior_correlations(draws, model)
      list(draws = list(t(draws)), snapshots = prior_fields(draws, prior, model, settings$thin))
    })
  }
  new_fit(list(chains = with_seed(settings$seed, lapply(details$models, of_model))), details)
}

# The snapshots of one chain, at evenly spaced rows of its `draws`; or an empty list if no intensity
# has a field. Each field is drawn given that row's parameters.
prior_fields <- function(draws, prior, model, thin) {
  of_row <- function(row) {
    # `columns$coordinates` are the columns of a draw that hold the parameters of a subpattern's
    # intensity. Its `field` starts with their values, and the random weights of its waves follow.
    of_subpattern <- function(columns, intensity) {
      list(field = prior_field(intensity, draws[row, columns$coordinates]))
    }
    of_pattern <- function(position) {
      subpatterns <- subpattern_indices(model, position)
      intensities <- model$intensities[subpatterns]
      # `with_new_fields()` adds the weights for `gp()`. They are drawn for all of a pattern's types
      # together, as the types' fields may be correlated.
      with_new_fields(
        Map(of_subpattern, prior$draw_layout$slots[subpatterns], intensities), intensities
      )
    }
    list(iteration = row * thin, sites = do.call(c, lapply(seq_along(model$members), of_pattern)))
  }
  any_field <- any(vapply(model$intensities, has_field, NA))
  lapply(if (any_field) even_index_chooser(prior_snapshots)(nrow(draws)), of_row)
}

# Raises the error for a draw from the prior whose intensity is too high to simulate. `has_gp` says
# whether the model has a Gaussian process.
refuse_wild_prior <- function(has_gp) {
  abort(
    "limit", "A draw from the prior has too high an intensity to simulate. ",
    if (has_gp) {
      "A large `gp_sd` gives such peaks, so narrow its prior or fix it, as in `gp(sd = 1)`. "
    },
    "The default priors of a formula's slopes are that wide", if (has_gp) " too",
    ". Give narrower ones, as in ",
    "`loglinear(list(x = prior_normal(0, 1)))`, or narrow the prior of the level."
  )
}
