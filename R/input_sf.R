# Reading the points and polygons of the sf package.

projected_geometry <- function(x, name) {
  if (!requireNamespace("sf", quietly = TRUE)) {
    abort("input", "`", name, "` is an object of the sf package. Install that package to use it.")
  }
  geometry <- if (inherits(x, "bbox")) sf::st_as_sfc(x) else sf::st_geometry(x)
  if (isTRUE(sf::st_is_longlat(geometry))) refuse_degrees(name)
  geometry
}

refuse_degrees <- function(name) {
  abort(
    "input", "`", name, "` is in longitude and latitude, in which distances are not comparable. ",
    "Project it first, for example to its UTM zone with `sf::st_transform(sf::st_as_sf(X, ",
    "coords = c(\"lon\", \"lat\"), crs = 4326), crs)`."
  )
}

check_geometry_type <- function(geometry, wanted, name) {
  types <- as.character(sf::st_geometry_type(geometry))
  others <- setdiff(types, c(wanted, paste0("MULTI", wanted)))
  if (length(others) > 0) {
    abort(
      "input", "`", name, "` has the geometry ", enumerate(others), ", but must have only ", wanted,
      ". Convert it, for example with `sf::st_cast()` or `sf::st_centroid()`."
    )
  }
}

crs_unit <- function(geometry) {
  unit <- sf::st_crs(geometry)$units_gdal
  if (length(unit) == 1 && !is.na(unit) && unit != "unknown") {
    as_unit(c(unit, sub("foots$", "feet", paste0(unit, "s"))))
  }
}

read_sf <- function(X, window, name) {
  geometry <- projected_geometry(X, name)
  check_geometry_type(geometry, "POINT", name)
  kept <- !sf::st_is_empty(geometry)
  report_empty_rows(kept, name)
  geometry <- geometry[kept]
  if (inherits(geometry, "sfc_GEOMETRY")) geometry <- sf::st_cast(geometry, "MULTIPOINT")
  values <- if (any(kept)) sf::st_coordinates(geometry) else cbind(X = numeric(), Y = numeric())
  in_space <- !is.null(window) && dimension(window) == 3
  axes <- intersect(c("X", "Y", if (in_space) "Z"), colnames(values))
  list(
    points = lapply(axes, function(axis) unname(values[, axis])), unit = crs_unit(geometry),
    kept = if (nrow(values) == sum(kept)) kept
  )
}

sf_window <- function(window, name) {
  geometry <- projected_geometry(window, name)
  check_geometry_type(geometry, "POLYGON", name)
  window <- tryCatch(spatstat.geom::as.owin(sf::st_union(geometry)), error = function(e) {
    abort(
      "input", "`", name, "` is not a valid polygon: ", conditionMessage(e),
      ". Mend it with `sf::st_make_valid()`."
    )
  })
  window$units <- as_unit(crs_unit(geometry))
  window
}

check_same_crs <- function(X, window) {
  if (!inherits(window, c("sf", "sfc", "bbox"))) {
    return(invisible())
  }
  systems <- list(sf::st_crs(X), sf::st_crs(window))
  if (!any(vapply(systems, is.na, NA)) && systems[[1]] != systems[[2]]) {
    abort(
      "input", "`X` and `window` have different coordinate systems. Convert one, as in ",
      "`sf::st_transform(window, sf::st_crs(X))`."
    )
  }
}

# An sf object in the coordinate system of `X`, a fitted pattern. Anything else comes back as it
# is, and so does an object whose system, or that of `X`, is unknown.
in_system <- function(object, X, name) transform_to(object, attr(X, "crs"), name)

# `system` is in well-known text, or NULL.
transform_to <- function(object, system, name) {
  own <- system_of(object, name)
  if (is.null(own) || is.null(system) || sf::st_crs(own) == sf::st_crs(system)) {
    return(object)
  }
  sf::st_transform(sf_geometry(object, name), sf::st_crs(system))
}

is_sf <- function(x) inherits(x, c("sf", "sfc", "sfg", "bbox"))

sf_geometry <- function(x, name) {
  if (!requireNamespace("sf", quietly = TRUE)) {
    abort("input", "`", name, "` is an object of the sf package. Install that package to use it.")
  }
  if (inherits(x, "bbox")) sf::st_as_sfc(x) else sf::st_geometry(x)
}

system_of <- function(x, name) {
  system <- if (is_sf(x)) sf::st_crs(sf_geometry(x, name))
  if (!is.null(system) && !is.na(system)) system$wkt
}
