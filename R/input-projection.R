# The coordinate systems of sf objects: whether two agree, and how much one distorts distances.
#
# A `system` is held in the well-known text (WKT) format, so that a fit needs nothing of sf to hold
# it. `name` is the R code, as text, by which messages name the user's object. EPSG:4326 is
# longitude and latitude, and EPSG:4978 is geocentric coordinates in metres.

# The relative error in distances that earns a warning. National grids and UTM zones are within it.
max_distortion <- 0.02

# The coordinate system of `x`, or NULL if `x` is not an sf object or has none.
crs_of <- function(x, name) {
  system <- if (is_sf(x)) sf::st_crs(sf_geometry(x, name))
  if (!is.null(system) && !is.na(system)) system$wkt
}

# Returns `system`, that of the sf object from which the spatstat `window` was made, if the two
# still have the same unit of length, and otherwise NULL.
window_crs <- function(system, window) {
  if (!is.null(system) && same_unit(as_unit(crs_unit(system)), unit_of(window))) system
}

# Whether two systems are both known, and are different.
crs_differ <- function(system, other) {
  !is.null(system) && !is.null(other) && !identical(system, other) &&
    sf::st_crs(system) != sf::st_crs(other)
}

# The geometry of an sf object in the coordinate system of `X`, a fitted pattern. An object of
# another class is returned unchanged, as is any object if the systems agree or either is unknown.
transform_to_crs <- function(object, X, name) {
  if (!crs_differ(crs_of(object, name), attr(X, "crs"))) {
    return(object)
  }
  sf::st_transform(sf_geometry(object, name), sf::st_crs(attr(X, "crs")))
}

# Refuses points whose coordinate `system` differs from that of their window. `region` has the
# window's system as `crs`, and the object that was `given`, with its `name`.
check_same_crs <- function(system, region, name) {
  if (crs_differ(system, region$crs)) {
    abort(
      "input", "`", name, "` and `window` have different coordinate systems: ",
      crs_label(system), " and ", crs_label(region$crs), ". Convert the window ",
      "with `", transform_call(region$given, region$name, crs_code(system)), "`."
    )
  }
}

crs_label <- function(system) {
  crs <- sf::st_crs(system)
  if (is.na(crs$epsg)) crs$proj4string else paste0(crs$Name, " (EPSG:", crs$epsg, ")")
}

# Code that gives a coordinate system as an argument of `st_transform()`.
crs_code <- function(system) {
  crs <- sf::st_crs(system)
  if (is.na(crs$epsg)) as_code(crs$proj4string) else format(crs$epsg)
}

# Code, as text, that transforms an sf object to the system that `code` gives.
transform_call <- function(object, name, code) {
  if (inherits(object, "bbox")) name <- paste0("sf::st_as_sfc(", name, ")")
  paste0("sf::st_transform(", name, ", ", code, ")")
}

# Code for a projection that is accurate near a location: its UTM zone, or near a pole an azimuthal
# equidistant projection. An unknown location gives the placeholder `crs`.
crs_code_near <- function(longitude, latitude) {
  if (!is.finite(longitude + latitude)) {
    return("crs")
  }
  if (abs(latitude) > 80) {
    return(as_code(sprintf("+proj=aeqd +lon_0=%.1f +lat_0=%.1f", longitude, latitude)))
  }
  # The 60 zones are 6 degrees wide. Their EPSG codes start at 32601 in the north, and at 32701 in
  # the south.
  format((if (latitude >= 0) 32601 else 32701) + floor((longitude + 180) / 6) %% 60)
}

# Code for a projection that is accurate near the centre of a geometry.
local_crs_code <- function(geometry) {
  location <- tryCatch(
    sf::st_coordinates(
      sf::st_transform(as_sf_points(frame_locations(geometry), geometry), 4326)
    )[1, ],
    error = function(e) c(NA, NA), warning = function(w) c(NA, NA)
  )
  crs_code_near(location[[1]], location[[2]])
}

# The centre and then the four corners of a geometry's bounding box, as the rows of a matrix.
frame_locations <- function(geometry) {
  box <- as.numeric(sf::st_bbox(geometry))
  corners <- cbind(box[c(1, 1, 3, 3)], box[c(2, 4, 2, 4)])
  rbind(colMeans(corners), corners)
}

# The rows of a matrix as sf points, in the coordinate system of the object `like`.
as_sf_points <- function(coordinates, like) {
  axes <- seq_len(ncol(coordinates))
  sf::st_geometry(sf::st_as_sf(as.data.frame(coordinates), coords = axes, crs = sf::st_crs(like)))
}

# The least and the greatest ratio of map distance to ground distance, over all directions at the
# `frame_locations()`. These are the axes of Tissot's indicatrix. Steps of a metre on the map are
# measured in geocentric coordinates, so the method suits any projection.
scale_factors <- function(geometry) {
  wkt <- sf::st_crs(geometry)$wkt
  lengths <- regmatches(wkt, gregexpr("LENGTHUNIT\\[\"[^\"]*\",[^],]+", wkt))[[1]]
  axis_unit <- lengths[length(lengths)]
  # The last unit of length in the text is that of the axes, and ends with its size in metres. So
  # `step` is a metre in the map's unit.
  step <- 1 / as.numeric(sub(".*,", "", axis_unit))
  locations <- frame_locations(geometry)
  on_ground <- function(dx, dy) {
    moved <- as_sf_points(cbind(locations[, 1] + dx, locations[, 2] + dy, 0), geometry)
    degrees <- sf::st_transform(moved, 4326)
    sf::st_coordinates(sf::st_transform(degrees, 4978))
  }
  origin <- on_ground(0, 0)
  along_x <- on_ground(step, 0) - origin
  along_y <- on_ground(0, step) - origin
  known <- which(is.finite(rowSums(along_x + along_y)))
  range(vapply(known, function(k) 1 / svd(cbind(along_x[k, ], along_y[k, ]))$d, numeric(2)))
}

# A warning's text if `x` is an sf object in a projection that distorts it, and otherwise NULL.
# The distortion of a system that is not tied to the Earth cannot be measured.
measure_distortion <- function(x, name) {
  system <- crs_of(x, name)
  if (is.null(system)) {
    return(NULL)
  }
  geometry <- sf_geometry(x, name)
  factors <- tryCatch(scale_factors(geometry), error = function(e) 1, warning = function(w) 1)
  if (max(abs(factors - 1)) > max_distortion) {
    paste0(
      "`", name, "` is in ", crs_label(system), ", in which distances there are ",
      paste(unique(sprintf("%.2f", factors)), collapse = " to "), " times those on the ground. ",
      "Radii and intensities are distorted with them. Use a local projection, as in `",
      transform_call(x, name, local_crs_code(geometry)), "`, for the points and the window alike."
    )
  }
}

# Gives one warning for all the patterns whose projection distorts them. Each of the `inputs` is a
# pattern as it was read, with the result of `measure_distortion()` as its `distortion`.
report_distortion <- function(inputs) {
  texts <- unique(unlist(lapply(inputs, `[[`, "distortion")))
  if (length(texts) > 0) {
    more <- if (length(texts) > 1) paste0(" Do so for all ", length(texts), " distorted patterns.")
    warn("input", texts[1], more)
  }
}

# Warns if the projection of a single object distorts it.
report_object_distortion <- function(x, name) {
  report_distortion(list(list(distortion = measure_distortion(x, name))))
}
