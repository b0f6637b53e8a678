# Coordinates for the coefficients of a linear predictor, which do not depend on the units or the
# origins of its terms. The intensity, `radius` and `prob` all start from these coordinates.
#
# A *map* gives the coefficients as `constant + level * link(base) + weights %*% coordinates`. The
# base is the intensity, the radius or `prob` at the mean of the terms, and `level` picks out a free
# intercept. The sampler sees only the base and the coordinates.

# A map for the free `columns` of a `design`, by the QR decomposition: its directions are
# orthonormal over the rows, which have the weights `fractions`, and leave the mean predictor alone.
#
# `constant` has the values of the other coefficients, and `over` names the rows for an error. With
# no intercept, and unless the terms are to be `centred` all the same, the slopes must bring the
# predictor to the `target`. Columns that are `first` have coordinates that move no other slopes.
#
# Beside the map, the result has the `means` of the columns; the slopes' priors as `terms`, whose
# default has the standard deviation `sd` in each direction; the marginal `priors` that those
# defaults imply; and the coordinates that are `nearest` to the target.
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

# The QR decomposition of some `columns` of a matrix. The `weights` on all its columns give
# orthonormal directions, the `rows` give the coordinates of coefficients along those, and `nearest`
# has the coordinates of the least-squares fit to a `response`.
orthonormalise <- function(weighted, columns, response, over) {
  weights <- matrix(0, ncol(weighted), length(columns))
  rows <- t(weights)
  if (length(columns) > 0) {
    chosen <- weighted[, columns, drop = FALSE]
    decomposition <- qr(chosen, tol = 1e-10)
    if (decomposition$rank < length(columns)) report_collinear(decomposition, chosen, over)
    rows[, columns] <- qr.R(decomposition)
    weights[columns, ] <- backsolve(qr.R(decomposition), diag(length(columns)))
  }
  list(
    weights = weights, rows = rows, nearest = drop(colSums(response * weighted) %*% weights),
    columns = stats::setNames(columns, colnames(weighted)[columns])
  )
}

report_collinear <- function(decomposition, columns, over) {
  aliased <- decomposition$pivot[decomposition$rank + 1]
  sizes <- sqrt(colSums(columns^2))
  weights <- qr.coef(decomposition, columns[, aliased])
  partners <- colnames(columns)[which(abs(weights) * sizes > 1e-6 * sizes[aliased])]
  if (length(partners) == 0) report_constant(colnames(columns)[aliased], over)
  abort(
    "input", "The term `", colnames(columns)[aliased], "` is collinear with ",
    enumerate(backticks(partners)), " ", over, ", so its coefficient cannot be estimated. ",
    "Drop it; or, for high powers of coordinates far from zero, shift the pattern to the origin. ",
    if (over == "over the window") {
      "A design variable times another term needs `loglinear(shared = TRUE)`."
    }
  )
}

report_constant <- function(name, over) {
  abort(
    "input", "The term `", name, "` is constant ", over, ", so its coefficient cannot be ",
    "estimated. Drop it. ",
    if (startsWith(over, "over the points of")) "Each type has its own coefficients already. ",
    "A design variable needs several patterns that differ in it, and a `pooling` other than ",
    "\"none\".",
    if (over == "over the window") " Times another term, it needs `loglinear(shared = TRUE)`."
  )
}

# Makes any free intercept the first coordinate of a map, with the prior `terms`.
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

# The inverse of `coefficient_draws()`: a matrix of the linked base and the coordinates.
coefficient_coordinates <- function(map, coefficients) {
  solve_coordinates(coefficients, map$constant, cbind(map$level, map$weights))
}
