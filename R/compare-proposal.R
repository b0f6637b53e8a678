# The proposal for a model's parameters, fitted to its posterior draws. `marginal_likelihood()`
# draws from that proposal in its importance sampling.
#
# The proposal draws blocks of the variables of the joint prior in turn, each by a mixture of
# regressions on earlier variables: first the variables that the patterns share, and then each
# pattern's own. The regressions work on *coordinates*, which are the variables after a log or a
# logit has made them range over all real numbers. A random effect is log-normal `given` two other
# variables, its median and its `sdlog`. Half of the time it is drawn in the non-centred form, as a
# standard normal score, which suits a small `sdlog`.
#
# `prior` is from `joint_prior()`. It has a list of `variables`, which are the quantities whose
# priors are stated, and the indices of those that are `free`. `values` has a row for each draw and
# a column for each variable, and `which` holds indices of variables. A `position` is the index of a
# variable's pattern in the model, or 0 if it is shared.

# The variables of one pattern, or the shared variables, form a single block if they are at most
# this many. Otherwise they are split by their `block` labels, which the prior gives to variables
# that vary together.
largest_joint_block <- 6
# The proposal is fitted to at most this many posterior draws, evenly spaced.
most_fitted_draws <- 2000
# A regression needs this many draws for each of its terms, so it leaves out any further terms.
draws_per_term <- 12

# Fits the proposal to the posterior `values`. Returns a list of blocks in the order of drawing.
new_proposal <- function(prior, values) {
  values <- values[even_index_chooser(most_fitted_draws)(nrow(values)), , drop = FALSE]
  positions <- variable_field(prior, "position")[prior$free]
  labels <- variable_field(prior, "block", "")[prior$free]
  blocks <- list()
  for (position in sort(unique(positions))) {
    variables <- prior$free[positions == position]
    is_split <- length(variables) > largest_joint_block
    block_labels <- if (is_split) labels[positions == position] else "all"
    # A pattern's blocks depend on the shared variables, but not on those of other patterns.
    earlier <- prior$free[positions < min(1, position)]
    for (which in split(variables, factor(block_labels, unique(block_labels)))) {
      blocks <- c(blocks, list(new_block(prior, values, which, earlier, position)))
      earlier <- c(earlier, which)
    }
  }
  blocks
}

# Fits the block that draws the variables `which`, given the variables `earlier`. The block has the
# most regressors that it may use, as `terms`; its `forms`, TRUE for centred and FALSE for
# non-centred; one of `mixtures` for each form; and the `highest` coordinates that it accepts.
new_block <- function(prior, values, which, earlier, position) {
  block <- list(which = which, earlier = earlier, position = position)
  block$terms <- floor(nrow(values) / draws_per_term) - 1
  is_given <- !vapply(prior$variables[which], function(variable) is.null(variable$given), NA)
  block$forms <- c(TRUE, if (any(is_given)) FALSE)
  terms <- block_regressors(block, prior, values)
  of_form <- function(centred) fit_mixture(coordinates_of(prior, values, which, centred), terms)
  block$mixtures <- lapply(block$forms, of_form)
  # A proposal gets no weight if a centred coordinate exceeds that of every draw by over about half
  # the range of the draws. There is no posterior mass to find there, and estimating the likelihood
  # would take very long.
  ends <- apply(coordinates_of(prior, values, which), 2, range)
  block$highest <- ends[2, ] + 0.5 * (ends[2, ] - ends[1, ]) + 20 / nrow(values)
  block
}

# The matrix of a block's regressors, which start with the coordinates of the earlier variables. The
# untransformed values of those that are bounded above follow, and then the products of consecutive
# ones, since a radius and its `prob` act through their product. Any beyond the first `block$terms`
# are dropped.
block_regressors <- function(block, prior, values) {
  is_bounded <- function(k) is.finite(variable_support(prior$variables[[k]])[2])
  plain <- values[, Filter(is_bounded, block$earlier), drop = FALSE]
  products <- plain[, -1, drop = FALSE] * plain[, -ncol(plain), drop = FALSE]
  terms <- cbind(coordinates_of(prior, values, block$earlier), plain, products)
  terms[, seq_len(max(0, min(ncol(terms), block$terms))), drop = FALSE]
}

