# Reading the points and polygons of the sf package.
#
# `name` is what a message calls the user's object.

is_sf <- function(x) inherits(x, c("sf", "sfc", "sfg", "bbox"))

# The geometry of any sf object. A bounding box becomes a polygon.
sf_geometry <- function(x, name) {
  if (!requireNamespace("sf", quietly = TRUE)) {
    abort("input", "`", name, "` is an object of the sf package. Install that package to use it.")
  }
  if (inherits(x, "bbox")) sf::st_as_sfc(x) else sf::st_geometry(x)
}

# As `sf_geometry()`, but longitudes and latitudes are refused.
projected_geometry <- function(x, name) {
  geometry <- sf_geometry(x, name)
  if (isTRUE(sf::st_is_longlat(geometry))) {
    refuse_degrees(name, transform_call(x, name, local_crs_code(geometry)))
  }
  geometry
}

# Raises the error for coordinates in degrees. `call` is code, as text, that would project the
# object.
refuse_degrees <- function(name, call) {
  abort(
    "input", "`", name, "` is in longitude and latitude, in which distances are not comparable. ",
    "Project it first, as with `", call, "`."
  )
}

geometry_types <- function(geometry) as.character(sf::st_geometry_type(geometry))

is_multipoint <- function(X) is_sf(X) && "MULTIPOINT" %in% geometry_types(X)

# Refuses any geometry but the `wanted` one and its MULTI form. `remedy` is code that would convert
# the object, with %s for its name.
check_geometry_type <- function(geometry, wanted, name, remedy) {
  others <- setdiff(geometry_types(geometry), c(wanted, paste0("MULTI", wanted)))
  if (length(others) > 0) {
    abort(
      "input", "`", name, "` has the geometry ", enumerate(others), ", but must have only ", wanted,
      ". Convert it, for example with `", sprintf(remedy, name), "`."
    )
  }
}

# The unit of length of a geometry or a coordinate system, as a spatstat `unitname`, or NULL if it
# is unknown.
crs_unit <- function(geometry) {
  unit <- sf::st_crs(geometry)$units_gdal
  if (length(unit) == 1 && !is.na(unit) && unit != "unknown") {
    as_unit(c(unit, sub("foots$", "feet", paste0(unit, "s"))))
  }
}

# Reads sf points. `axes` is the number of coordinates wanted, or NULL, and Z is used only if it is
# 3. The result has the `points`, as a vector for each axis, and their `unit`; the row of each point
# as `rows`, and `all_rows`, which includes the empty geometries; the text of any warning on the
# projection's `distortion`; and the other columns, as `variables`.
read_sf <- function(X, name, axes = NULL, ...) {
  geometry <- projected_geometry(X, name)
  kept <- !sf::st_is_empty(geometry)
  geometry <- geometry[kept]
  check_geometry_type(geometry, "POINT", name, "sf::st_centroid(sf::st_geometry(%s))")
  if (inherits(geometry, "sfc_GEOMETRY")) geometry <- sf::st_cast(geometry, "MULTIPOINT")
  values <- if (any(kept)) sf::st_coordinates(geometry) else cbind(X = numeric(), Y = numeric())
  if (is.null(axes) && "Z" %in% colnames(values)) report_unused_z("The Z coordinate", name)
  taken <- intersect(c("X", "Y", if (isTRUE(axes == 3)) "Z"), colnames(values))
  # For multipoints, the column L1 says which geometry each point came from.
  rows <- which(kept)[if ("L1" %in% colnames(values)) values[, "L1"] else seq_len(sum(kept))]
  columns <- if (inherits(X, "sf")) atomic_columns(X, name)
  list(
    points = lapply(taken, function(axis) unname(values[, axis])), unit = crs_unit(geometry),
    rows = rows, all_rows = seq_along(kept), distortion = measure_distortion(X, name),
    variables = if (length(columns) > 0) subset_marks(list2DF(columns[seq_along(columns)]), rows)
  )
}

# The union of some sf polygons as an `owin`. A window is an outline on the map, so any Z and M
# coordinates are dropped.
sf_window <- function(window, name) {
  geometry <- sf::st_zm(projected_geometry(window, name))
  is_outline <- all(geometry_types(geometry) %in% c("LINESTRING", "MULTILINESTRING"))
  remedy <- if (is_outline) {
    "sf::st_cast(%s, \"POLYGON\")"
  } else {
    "sf::st_convex_hull(sf::st_union(%s))"
  }
  check_geometry_type(geometry, "POLYGON", name, remedy)
  window <- tryCatch(spatstat.geom::as.owin(sf::st_union(geometry)), error = function(e) {
    abort(
      "input", "`", name, "` is not a valid polygon: ", trimws(conditionMessage(e)),
      ". Mend it with `sf::st_make_valid(", name, ")`."
    )
  })
  window$units <- as_unit(crs_unit(geometry))
  window
}
