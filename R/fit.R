# A fit is a list of `mcmc` matrices, with everything else in its attribute "matern3".
# docs/architecture.md gives the layout. Any change to it needs a new version and a migration.

format_version <- 1L

new_fit <- function(run, X, layout, model, settings, call) {
  scales <- value_scales(model$repulsion, layout)
  as_mcmc <- function(chain) {
    draws <- draw_matrix(chain, model, scales)
    coda::mcmc(draws, start = settings$warmup + settings$thin, thin = settings$thin)
  }
  details <- list(
    format = format_version, call = call, X = X, model = model, settings = settings,
    layout = layout[c("centre", "scale", "order")],
    states = lapply(run$chains, `[[`, "state"), snapshots = lapply(run$chains, `[[`, "snapshots")
  )
  structure(lapply(run$chains, as_mcmc), class = c("matern3", "mcmc.list"), matern3 = details)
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
