# spatstat's envelopes, over patterns from the posterior predictive distribution.
#
# `details` is what a fit holds besides its draws, such as its patterns and models. Its element
# `several` says whether the data were a list of patterns. `fitted` is a list of one pattern `X` of
# a fit, or of one type's points in it, with its `model` and its index `pattern` in the fit. A fit
# `lacks_types()` if its model has types of point, and the type of any point was not recorded.

#' @rdname simulate.matern3
#' @section spatstat's tests:
#' spatstat's tests of goodness of fit, [spatstat.explore::dclf.test()] and
#' [spatstat.explore::mad.test()], accept a fit in place of a pattern. So do the functions that
#' repeat those tests over a range of distances, such as `dclf.progress()` and `dclf.sigtrace()`. If
#' the data were a list of patterns, apply them to each element of `envelope(fit, savefuns = TRUE)`.
#'
#' If `fun` fails for a simulation, for example because that simulation lacks a rare type of point,
#' another simulation takes its place. The argument `maxnerr` of [spatstat.explore::envelope()]
#' limits how often this may happen.
#'
#' spatstat's two-stage tests and envelopes, such as `dg.test()` and `bits.envelope()`, stop with an
#' error. They refit the model to each simulation, and can do so only for spatstat's own models.
#' @method envelope matern3
#' @rawNamespace S3method(spatstat.explore::envelope, matern3)
envelope.matern3 <- function(Y, fun = spatstat.explore::Kest, # nolint: object_name_linter.
                             nsim = 99, ..., seed = NULL, verbose = FALSE, new_field = FALSE) {
  details <- fit_details(Y, "Y")
  name <- deparse(substitute(Y), nlines = 1)
  axes <- dimension(details$patterns[[1]]$window)
  if (!axes %in% 2:3) {
    abort(
      "model", "spatstat has no envelope in ", counted(axes, "dimension"),
      ". Use `predictive_check(fit)`."
    )
  }
  check_envelope_caller(calling_functions(sys.nframe()), details)
  if (missing(fun) && axes == 3) fun <- spatstat.explore::K3est
  if (lacks_types(details) && takes_types(fun)) refuse_envelope_of_types(details)
  options <- list(...)
  check_envelope_options(options)
  # A global envelope takes a second set of patterns to estimate the mean.
  extra <- if (isTRUE(options[["global"]])) options[["nsim2"]] %||% nsim else 0
  size <- check_count(nsim, "nsim") + extra
  batch <- simulation_batches(Y, details, size, check_seed(seed), new_field)
  for_each_pattern(details, as_list = spatstat.geom::as.anylist, function(fitted) {
    # Turns a pattern into a spatstat object, with the marks that `fun` needs.
    export <- function(X) {
      if (lacks_types(details)) X <- without_types(X, fitted$model)
      export_pattern(pattern_for_summary(X, fun, fitted$model))
    }
    simulated <- next_simulation(batch, fitted$pattern, export)
    # spatstat's tests pass a `Yname`, which must replace the fit's name.
    run <- function(..., Yname = name) { # nolint: object_name_linter.
      spatstat.explore::envelope(
        export(marked_pattern(fitted)), fun, nsim, ...,
        simulate = simulated, verbose = verbose, Yname = Yname
      )
    }
    # To clip the data, spatstat would use up a simulation only to learn its window.
    result <- function() call_with(run, if (axes == 2) list(clipdata = FALSE), ...)
    if ("zerocor" %in% names(options)) result() else without_zerocor_warning(result())
  })
}

# Returns a function that gives the batch with a given number, counting from 1. A batch is a list
# with `size` simulations for each pattern of the fit. The first batch is what `simulate()` gives
# with this seed. Later batches are made only if spatstat rejects a simulation. With `new_field`,
# each simulation has a new realisation of the Gaussian process in the intensity.
simulation_batches <- function(fit, details, size, seed, new_field) {
  simulate_batch <- function(seed) {
    predictive_patterns(fit, details, size, seed, new_field = new_field)
  }
  cache <- new.env()
  cache$batches <- list(simulate_batch(seed))
  function(number) {
    if (number > length(cache$batches)) {
      later_seed <- with_seed(seed, sample.int(2^30, 1)) + number
      cache$batches[[number]] <- simulate_batch(later_seed)
    }
    cache$batches[[number]]
  }
}

# Returns a function that gives another simulation each time that spatstat calls it. `batch` is from
# `simulation_batches()`, `pattern` is the index of the pattern in the fit, and the function
# `export` is applied to each simulation.
next_simulation <- function(batch, pattern, export) {
  size <- length(batch(1)[[pattern]])
  used <- 0
  function(...) {
    X <- batch(used %/% size + 1)[[pattern]][[used %% size + 1]]
    used <<- used + 1
    export(X)
  }
}

# Evaluates `code` without any warning about an unrecognised argument `zerocor`. Current spatstat
# offers that argument to every summary function, and `K3est()` then warns of an argument that the
# user never gave.
without_zerocor_warning <- function(code) {
  withCallingHandlers(code, warning = function(warning) {
    if (grepl("unrecognised argument.*zerocor", conditionMessage(warning))) {
      invokeRestart("muffleWarning")
    }
  })
}

# Refuses `newdata` among the `options`, which are the user's further arguments.
check_no_newdata <- function(options) {
  if ("newdata" %in% names(options)) {
    abort(
      "argument", "`newdata` describes patterns that have no data to compare with their ",
      "simulations. Drop it, or use `simulate(fit, newdata = )`."
    )
  }
}

check_envelope_options <- function(options) {
  check_no_newdata(options)
  if ("simulate" %in% names(options) || isTRUE(options[["fix.n"]])) {
    abort(
      "argument", "The envelope of a fit is over the fit's own simulations, so it takes no ",
      "`simulate` or `fix.n`. For other simulations, give `envelope()` the pattern itself."
    )
  }
}

# The chain of functions that led to the call with the number `frame`, with the nearest caller
# first.
calling_functions <- function(frame) {
  parents <- sys.parents()
  callers <- list()
  while (parents[frame] > 0 && parents[frame] < frame) {
    frame <- parents[frame]
    callers <- c(callers, sys.function(frame))
  }
  callers
}

# Stops with an error if any of the `callers` is a spatstat test that would go wrong: a two-stage
# test, or a test of one pattern when the fit has a list of them. spatstat's tests are not generic,
# so `envelope.matern3()` is the only function that can stop them. Without this check, a two-stage
# test would compare the fit's simulations with a Poisson process.
check_envelope_caller <- function(callers, details) {
  called_by <- function(names) {
    Find(function(name) {
      any(vapply(callers, identical, NA, getExportedValue("spatstat.explore", name)))
    }, names)
  }
  two_stage <- called_by(
    c("dg.test", "dg.envelope", "dg.progress", "dg.sigtrace", "bits.test", "bits.envelope")
  )
  if (!is.null(two_stage)) {
    abort(
      "model", "`", two_stage, "()` must refit the model to each simulation, and can do so only ",
      "for spatstat's own models. For a test in one stage, use `predictive_check(fit)`."
    )
  }
  forms <- outer(c("dclf", "mad", "mctest"), c("progress", "sigtrace"), paste, sep = ".")
  test <- if (details$several) called_by(c("dclf.test", "mad.test", t(forms)))
  if (!is.null(test)) {
    abort(
      "model", "`", test, "()` takes one pattern, and the fit has a list of ",
      length(details$patterns), ". Test each with `lapply(envelope(fit, savefuns = TRUE), ", test,
      ")`, or all together with `predictive_check(fit)`."
    )
  }
}
