# Coordinates for the coefficients of a linear predictor, which do not depend on the units or the
# origins of its terms. The sampler moves in these coordinates, and not in the coefficients
# themselves. The predictor is that of the log intensity, the log `radius` or the logit of `prob`.
#
# A *map* gives the coefficients as `constant + level * link(base) + weights %*% coordinates`.
# `level` is 1 for a free intercept and 0 for every other coefficient. The base is the intensity,
# the radius or `prob` at the mean of the terms, if the intercept is free and is not itself a
# coordinate. Otherwise the base has no effect. The sampler sees only the base and the coordinates.
# A map's `terms` are its priors, each a `prior` on the linear combination of coefficients in its
# `row`. `over` is a phrase that names the rows of the model matrix in an error message, such as
# "over the window".

# A map for the model matrix `design`, by the QR decomposition. Each coordinate changes the
# predictor in a direction of its own. These directions are orthonormal over the rows, whose weights
# are `fractions` and sum to one. With a free intercept, they leave the mean of the predictor alone.
#
# `priors` has a prior, or NULL for the default, for each coefficient. The logical vector `columns`
# picks the coefficients that are free in this map. `constant` has the values of the others, and
# those of the free slopes where the coordinates are zero. The columns are centred if the intercept
# is free or `centred` is TRUE. Otherwise the slopes must also set the predictor's overall value, so
# their default priors are centred on the least-squares fit to the value `target`. The columns for
# which `first` is TRUE have coordinates that move no other slopes.
#
# Besides the map, the result has the `means` of the columns, or zeros if they are not centred; the
# slopes' priors as `terms`, whose default has the standard deviation `sd` in each direction; the
# marginal `priors` that those defaults imply; the coordinates that bring the predictor `nearest` to
# the target; and the indices of the `slopes`, in the order of their coordinates.
predictor_map <- function(design, offset, fractions, priors, columns, over, target = 0, sd = 2.5,
                          constant = fixed_coefficients(priors), centred = FALSE, first = FALSE) {
  is_intercept <- columns & names(priors) == "(Intercept)"
  centred <- centred || any(is_intercept)
  known <- offset + drop(design %*% replace(constant, is_intercept, 0))
  constant[is_intercept] <- -sum(fractions * known)
  means <- colSums(fractions * design) * centred
  weighted <- sqrt(fractions) * (design - rep(means, each = nrow(design)))
  # A constant column is only rounding error once it is centred, so it is set to zero.
  weighted[, colSums(weighted^2) <= 1e-24 * colSums(fractions * design^2)] <- 0
  shortfall <- if (centred) 0 else sqrt(fractions) * (target - known)

  slopes <- intersect(order(!rep_len(first, ncol(design))), which(columns & !is_intercept))
  directions <- orthonormalise(weighted, slopes, shortfall, over)
  weights <- directions$weights
  weights[is_intercept, ] <- -colSums(means * weights)
  is_default <- vapply(priors, is.null, NA) & columns & !is_intercept
  defaults <- default_slopes(orthonormalise(weighted, which(is_default), shortfall, over), sd)
  list(
    constant = constant, level = as.double(is_intercept), weights = weights, means = means,
    terms = c(coefficient_terms(priors, columns & !is_intercept & !is_default), defaults$terms),
    priors = defaults$priors, nearest = directions$nearest, slopes = slopes
  )
}

# The QR decomposition of the `columns` of the matrix `weighted` that have these indices. In the
# result, `weighted %*% weights` has orthonormal columns, and `rows %*% coefficients` gives the
# coordinates of some coefficients along those. `nearest` has the coordinates of the least-squares
# fit to a `response`. Collinear columns are refused.
orthonormalise <- function(weighted, columns, response, over) {
  weights <- matrix(0, ncol(weighted), length(columns))
  rows <- t(weights)
  if (length(columns) > 0) {
    chosen <- weighted[, columns, drop = FALSE]
    decomposition <- qr(chosen, tol = 1e-10)
    if (decomposition$rank < length(columns)) refuse_collinear(decomposition, chosen, over)
    rows[, columns] <- qr.R(decomposition)
    weights[columns, ] <- backsolve(qr.R(decomposition), diag(length(columns)))
  }
  list(
    weights = weights, rows = rows, nearest = drop(colSums(response * weighted) %*% weights),
    columns = stats::setNames(columns, colnames(weighted)[columns])
  )
}

# Stops with the name of a column that the QR `decomposition` found to be a combination of the other
# `columns`, and with the names of those that take part.
refuse_collinear <- function(decomposition, columns, over) {
  aliased <- decomposition$pivot[decomposition$rank + 1]
  sizes <- sqrt(colSums(columns^2))
  weights <- qr.coef(decomposition, columns[, aliased])
  partners <- colnames(columns)[which(abs(weights) * sizes > 1e-6 * sizes[aliased])]
  if (length(partners) == 0) refuse_constant_term(colnames(columns)[aliased], over)
  abort(
    "input", "The term `", colnames(columns)[aliased], "` is collinear with ",
    enumerate(backticks(partners)), " ", over, ", so its coefficient cannot be estimated. ",
    "Drop it; or, for high powers of coordinates far from zero, shift the pattern to the origin. ",
    if (over == "over the window") {
      "A design variable times another term needs `loglinear(shared = TRUE)`."
    }
  )
}

refuse_constant_term <- function(name, over) {
  abort(
    "input", "The term `", name, "` is constant ", over, ", so its coefficient cannot be ",
    "estimated. Drop it. ",
    if (startsWith(over, "over the points of")) "Each type has its own coefficients already. ",
    "A design variable needs several patterns that differ in it, and a `pooling` other than ",
    "\"none\".",
    if (over == "over the window") " Times another term, it needs `loglinear(shared = TRUE)`."
  )
}

# Makes any free intercept the first coordinate of a map, and adds the `terms` of its prior. That
# coordinate does the work of the base, whose link is then taken as zero.
with_intercept <- function(map, terms) {
  map$weights <- cbind(if (any(map$level != 0)) map$level, map$weights)
  map$terms <- c(map$terms, terms)
  map
}

# The draws of the coefficients, as a named list, from the draws of a `map`'s `base` on the scale of
# the link, and a matrix of its `coordinates`.
coefficient_draws <- function(map, base, coordinates) {
  values <- map$constant + map$level %o% base + map$weights %*% t(coordinates)
  stats::setNames(asplit(values, 1), names(map$constant))
}

# The inverse of `coefficient_draws()`: a matrix with the base on the scale of the link, and then
# the coordinates. The result and `coefficients` both have a row for each draw.
coefficient_coordinates <- function(map, coefficients) {
  solve_coordinates(coefficients, map$constant, cbind(map$level, map$weights))
}
