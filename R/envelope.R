# spatstat's envelopes, over patterns from the posterior predictive distribution.

#' @rdname simulate.matern3
#' @method envelope matern3
#' @rawNamespace S3method(spatstat.explore::envelope, matern3)
envelope.matern3 <- function(Y, fun = spatstat.explore::Kest, # nolint: object_name_linter.
                             nsim = 99, ..., seed = NULL, verbose = FALSE) {
  details <- fit_details(Y, "Y")
  name <- deparse(substitute(Y), nlines = 1)
  axes <- dimension(details$patterns[[1]]$window)
  if (!axes %in% 2:3) {
    abort(
      "model", "spatstat has no envelope in ", counted(axes, "dimension"),
      ". Use `predictive_check()`."
    )
  }
  if (missing(fun) && axes == 3) fun <- spatstat.explore::K3est
  # A global envelope takes a second set of patterns to estimate the mean.
  options <- list(...)
  extra <- if (isTRUE(options[["global"]])) options[["nsim2"]] %||% nsim else 0
  patterns <- predictive_patterns(Y, details, check_count(nsim, "nsim") + extra, seed)
  for_each_site(details, as_list = spatstat.geom::as.anylist, function(site) {
    spatstat.explore::envelope(
      export_pattern(site$X), fun, nsim, ...,
      simulate = lapply(patterns[[site$pattern]], export_pattern), verbose = verbose, Yname = name
    )
  })
}
