# Copies of a user's functions that do not change when the user's variables do.

# A copy of `f` that holds the present values of the variables that it reads. Functions among those
# variables are copied likewise, but nothing that belongs to a package is. `within` lists the
# functions that are already being copied.
self_contained_function <- function(f, within = list()) {
  if (is.primitive(f) || is_package_environment(environment(f))) {
    return(f)
  }
  # A function that uses `<<-` is left alone, since a copy would assign to its own variables and not
  # to the user's. So is a function that is already being copied, which ends a recursion.
  if ("<<-" %in% all.names(body(f)) || any(vapply(within, identical, NA, f))) {
    return(f)
  }
  values <- user_variables(suppressWarnings(codetools::findGlobals(f)), environment(f))
  copy <- function(value) {
    if (is.function(value)) self_contained_function(value, c(within, f)) else value
  }
  if (length(values) > 0) environment(f) <- list2env(lapply(values, copy), parent = environment(f))
  f
}

is_package_environment <- function(envir) {
  isNamespace(envir) || identical(envir, baseenv()) || identical(envir, emptyenv()) ||
    grepl("^(package|imports):", environmentName(envir))
}

# The values of the named variables that are found from `envir` before a package is reached. The
# result is a named list, without any variable that is NULL or cannot be read.
user_variables <- function(names, envir) {
  if (is_package_environment(envir)) {
    return(list())
  }
  here <- intersect(names, ls(envir, all.names = TRUE))
  # An argument that was not given has no value.
  read <- function(name) tryCatch(get(name, envir), error = function(e) NULL)
  values <- Filter(Negate(is.null), sapply(here, read, simplify = FALSE))
  c(values, user_variables(setdiff(names, here), parent.env(envir)))
}
