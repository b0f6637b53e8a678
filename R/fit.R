# A fit is a list of `mcmc` matrices, with everything else in its attribute "matern3".
# docs/architecture.md gives the layout. Any change to it needs a new version and a migration.

format_version <- 1L

new_fit <- function(run, details, layouts) {
  settings <- details$settings
  draws <- run_draws(run, details$models, fit_parameters(details))
  chains <- lapply(draws, coda::mcmc, start = settings$warmup + settings$thin, thin = settings$thin)
  part <- function(lists, name) lapply(lists, lapply, `[[`, name)
  details[c("orders", "states", "snapshots")] <- list(
    part(layouts, "order"), part(run, "state"), part(run, "snapshots")
  )
  structure(chains, class = c("matern3", "mcmc.list"), matern3 = details)
}

fit_parameters <- function(details) {
  parameter_table(details$models, details$several, details$pooling)
}

is_timed <- function(details) !is.null(details$models[[1]]$period)

# One for each pattern.
fit_intensities <- function(details) do.call(c, lapply(details$models, `[[`, "intensities"))

# The unit of each of the named columns, in words.
column_units <- function(details, columns) {
  unit <- function(parameter) {
    X <- details$patterns[[if (is.na(parameter$pattern)) 1 else parameter$pattern]]
    if (parameter$name == "radius_meanlog") {
      paste("log", parameter_units("radius", spatstat.geom::unitname(X)))
    } else {
      parameter_units(parameter$name, spatstat.geom::unitname(X), is_timed(details))
    }
  }
  unname(vapply(fit_parameters(details)[columns], unit, ""))
}

# Every method reads a fit through this.
fit_details <- function(fit, name = "fit") {
  check_given(missing(fit), name)
  details <- attr(fit, "matern3", exact = TRUE)
  if (!inherits(fit, "matern3") || !is.list(details) || !is_number(details$format)) {
    refuse(name, "a whole fit from `matern3()`", fit)
  }
  if (details$format > format_version) {
    abort(
      "input", "`", name, "` is in format version ", details$format, ", and this release of ",
      "matern3 reads up to version ", format_version, ". Update the package."
    )
  }
  details
}

# The draws of all chains in one matrix.
pooled_draws <- function(fit) do.call(rbind, lapply(fit, function(chain) unclass(chain)))

#' The bare draws of a fit
#'
#' A fit is already an `mcmc.list`. This drops the pattern, the model and the
#' latent variables, so that `summary()` and `plot()` are coda's own.
#'
#' @param x A fit from [matern3()].
#' @param ... Ignored.
#' @return An `mcmc.list`.
#' @examples
#' fit <- matern3(rMaternIII(100, 0.07), hardcore())
#' summary(as.mcmc.list(fit))
#' @importFrom coda as.mcmc.list
#' @method as.mcmc.list matern3
#' @export
as.mcmc.list.matern3 <- function(x, ...) structure(lapply(x, identity), class = "mcmc.list")

#' @export
coda::as.mcmc.list
