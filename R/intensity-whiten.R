# Coordinates for a log-linear trend in which the posterior is about standard normal.
#
# The coefficients are `constant + level * log(level of the intensity) + weights %*% coordinates`.
# The sampler sees only the right-hand side, so the units of the covariates cannot matter to it.

# `design` and `offset` are on pixels of the given `areas`, and `observed` is the design at the
# points, whose mean intensity is `density`. Returns that `map`; the slopes' priors as `terms`,
# each on a `row` of weights on the coefficients; and the `priors` to report.
whiten <- function(design, offset, areas, observed, priors, density) {
  shares <- areas / sum(areas)
  fixed <- vapply(priors, is_fixed, NA)
  level <- names(priors) == "(Intercept)" & !fixed
  slopes <- !fixed & !level
  constant <- fixed_coefficients(priors)
  known <- offset + drop(design %*% constant)
  means <- colSums(shares * design) * any(level)
  centred <- design - rep(means, each = nrow(design))

  # First, directions that are orthonormal over the window, and leave the mean log intensity alone.
  weights <- matrix(0, ncol(design), sum(slopes))
  weights[slopes, ] <- invert_triangle(column_factor(centred, design, shares, slopes))
  weights[level, ] <- -colSums(means * weights)
  constant[level] <- -sum(shares * known)
  map <- list(constant = constant, level = as.double(level), weights = weights)

  # With no intercept to give it, the default slopes are centred to give the observed intensity.
  wanted <- if (any(level)) 0 else log(density) - known
  vague <- vapply(priors, is.null, NA)
  defaults <- default_slopes(centred, design, shares, slopes & vague, wanted)
  terms <- unname(c(coefficient_terms(priors, slopes & !vague), defaults$terms))
  intercept <- lapply(Filter(Negate(is.null), priors[level]), function(prior) {
    list(prior = prior, row = map$level)
  })
  map <- centre_on_mode(map, design, offset + log(areas), observed, c(terms, intercept), density)

  priors[names(defaults$priors)] <- defaults$priors
  if (any(level) && length(intercept) == 0) {
    priors$`(Intercept)` <- default_prior("lambda", c(density = density))
    priors$`(Intercept)`$of <- "the geometric mean intensity"
  }
  list(
    map = map, terms = terms, priors = priors, recorded = sum(slopes),
    observed = colSums(observed %*% map$weights)
  )
}

# The prior of each of some coefficients, as a term.
coefficient_terms <- function(priors, columns) {
  term <- function(k) list(prior = priors[[k]], row = as.double(seq_along(priors) == k))
  lapply(which(columns), term)
}

invert_triangle <- function(upper) {
  if (length(upper) > 0) backsolve(upper, diag(nrow(upper))) else upper
}

