# The mode of a Poisson regression on the pixels of one or several patterns, by Newton's method. The
# mode and its curvature centre and scale the coordinates in which a trend is sampled.
#
# A map turns coordinates into coefficients, by its `weights`. Its `terms` are the priors.

# The mode, as `newton_poisson()` returns it. The coordinates start with those of the `common` map,
# measured from its `start`. Then, at each pattern's `indices`, come the coordinates of its
# `unshared` map, and any deviation with standard deviation `sd`. Each prior is taken as a normal,
# which is close enough to whiten by.
poisson_mode <- function(pixels, common, unshared = list(NULL), sd = NULL) {
  first <- seq_len(ncol(common$weights))
  sizes <- vapply(unshared, function(map) ncol(map$weights) %||% 0, 0) + !is.null(sd)
  before <- length(first) + cumsum(sizes) - sizes
  indices <- Map(function(before, size) before + seq_len(size), before, sizes)
  of_pattern <- function(k) {
    directions <- cbind(common$weights, unshared[[k]]$weights, if (!is.null(sd)) 0)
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

# A normal approximation to a prior: a `row` of weights on a map's coordinates and a `target`, such
# that the weighted sum less the target is about standard normal.
normal_term <- function(term, map) {
  term <- term_in_coordinates(term, map)
  ends <- call_stats("q", term$prior, stats::pnorm(c(-1, 1)))
  spread <- diff(ends) / 2
  list(row = term$weights / spread, target = (mean(ends) - term$constant) / spread)
}

# Newton's method with step halving. The result has the point `at` which the mode is, and what
# `newton_step()` gives there. Each part has the indices of its coordinates as `at`, its pixels'
# `terms` and `base`, the sums of its points' terms as `pull`, and the `rows` and `targets` of its
# normal priors. Every part's coordinates start with the `common` ones.
newton_poisson <- function(parts, count, common) {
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

# Newton's `move` and `decrement` by block elimination. The time is linear in the number of parts,
# since they meet only in the `common` coordinates. The inverse of the curvature is given as the
# `covariance` of the common coordinates, and as `conditionals` for each part's other coordinates:
# their `regression` on the common ones, and the `covariance` that remains.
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

# A slight ridge gives a large variance to a coordinate that nothing bounds.
invert_curvature <- function(curvature) {
  if (length(curvature) == 0) {
    return(curvature)
  }
  tryCatch(chol2inv(chol(curvature + diag(1e-6, nrow(curvature)))), error = function(e) {
    abort("input", "The terms are nearly collinear with the intercept. Centre the covariates.")
  })
}
