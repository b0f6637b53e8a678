# Reading Bioconductor's SingleCellExperiment, and so a SpatialExperiment, as a data frame of cells.
#
# `name` is what a message calls the user's object.

# A data frame with a row for each cell, if `X` is such an experiment or a Bioconductor DataFrame,
# and otherwise `X` itself. The frame of an experiment gets the attribute "from_experiment", since
# code that a message suggests must subset the experiment's columns, not its rows.
as_cell_frame <- function(X, name) {
  if (isS4(X) && inherits(X, "DataFrame")) {
    return(plain_frame(flat_columns(X), nrow(X), rownames(X)))
  }
  if (!isS4(X) || !inherits(X, "SingleCellExperiment")) {
    return(X)
  }
  columns <- flat_columns(SingleCellExperiment::colData(X))
  coordinates <- cell_coordinates(X, name)
  if (is.null(coordinates) && !has_coordinate_names(list2DF(columns))) {
    present <- backticks(SingleCellExperiment::reducedDimNames(X))
    abort(
      "input", "`", name, "` has no spatial coordinates. Give them as the columns `x` and `y` of ",
      "its `colData`, as a `reducedDim` named \"spatial\", or as the `spatialCoords` of a ",
      "SpatialExperiment.",
      if (length(present) > 0) {
        paste0(" Its `reducedDimNames()` are ", enumerate_some(present, 12), ".")
      }
    )
  }
  # The coordinates replace any columns of the same names.
  cells <- plain_frame(overlay(columns, coordinates), ncol(X), colnames(X))
  structure(cells, from_experiment = TRUE)
}

# A data frame of `count` rows, with `names` as its row names. Bioconductor lets names repeat or be
# missing, and then all the rows are numbered instead.
plain_frame <- function(columns, count, names) {
  `row.names<-`(list2DF(columns, count), if (!anyNA(names) && !anyDuplicated(names)) names)
}

is_cell_frame <- function(X) isTRUE(attr(X, "from_experiment"))

# The columns of a DataFrame that hold one value for each cell, with any run-length encoding undone.
# The column `b` of a nested data frame `a` is called `a.b`.
flat_columns <- function(frame, prefix = "") {
  of_column <- function(index) {
    column <- frame[[index]]
    name <- paste0(prefix, names(frame)[index])
    if (inherits(column, c("DataFrame", "data.frame"))) {
      return(flat_columns(column, paste0(name, ".")))
    }
    if (inherits(column, "Rle")) column <- rep(column@values, column@lengths)
    if (is.atomic(column) && NCOL(column) == 1) stats::setNames(list(drop(column)), name)
  }
  do.call(c, c(list(list()), lapply(seq_len(ncol(frame)), of_column)))
}

# An experiment's coordinates, as a named vector for each axis, or NULL if it has none outside its
# `colData`. The axes are in the order of the matrix's columns, unless the columns' names give
# another.
cell_coordinates <- function(X, name) {
  coordinates <- SingleCellExperiment::int_colData(X)$spatialCoords
  if (length(coordinates) == 0) {
    names <- tolower(SingleCellExperiment::reducedDimNames(X))
    index <- stats::na.omit(match(c("spatial", "x_spatial"), names))[1]
    if (is.na(index)) {
      return(NULL)
    }
    coordinates <- SingleCellExperiment::reducedDim(X, index)
  }
  if (!ncol(coordinates) %in% 2:3) {
    abort(
      "input", "The spatial coordinates of `", name, "` have ",
      counted(ncol(coordinates), "column"), ". Keep only x, y and any z."
    )
  }
  axes <- axis_names(ncol(coordinates))
  # `parse_names()` finds the axis that each name suggests, such as x for "centroid_x".
  named_axes <- parse_names(colnames(coordinates) %||% character())$axis
  order <- if (setequal(named_axes, axes)) match(axes, named_axes) else seq_along(axes)
  stats::setNames(lapply(order, function(column) unname(coordinates[, column])), axes)
}
