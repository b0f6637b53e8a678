# Finding a grid in the plane that is rotated or sheared, or on which the points lie only roughly.
# Rounded longitudes and latitudes form such a grid once they are projected.
#
# The differences between neighbours on such a grid are near a lattice: the integer combinations of
# two basis vectors. The basis is guessed from the shortest differences and refined by least
# squares. Vectors are held as complex numbers.

# The grid of a planar pattern, or NULL if it shows none. The grid has the lengths of its two basis
# vectors as `steps`, and their `directions` as complex numbers of modulus 1. The vector that is
# nearer to the x axis comes first.
lattice_grid <- function(X) {
  # The 1,000 points nearest to the first show the grid as well as the whole pattern does.
  points <- complex(real = X$x, imaginary = X$y)
  points <- points - points[1]
  points <- unique(points[utils::head(order(Mod(points)), 1000)])
  if (length(points) < 10) {
    return(NULL)
  }
  neighbours <- spatstat.geom::nnwhich(Re(points), Im(points), k = 1:6)
  differences <- points[as.matrix(neighbours)] - points
  differences <- differences[order(Mod(differences))]
  # Points off the grid, or in one cell, are closer than a step. So the shortest difference need not
  # be a basis vector, and several short ones are tried.
  for (first in unique(differences[ceiling(length(points) * c(0.001, 0.03, 0.1, 0.3, 0.6))])) {
    basis <- fit_basis(differences, first)
    if (!is.null(basis) && is_on_lattice(differences, basis, length(points))) {
      basis <- basis[order(abs(sin(Arg(basis))))]
      return(list(steps = Mod(basis), directions = basis / Mod(basis)))
    }
  }
  NULL
}

# A basis of the lattice with one vector near `first`, or NULL. The `differences` are sorted by
# length.
fit_basis <- function(differences, first) {
  both_ways <- c(differences, -differences)
  # One step of the mean shift: the mean of the differences that are near `vector`.
  mean_near <- function(vector) {
    shifts <- both_ways - vector
    near <- both_ways[Re(shifts)^2 + Im(shifts)^2 < (0.35 * Mod(first))^2]
    sum(near) / length(near)
  }
  first <- mean_near(mean_near(first))
  # The second vector starts as the shortest difference that is well off the axis of the first.
  across <- differences[abs(Im(differences / first)) > 0.7]
  if (length(across) == 0) {
    return(NULL)
  }
  basis <- c(first, mean_near(mean_near(across[1])))
  coordinates <- cbind(Re(differences), Im(differences))
  # Each pass rounds the differences to whole `counts` of the basis vectors, and regresses them on
  # those counts. The better basis can then count the steps in longer differences.
  for (max_count in 2^(0:5)) {
    steps <- lattice_coordinates(differences, basis)
    counts <- round(steps)
    usable <- both_columns_true(abs(counts) <= max_count & abs(steps - counts) < 0.35)
    fitted <- if (sum(usable) >= 2) stats::.lm.fit(counts[usable, ], coordinates[usable, ])
    if (!isTRUE(fitted$rank == 2)) {
      return(NULL)
    }
    previous <- basis
    basis <- fitted$coefficients[, 1] + 1i * fitted$coefficients[, 2]
    if (all(basis == previous) && max_count >= max(abs(counts))) break
  }
  basis
}

# The coordinates of vectors in a basis, as two columns.
lattice_coordinates <- function(vectors, basis) {
  # The imaginary part of `Conj(a) * b` is the cross product of a and b.
  cbind(Im(Conj(vectors) * basis[2]), Im(Conj(basis[1]) * vectors)) / Im(Conj(basis[1]) * basis[2])
}

both_columns_true <- function(columns) columns[, 1] & columns[, 2]

# A binomial test of whether the differences lie on the lattice. At least 80% must be within a
# quarter of a step of it along both axes, as one in four is by chance. The differences share their
# points, so the number of trials is the `count` of points, less four for the basis.
is_on_lattice <- function(differences, basis, count) {
  steps <- lattice_coordinates(differences, basis)
  # A difference within one cell says nothing of the lattice.
  steps <- steps[!both_columns_true(round(steps) == 0), , drop = FALSE]
  fraction <- sum(both_columns_true(abs(steps - round(steps)) < 0.25)) / max(nrow(steps), 1)
  # The probability of at least `fraction * count - 4` successes by chance.
  tail <- stats::pbinom(fraction * count - 5, count - 4, 0.25, lower.tail = FALSE)
  fraction >= 0.8 && tail < 1e-6
}