# The triangle R of the QR decomposition of some columns, `over` the window or what else.
column_factor <- function(centred, design, shares, columns, over = "over the window") {
  if (!any(columns)) {
    return(matrix(0, 0, 0))
  }
  weighted <- sqrt(shares) * centred[, columns, drop = FALSE]
  # What is left of a constant once it is centred is rounding.
  flat <- colSums(weighted^2) <= 1e-24 * colSums(shares * design[, columns, drop = FALSE]^2)
  weighted[, flat] <- 0
  decomposition <- qr(weighted, tol = 1e-10)
  if (decomposition$rank < sum(columns)) report_collinear(decomposition, weighted, over)
  qr.R(decomposition)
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

# Independent normals on orthonormal directions, and the marginal priors that they come to.
default_slopes <- function(centred, design, shares, columns, wanted, sd = 2.5) {
  upper <- column_factor(centred, design, shares, columns)
  inverse <- invert_triangle(upper)
  centres <- colSums(shares * wanted * centred[, columns, drop = FALSE] %*% inverse)
  term <- function(k) {
    list(prior = prior_normal(centres[[k]], sd), row = replace(0 * columns, columns, upper[k, ]))
  }
  marginals <- Map(prior_normal, drop(inverse %*% centres), sd * sqrt(rowSums(inverse^2)))
  list(
    terms = lapply(seq_along(centres), term),
    priors = stats::setNames(marginals, colnames(design)[columns])
  )
}

# Moves the origin to the mode of a Poisson fit, and scales by the curvature there. Each prior is
# taken as a normal, which is close enough for the purpose.
centre_on_mode <- function(map, design, log_exposure, observed, terms, density) {
  if (ncol(map$weights) == 0) {
    return(map)
  }
  has_level <- any(map$level != 0)
  directions <- cbind(map$weights, if (has_level) map$level)
  origin <- map$constant + log(density) * map$level
  on_pixels <- design %*% directions
  base <- log_exposure + drop(design %*% origin)
  pull <- colSums(observed %*% directions)

  # A faint prior keeps the mode finite if a flat one does not.
  normals <- lapply(
    Filter(function(term) !is_flat(term$prior), terms), normal_term, directions, origin
  )
  rows <- do.call(rbind, c(lapply(normals, `[[`, "row"), list(1e-3 * diag(ncol(directions)))))
  targets <- c(vapply(normals, `[[`, 0, "target"), numeric(ncol(directions)))
  expected <- function(x) exp(pmin(base + drop(on_pixels %*% x), 300))
  curvature <- function(x) crossprod(on_pixels, expected(x) * on_pixels) + crossprod(rows)
  mode <- stats::nlminb(
    least_squares_start(on_pixels, base, nrow(observed)),
    function(x) sum(expected(x)) - sum(pull * x) + sum((rows %*% x - targets)^2) / 2,
    function(x) crossprod(on_pixels, expected(x)) - pull + crossprod(rows, rows %*% x - targets),
    curvature
  )$par

  slopes <- seq_len(ncol(map$weights))
  covariance <- chol2inv(chol(curvature(mode)))[slopes, slopes, drop = FALSE]
  check_bounded(covariance, map, terms)
  map$constant <- map$constant + drop(map$weights %*% mode[slopes])
  map$weights <- map$weights %*% t(chol(covariance))
  Reduce(move_into_support, Filter(function(term) !identical(term$row, map$level), terms), map)
}

# About equal expected counts in all pixels, as far as the directions can give that.
least_squares_start <- function(on_pixels, base, n) {
  drop(qr.solve(on_pixels, log((n + 1) / length(base)) - base))
}

# A prior as a row and a target, whose difference is about standard normal.
normal_term <- function(term, directions, origin) {
  ends <- call_stats("q", term$prior, stats::pnorm(c(-1, 1)))
  spread <- diff(ends) / 2
  list(
    row = drop(term$row %*% directions) / spread,
    target = (mean(ends) - sum(term$row * origin)) / spread
  )
}

check_bounded <- function(covariance, map, terms) {
  spread <- eigen(covariance, symmetric = TRUE)
  flat <- Filter(function(term) is_flat(term$prior), terms)
  if (spread$values[1] > 1e3 && length(flat) > 0) {
    loading <- function(term) {
      direction <- drop(term$row %*% map$weights)
      abs(sum(direction * spread$vectors[, 1])) / sqrt(sum(direction^2))
    }
    name <- names(map$constant)[which.max(flat[[which.max(vapply(flat, loading, 0))]]$row)]
    abort(
      "model", "A flat prior on `", name, "` gives an improper posterior, since the points do not ",
      "bound it: a level of a factor may hold none. Use a proper prior, such as `prior_normal()`."
    )
  }
}

# The sampler starts near the origin, so that must be within a bounded prior. This moves one slope,
# and the intercept with it.
move_into_support <- function(map, term) {
  value <- sum(term$row * map$constant)
  support <- prior_support(term$prior, c(-Inf, Inf))
  if (value > support[1] && value < support[2]) {
    return(map)
  }
  slopes <- which(rowSums(map$weights^2) > 0 & map$level == 0)
  step <- solve(map$weights[slopes, , drop = FALSE], term$row[slopes], tol = 0)
  margin <- min(sqrt(sum((term$row %*% map$weights)^2)), diff(support) / 2)
  inner <- if (value <= support[1]) support[1] + margin else support[2] - margin
  map$constant <- map$constant + (inner - value) * drop(map$weights %*% step)
  map
}

# Zero for those that are free.
fixed_coefficients <- function(priors) {
  vapply(priors, function(prior) if (is_fixed(prior)) prior$values else 0, 0)
}
