# The posterior mode of a Poisson regression on the pixels of one or several patterns, by Newton's
# method. The mode and the curvature there serve to centre and scale the coordinates in which the
# sampler moves the coefficients of a log-linear intensity.
#
# A *map* turns coordinates into changes of the coefficients, by the matrix `weights`. Its `terms`
# are the priors, each a `prior` on the linear combination of coefficients in its `row`. A flat
# prior is an improper uniform one.

# The mode, as `newton_poisson()` returns it, with the `indices` of each pattern's own coordinates.
# `pixels` has an element for each pattern, with the model matrix (`design`), the `offset` and the
# `areas` of its pixels, and the model matrix at its points (`observed`).
#
# The coordinates start with those of the `common` map, which all patterns share, and are zero at
# its coefficients `start`. Each pattern then has the coordinates of its `unshared` map. If `sd` is
# given, it also has a normal random intercept with that standard deviation. Each prior is taken as
# a normal, which is close enough for choosing a scale.
poisson_mode <- function(pixels, common, unshared = list(NULL), sd = NULL) {
  first <- seq_len(ncol(common$weights))
  sizes <- vapply(unshared, function(map) ncol(map$weights) %||% 0, 0) + !is.null(sd)
  before <- length(first) + cumsum(sizes) - sizes
  indices <- Map(function(before, size) before + seq_len(size), before, sizes)
  of_pattern <- function(k) {
    directions <- cbind(common$weights, unshared[[k]]$weights, if (!is.null(sd)) 0)
    # A model matrix in the coordinates. The column of a random intercept is all ones.
    along <- function(design) {
      terms <- design %*% directions
      if (!is.null(sd)) terms[, ncol(terms)] <- 1
      terms
    }
    terms <- c(if (k == 1) common$terms, unshared[[k]]$terms)
    proper <- Filter(function(term) !is_flat(term$prior), terms)
    normals <- lapply(proper, normal_term, list(constant = common$start, weights = directions))
    if (!is.null(sd)) {
      is_last <- seq_len(ncol(directions)) == ncol(directions)
      normals <- c(normals, list(list(row = is_last / sd, target = 0)))
    }
    part <- pixels[[k]]
    list(
      at = c(first, indices[[k]]), terms = along(part$design), pull = colSums(along(part$observed)),
      base = part$offset + log(part$areas) + drop(part$design %*% common$start),
      rows = do.call(rbind, c(list(directions[0, , drop = FALSE]), lapply(normals, `[[`, "row"))),
      targets = vapply(normals, `[[`, 0, "target")
    )
  }
  mode <- newton_poisson(lapply(seq_along(pixels), of_pattern), length(first) + sum(sizes), first)
  c(mode, list(indices = indices))
}

# A normal approximation to the prior in a `term`, which matches its 16% and 84% points. The result
# is a `row` of weights on the coordinates and a `target`, such that the weighted sum less the
# target is about standard normal. The `map` gives the coefficients as
# `constant + weights %*% coordinates`.
normal_term <- function(term, map) {
  term <- term_in_coordinates(term, map)
  ends <- call_stats("q", term$prior, stats::pnorm(c(-1, 1)))
  spread <- diff(ends) / 2
  list(row = term$weights / spread, target = (mean(ends) - term$constant) / spread)
}

# Minimises the negative log posterior over `count` coordinates, by Newton's method with step
# halving. The result has the point `at` which the mode is, and what `newton_step()` gives there.
#
# There is one of the `parts` for each pattern. It has the indices of its coordinates as `at`, which
# start with the indices `common`. The log of the expected count in each pixel is its `base` plus
# its row of the matrix `terms` times those coordinates. `pull` is the sum of such rows over the
# observed points. `rows` and `targets` stack the part's priors from `normal_term()`.
newton_poisson <- function(parts, count, common) {
  # One part's gradient (`slope`) and Hessian (`curvature`) at `x`, or without `derivatives` just
  # its value. The cap of 300 prevents overflow.
  expand <- function(part, x, derivatives = TRUE) {
    x <- x[part$at]
    expected <- exp(pmin(part$base + drop(part$terms %*% x), 300))
    misses <- drop(part$rows %*% x) - part$targets
    value <- sum(expected) - sum(part$pull * x) + sum(misses^2) / 2
    if (!derivatives) {
      return(value)
    }
    list(
      at = part$at,
      slope = colSums(expected * part$terms) - part$pull + colSums(misses * part$rows),
      curvature = crossprod(part$terms, expected * part$terms) + crossprod(part$rows)
    )
  }
  value <- function(x) sum(vapply(parts, expand, 0, x, derivatives = FALSE))
  x <- numeric(count)
  for (iteration in 1:200) {
    step <- newton_step(lapply(parts, expand, x), count, common)
    if (step$decrement < 1e-6) break
    present <- value(x)
    better <- Find(function(fraction) value(x - fraction * step$move) < present, 2^-(0:60))
    if (is.null(better)) break
    x <- x - better * step$move
  }
  c(step, list(at = x))
}

# Newton's `move`, which is to be subtracted, and its `decrement`, which is the move times the
# gradient. Each of the `parts` has its gradient and Hessian, from `expand()` above. Block
# elimination makes the time linear in the number of parts, since they meet only in the `common`
# coordinates. The inverse of the Hessian is given as the `covariance` of the common coordinates,
# and as `conditionals` for each part's other coordinates: their `regression` on the common ones,
# and the `covariance` that remains.
newton_step <- function(parts, count, common) {
  eliminate <- function(part) {
    others <- setdiff(seq_along(part$at), common)
    covariance <- invert_curvature(part$curvature[others, others, drop = FALSE])
    cross <- part$curvature[others, common, drop = FALSE]
    regression <- -covariance %*% cross
    move <- drop(covariance %*% part$slope[others])
    list(
      at = part$at[others], covariance = covariance, regression = regression, move = move,
      decrement = sum(move * part$slope[others]),
      slope = part$slope[common] + drop(part$slope[others] %*% regression),
      curvature = part$curvature[common, common, drop = FALSE] + crossprod(cross, regression)
    )
  }
  conditionals <- lapply(parts, eliminate)
  total <- function(name) Reduce(`+`, lapply(conditionals, `[[`, name))
  covariance <- invert_curvature(total("curvature"))
  move <- replace(numeric(count), common, covariance %*% total("slope"))
  for (given in conditionals) move[given$at] <- given$move + given$regression %*% move[common]
  list(
    move = move, decrement = total("decrement") + sum(move[common] * total("slope")),
    covariance = covariance, conditionals = conditionals
  )
}

# The inverse of a Hessian. A slight ridge gives a large variance to a coordinate that nothing
# bounds.
invert_curvature <- function(curvature) {
  if (length(curvature) == 0) {
    return(curvature)
  }
  tryCatch(chol2inv(chol(curvature + diag(1e-6, nrow(curvature)))), error = function(e) {
    abort("input", "The terms are nearly collinear with the intercept. Centre the covariates.")
  })
}