# The lower and upper ends of the values that a variable can take.
variable_support <- function(variable) {
  if (is.null(variable$given)) prior_support(variable$prior, variable$range) else variable$range
}

# The maps between a variable and its coordinate, as three functions: `to` the coordinate; `from`
# the coordinate; and `slope`, the log Jacobian of `from` at a value of the variable. If `centred`
# is false, a random effect's coordinate is its normal score in each row of `values`.
variable_scale <- function(variable, values, centred) {
  ends <- variable_support(variable)
  # The log of the distance to an end, which stays finite if a draw has rounded to that end.
  inside <- function(distance) log(pmax(distance, 1e-300))
  if (!centred && !is.null(variable$given)) {
    given <- given_values(variable, values)
    list(
      to = function(x) (log(x) - given$meanlog) / given$sdlog,
      slope = function(x) log(x * given$sdlog),
      from = function(u) exp(given$meanlog + given$sdlog * u)
    )
  } else if (is.finite(ends[2])) {
    list(
      to = function(x) inside(x - ends[1]) - inside(ends[2] - x),
      slope = function(x) inside(x - ends[1]) + inside(ends[2] - x) - log(diff(ends)),
      from = function(u) ends[1] + diff(ends) * stats::plogis(u)
    )
  } else if (is.finite(ends[1])) {
    to <- function(x) inside(x - ends[1])
    list(to = to, slope = to, from = function(u) ends[1] + exp(u))
  } else {
    list(to = identity, slope = function(x) numeric(length(x)), from = identity)
  }
}

# Applies the map `name` ("to", "from" or "slope") of `variable_scale()` to `x`, which has a column
# for each of the variables `which`.
transform_variables <- function(prior, values, which, centred, name,
                                x = values[, which, drop = FALSE]) {
  of_column <- function(k) {
    variable_scale(prior$variables[[which[k]]], values, centred)[[name]](x[, k])
  }
  matrix(vapply(seq_along(which), of_column, numeric(nrow(values))), nrow(values))
}

coordinates_of <- function(prior, values, which, centred = TRUE) {
  transform_variables(prior, values, which, centred, "to")
}

# For each row, whether any of the variables `which` is on an end of its range, to the precision of
# floating point.
is_at_end <- function(prior, values, which) {
  ends <- vapply(prior$variables[which], variable_support, c(0, 0))
  by_variable <- t(values[, which, drop = FALSE])
  colSums(!(by_variable - ends[1, ] > 1e-250 & by_variable < ends[2, ])) > 0
}

# Draws some blocks anew in each row of `values`, by R's generator. Returns the `values`, and the
# `log_ratio` of the prior to the proposal, summed over those blocks.
propose <- function(blocks, prior, values) {
  log_ratio <- numeric(nrow(values))
  for (block in blocks) {
    which <- block$which
    terms <- block_regressors(block, prior, values)
    before <- values[, which]
    chosen <- sample.int(length(block$forms), nrow(values), replace = TRUE)
    for (k in seq_along(block$forms)) {
      drawn <- draw_mixture(block$mixtures[[k]], terms)
      drawn <- transform_variables(prior, values, which, block$forms[k], "from", drawn)
      values[chosen == k, which] <- drawn[chosen == k, ]
    }
    of_form <- function(mixture, centred) {
      mixture_density(mixture, coordinates_of(prior, values, which, centred), terms) -
        rowSums(transform_variables(prior, values, which, centred, "slope"))
    }
    log_proposal <- log_row_sums(do.call(cbind, Map(of_form, block$mixtures, block$forms)))
    log_proposal <- log_proposal - log(length(block$forms))
    log_ratio <- log_ratio + log_prior(prior, values, which) - log_proposal
    too_high <- colSums(t(coordinates_of(prior, values, which)) > block$highest) > 0
    # A rejected row gets a weight of zero. It also gets its old values back, since later blocks
    # need finite regressors.
    void <- !is.finite(log_ratio) | too_high | is_at_end(prior, values, which)
    values[void, which] <- matrix(before, nrow(values))[void, ]
    log_ratio[void] <- -Inf
  }
  list(values = values, log_ratio = log_ratio)
}
