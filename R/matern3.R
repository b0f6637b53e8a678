# The function that fits: it reads the data, builds the models, checks them against the data, and
# runs the chains.
#
# An `input` is one pattern `X` as it was read, with its marks and data. A `model` holds the
# patterns that are fitted together, whose indices are its `members`, with their priors and
# intensities. `details` is what a fit holds besides its draws, such as its patterns and models. A
# `job` is a model and its data as plain lists, from which Rust builds a sampler. A `run` is the
# state of all the chains, with their draws so far.

#' Fit a Matérn type-III process to a point pattern
#'
#' Estimates how far and how strongly the points of a pattern keep each other away, as trees, cells
#' and nerve spikes do. The fit is Bayesian. It combines the data with [priors], and gives the
#' *posterior*: the probability distribution of the parameters given the data. Several Markov chains
#' each make a long series of random *draws* from the posterior, and by default they run until they
#' have converged.
#'
#' Start with `fit <- matern3(X)`, where `X` is a point pattern of the spatstat package, such as a
#' [ppp][spatstat.geom::ppp]. For a data frame of coordinates, give its `window` too, which is the
#' region that was surveyed. Printing the fit shows the `radius` within which a point deletes
#' younger ones, the probability `prob` that it does so, and the *intensity* `lambda`, which is the
#' number of events per unit area before any deletion. Then look at `plot(fit)`, and check the model
#' with `plot(predictive_check(fit))`.
#'
#' | To fit | use |
#' |---|---|
#' | points that are never closer than a radius | `matern3(X, hardcore())` |
#' | a trend in a covariate | `matern3(X ~ elev, data = list(elev = elev))` |
#' | clusters as well as repulsion | `matern3(X ~ gp())` |
#' | several species or cell types | `matern3(X, multitype())` |
#' | a radius that depends on size | `matern3(X, hardcore(~ log(size)))` |
#' | many images in one data frame | `matern3(cells, id = "image", window = frame)` |
#' | a plot cut from a larger pattern | `matern3(X, edge = "open")` |
#' | a spike train | `matern3(spikes, times = "position", window = c(0, 60))` |
#'
#' `vignette("matern3")` works through an example. The sections below are for reference.
#'
#' @section The model:
#' *Primary* events fall in the window independently and at random (a Poisson process), with the
#' intensity `lambda`, and each has a birth time, uniform between 0 and 1. They are taken in order
#' of birth. An event is *thinned* if an older survivor deletes it, as the [repulsion] describes,
#' and a thinned event deletes nothing. The pattern is the survivors. Unless you give `times`, the
#' birth times only settle which of two close events survives, and need not be real ages.
#'
#' The *kernel* is the probability that a survivor deletes a younger event, as a function of the
#' distance between them. The *record* is the pattern as you observed it, with any errors. What is
#' *latent* was not observed, and is inferred along with the parameters. A *trend* is a change of
#' the intensity with location, and a *covariate* is a quantity that has a value at every location,
#' such as elevation. A fit has a *column* of draws for each parameter.
#'
#' So `lambda` is not the observed intensity, but what that would be without repulsion. The column
#' `n_thinned` counts the events that were deleted. In a crowded pattern the data say only that
#' `lambda` is large, and its prior then matters. `predict(fit, "observed")` gives the intensity of
#' the survivors, which is what to compare with spatstat's `intensity(X)`, or with a model from its
#' `ppm()`. Repulsion bites hardest where the primary intensity is high, so a trend is steeper in it
#' than in the survivors.
#'
#' @section Data:
#' `X` may be:
#'
#' * a spatstat pattern in the plane (`ppp`), in three dimensions (`pp3`) or in any number of them
#'   (`ppx`), which has its own window;
#' * a vector of numbers or dates, for events on a line;
#' * a data frame or a matrix. The columns `x`, `y` and `z`, or `easting` and
#'   `northing`, are found in any case and order, and empty rows are dropped. Names
#'   such as `gx` or `Centroid X` are taken too, with a message, but never those of
#'   errors, such as `x_err`. Unnamed columns are the axes in order, up to eight. A third axis, even
#'   `z`, is used only if `window` is a box. Boxes with the columns `XMin`, `XMax`, `YMin` and
#'   `YMax` are taken at their centres. On a line, the events are in the column `x`, or else in one
#'   with a name such as `time`;
#' * a `SingleCellExperiment` or a `SpatialExperiment`, which is read as the data frame of its
#'   `colData`. The coordinates are its `spatialCoords`; or else its `reducedDim` named `"spatial"`
#'   or `"X_spatial"`; or else columns of that data frame, which may also be given alone. The column
#'   `b` of a nested data frame `a` is called `a.b`. If the object holds several images, name their
#'   column, as in `id = "sample_id"`;
#' * points of the sf package, in a projected coordinate system. Longitude and latitude are refused,
#'   and a projection that changes distances by more than 2% gives a warning.
#'
#' Bare coordinates need a `window`. Without one it is estimated, with a message, and with a warning
#' if a few far-off points set it. In the plane the estimate comes from [spatstat.geom::ripras()],
#' which slightly enlarges the outline of the points. *Marks* are values that were recorded for each
#' point, such as its species or size. They, and the other columns of a data frame, are used by
#' [multitype()] and [varying()], and otherwise ignored. On a line a window is an interval, and in
#' three or more dimensions it is a box. There `lambda` is per unit of its length or volume.
#'
#' @section Units:
#' A window in another unit of length is converted to the pattern's, if the two are
#' multiples of one unit or are common lengths such as `"km"` and `"feet"`. Otherwise it
#' is refused. An object with no unit is taken to be in the other's. Patterns that share
#' a repulsion must have one unit, and `sf` points and their window one coordinate system.
#'
#' A `Date` counts days, and a `POSIXct` seconds, since the start of 1970. A `difftime`, or a
#' column of the units package, has its own unit. The printed fit gives the unit of each estimate.
#'
#' @section Rounded coordinates:
#' Points that were recorded on a grid, such as pixels or the ticks of a clock, are never
#' between zero and one step apart, which looks like repulsion. A warning and the printed
#' fit say when the grid can explain the fitted radius, and when a radius has an interval narrower
#' than a step, which is then too sure. Do not remove the coincident points of such a record:
#' declare its step with [imperfect()], which also takes points that were displaced, missed or
#' spurious.
#'
#' @section Clustered points:
#' The repulsion makes no clusters. To describe those too, add [gp()] to the formula, as in
#' `X ~ gp()`. Without it, a message and the printed fit name any pattern, or type of point (such as
#' a species), that has far more close pairs than a random pattern with the fitted trend. Clustering
#' hides repulsion, and types that cluster in different locations pass for types that repel each
#' other.
#'
#' @section The edge:
#' With `edge = "free"` nothing exists outside the window, as in a closed dish. With `"open"` the
#' window is cut from a larger pattern, as a forest plot is. The window's holes and a strip round it
#' are called the *band*. The survivors there are then latent, and delete and are deleted like any
#' other. A free edge underestimates `lambda` in a crowded plot, and `summary()` says when that is
#' likely. An open edge takes much longer.
#'
#' The band's finite width is the only approximation that an open edge makes. The default width
#' comes from a short run with a free edge: the distance at which the kernel falls to 1% of its
#' peak, plus 1.25 times the kernel's integral over distance. A printed fit gives it. To check it,
#' fit again with twice that as `band`.
#'
#' A trend goes on into the band if it comes from the coordinates, from functions of them, or from a
#' Gaussian process, which is the smooth random surface of [gp()] or [sigmoid_gp()]. A covariate
#' with no value there takes its nearest one. `n_thinned` counts only inside the window, and
#' simulations from the fit have an open edge too.
#'
#' @section Several patterns:
#' Each pattern has its own window and intensity. Its columns carry its index, as in
#' `lambda[2]`. The argument `pooling` says what the patterns share.
#'
#' * `"shared"` gives all patterns one repulsion.
#' * `"hierarchical"` gives each its own `radius`, or in the softcore model
#'   `radius_max` or `radius_mean`, and shares the rest. The radii are log-normal,
#'   with the parameters `radius_meanlog` and `radius_sdlog`. The prior that the
#'   repulsion gives that radius is the prior of their median, `exp(radius_meanlog)`. With
#'   [multitype()] or [varying()], each pattern instead adds a `radius_deviation` to its log radii.
#' * `"none"` shares nothing. A pattern with fewer than 3 points takes its default
#'   priors from the others, with a warning.
#'
#' *Design variables*, such as a group or a dose, have one value for each pattern, and may be used
#' in the formula of the intensity ([loglinear()]) and of the repulsion ([varying()]). They are the
#' ordinary columns of a data frame, or of a spatstat [hyperframe][spatstat.geom::hyperframe] (whose
#' cells can also hold patterns and images), with a row for each pattern, given as `data`. Patterns
#' that are not independent, such as the images of one patient, form *groups*: add `(1 | patient)`
#' to either formula.
#'
#' Whatever has an element or a row for each pattern is matched to the patterns by name. That holds
#' for `data`, `intensity`, `window`, `times` and a covariate. A data frame is matched by its row
#' names, or by a column that holds the patterns' names. Spare elements are left out, with a
#' message. Without a name for every pattern, the match is by position, with a warning if the names
#' suggest another order.
#'
#' @section One long data frame:
#' A data frame with a row for each point can hold many patterns, if `id` names the column that
#' tells them apart, or several columns that do so together. Every other column that is constant
#' within each pattern is then a design variable, and the rest are marks.
#'
#' The patterns are in the sorted order of their ids, or in the order of a factor's levels. Each is
#' named after its id, and several ids are joined by dots, as [split()] joins them. A data frame
#' with a row for each pattern as `data`, or a data frame of windows, is matched on the id columns.
#' Anything that can be matched only by position gets a message or a warning that gives the order.
#'
#' A pattern with no points, such as a trial without spikes, has no rows and so is not fitted. To
#' keep it, give it one row with its id and no coordinates, as `merge(X, sheet, all = TRUE)` does.
#'
#' @section Observed birth times:
#' With `times`, primary events fall at a constant rate throughout `period`. Then `lambda` and a
#' formula's intensity are per unit of that time. So are `lambda_max` in [sigmoid_gp()], `spurious`
#' in [imperfect()] and `decay` in [probabilistic()]. A census dates a birth only to between two
#' visits: give those as `cbind(last_absent, first_present)`, and each time is sampled within its
#' interval. For a point that the first visit found, `last_absent` is `period[1]`. Single times are
#' taken as exact. Tied times are blurred by 1e-10 of the period, so that only their order is
#' unknown.
#'
#' @section Trains:
#' A *train* is a sequence of events in time, such as nerve spikes. With `times = "position"`, each
#' event on a line is born at its own position, so only earlier events delete it. The rate at a
#' moment is `lambda` times the chance of escaping all of those. An age is then a distance, so
#' `decay` is per unit of the line. With [varying()], each event has its own radius or `prob`, so
#' that a large spike can be followed by a longer silence than a small one.
#'
#' @section What does not combine:
#' Features combine freely, except for the following. Such a model is refused, with the reason.
#'
#' * [softcore()] cannot be used with [multitype()] or [varying()]. Each point of a softcore has one
#'   latent radius, and the model does not say how that would differ between types or with a mark.
#' * An exact Gaussian process, `sigmoid_gp(method = "exact")`, cannot be used with an open edge, a
#'   train, an [imperfect()] record or points of unknown type. These need the trend everywhere, and
#'   an exact process knows it only at the events. Use `sigmoid_gp(method = "basis")`.
#' * In 4 to 8 dimensions there can be no formula for the intensity, no
#'   `sigmoid_gp(method = "basis")`, no open edge, no imperfect record and no unknown types. These
#'   rely on grids or on volumes that the package computes in at most 3 dimensions.
#' * A train cannot have an open edge, because later events delete nothing and only its start could
#'   be open. The fit assumes that no event came before `window`, which matters little in a long
#'   train. To be safe from earlier events, start `window` at the first moment when there has been
#'   no event for as long as the repulsion can last, and leave out the events before that moment.
#' * `memory = "last"` in [probabilistic()] needs a train, because only there is one survivor the
#'   latest.
#' * An imperfect record or unknown types cannot have [prior_flat()] for the intensity, for the
#'   intercept of its formula or for a radius. The posterior could then be improper, which means
#'   that it is not a probability distribution.
#' * With unknown types, a formula of the repulsion cannot use the column of types, which is missing
#'   at some points.
#'
#' @section Samplers:
#' A *sampler* is the algorithm by which a chain makes its draws. `sampler = "auto"` suits every
#' model. When it updates the kernel, it averages over all possible thinned events, and does not
#' hold one set of them fixed. One sampler does so for most mixes of types, marks, shapes, trends,
#' pooling, edges and records, on a line, in the plane and in space. A kernel in the plane that is
#' constant within its radius (a *disc*) has a quicker sampler of its own, and so has a train.
#'
#' Some models need longer runs. Outside a train, the kernel is updated by the exchange algorithm,
#' which relies on simulation, if there is `decay`, or there are additive pairs (see [multitype()])
#' or more than three dimensions, and usually if there are more than four types or over 5,000
#' displaced points. With an exact Gaussian process it is updated with the thinned events held
#' fixed.
#'
#' `"gibbs"` suits every model except a train. `"collapsed"` suits trains. It also suits softcores
#' and discs in the plane, with or without the `core` of [probabilistic()], if they have unknown
#' birth times, a free edge, no [imperfect()] record, no unknown types, no decay, no additive pairs
#' and no exact Gaussian process. It draws thinned events only at radii so large that each disc
#' overlaps dozens of others, where exact areas cost too much.
#'
#' @section Convergence:
#' A run has converged when every column has a rank-normalised R-hat of at most 1.01, and bulk and
#' tail effective sample sizes of at least `ess`, as the posterior package defines them. With
#' `iter = NULL`, a run that has not converged by `max_iter` stops with a warning. If `iter` is a
#' number, the printed fit says whether it has converged. R-hat is near 1 when the chains agree with
#' each other. The effective sample size is the number of independent draws that would be as precise
#' as the chains.
#'
#' `coda::effectiveSize()` returns 0 for a column whose standard deviation is
#' below about 1e-8, such as an intensity per square metre over a country. The
#' figures in `summary()` do not depend on the unit.
#'
#' @section Long runs and clusters:
#' An interrupt stops a run within a second or two, even in the middle of an iteration, and returns
#' the draws so far, with a warning. [extend()] goes on from any fit. A `checkpoint` is a file in
#' which the run is saved. It is replaced every few seconds, and only by a complete file. After a
#' crash the same call goes on from it, and gives the same draws as an unbroken run. The file stays
#' at the end. A call with other data, another model or other settings refuses it, and leaves it
#' alone. A call with `warmup = NULL` keeps the warm-up of the saved run.
#'
#' Under a parallel `future::plan()`, the chains, and the separate patterns of `pooling = "none"`,
#' run in other R processes, which need the same version of this package. The draws do not change.
#' See `vignette("long-runs")`.
#'
#' @section Limits:
#' These are the main limits, beyond which work is refused:
#'
#' * 10 million points; 8 dimensions; 4,000 points for an exact Gaussian process; 1,000 types, or 64
#'   with a kernel for each pair;
#' * 1,000 chains, and a billion iterations;
#' * 4 GB for the draws and the latent variables of all chains, or for a batch of simulations. A
#'   draw takes 8 bytes for each parameter of each type and pattern, fixed or free. R needs a few
#'   times as much while it builds the fit. With `iter = NULL` a run that reaches this size stops,
#'   with a warning;
#' * 25 million pairs of points that are near enough for one to delete the other;
#' * where thinned events are drawn, 5 million of them in an iteration, and 10 million pairs of an
#'   event and a point that are so near.
#'
#' @param X A point pattern, in a form under "Data" below; a formula such as
#'   `X ~ elev + gp() + (1 | site)`, for which see [loglinear()] and [gp()]; a list of patterns or
#'   of formulas; or a hyperframe with one column of patterns. The left of a formula may be a list
#'   too.
#' @param repulsion [hardcore()], [softcore()], [probabilistic()] or [multitype()]; or `NULL` for no
#'   repulsion, which is the Poisson process.
#' @param intensity The intensity `lambda` of the primary events, per unit of area (or of length or
#'   volume): a positive number to fix it, a [prior][priors] to estimate it, or `NULL` for the
#'   default prior. That is log-normal, with a median of twice the density of the observed points,
#'   and a standard deviation of 1.5 on the log scale. For a trend, [sigmoid_gp()] or [loglinear()].
#'   For several patterns or types, one of these for all, or a list with one for each. A list for
#'   the types of several patterns needs the types' names.
#' @param ... Must be empty. The arguments after it need their full names.
#' @param data A named list of the covariates in the formulas. For several patterns, a
#'   covariate may be a list with one for each; or `data` is a hyperframe or a data frame with a row
#'   for each.
#' @param window `NULL` for the pattern's own. Otherwise a spatstat [owin][spatstat.geom::owin], an
#'   `sf` polygon, a data frame of a polygon's vertices, one row of bounds such as `xmin`, `xmax`,
#'   `ymin` and `ymax`, a spatstat box (`box3` or `boxx`), `c(from, to)` on a line, or a matrix with
#'   those two ends in a column for each axis. For several patterns, one for all; a list; or a data
#'   frame with the bounds of each, or with `id` columns beside the vertices or `sf` polygons of
#'   each.
#' @param times `NULL` if the birth times are unknown; a vector of numbers or dates with one for
#'   each point, or a data frame with the earliest and the latest in two columns; for several
#'   patterns, a list of these; or `"position"`. See "Observed birth times" and "Trains".
#' @param period Two numbers or dates: when births began, and when the pattern was recorded. Birth
#'   `times` need it, but a train does not.
#' @param pooling A string: what several patterns share. See "Several patterns".
#' @param radius_sdlog Under hierarchical pooling, the standard deviation of the log radii: a
#'   positive number, a prior other than a flat one, or `NULL` for `prior_gamma(2, 6)`.
#' @param edge A string: `"free"` or `"open"`. See "The edge".
#' @param band With an open edge, a positive number for the width of the band, or `NULL`
#'   to choose it.
#' @param chains A whole number: how many chains to run.
#' @param iter A whole number of iterations for each chain after warm-up, or `NULL`
#'   to run until converged.
#' @param warmup A whole number of iterations to discard first, while the chains move away from
#'   their starting values. `NULL` means 50 to 100 for most models; 150 to 500 for harder ones, such
#'   as those with `decay`, unknown types or more than three dimensions; and 1,000 for the Gibbs
#'   sampler or an exact Gaussian process. A printed fit gives the number.
#' @param thin A whole number: keep one draw in every `thin` iterations.
#' @param ess A positive number: the effective sample size that counts as converged.
#' @param max_iter A whole number: the most iterations for each chain when `iter`
#'   is `NULL`.
#' @param sampler A string. `"gibbs"` is the sampler of Rao et al. (2017), which draws the thinned
#'   events, and can stall when there are many. `"collapsed"` averages over them instead. `"auto"`
#'   mixes the updates of both. All have the same posterior. See "Samplers".
#' @param init Starting values, such as `list(radius = 5)`, or an unnamed list with one such list
#'   for each chain. The names are the fit's columns. These cannot be given: counts, the
#'   coefficients of a formula, `gp_correlation`, the parameters of [imperfect()], and those of the
#'   variation between patterns or groups. Parameters left out start at values that differ between
#'   the chains.
#' @param seed A whole number, which leaves R's own generator alone; or `NULL` to
#'   take a seed from it, so that [set.seed()] works.
#' @param cores A whole number of threads. Any beyond one for each chain share out that chain's
#'   patterns. The draws do not depend on it.
#' @param progress `TRUE` or `FALSE`: whether a long run shows a progress bar, with the column that
#'   is furthest from convergence and about how long is left.
#' @param checkpoint `NULL`, or the name of a file in which to save the run as it goes.
#' @param id `NULL`; or, if `X` is one long data frame of several patterns, the names of the
#'   columns that tell them apart. `times` may then be one vector, with a value for each row.
#' @param prior_only `TRUE` or `FALSE`. With `TRUE` the draws are independent ones from the prior,
#'   which must not be flat, and `iter = NULL` means 1,000 draws in each chain. [simulate.matern3()]
#'   and [predictive_check()] then show what the prior expects.
#' @param observation `NULL` if the points are all the survivors at their true locations, or else
#'   [imperfect()].
#' @return A fit, of class `c("matern3", "mcmc.list")`, which the packages coda, posterior and
#'   bayesplot take as it is. It has a column for each parameter that is not fixed, in the units of
#'   the data, and `n_thinned`. That count is left out with `prior_only = TRUE`, and with no
#'   repulsion unless it would be the only column. A fit is plain R data, so [saveRDS()] keeps it
#'   whole.
#' @seealso For a fit: [summary.matern3()], [plot.matern3()], [predict.matern3()],
#'   [predictive_check()], [simulate.matern3()], [estimates], [spatstat-methods],
#'   [residuals.matern3()], [prior_summary()], [prior_sensitivity()], [latent()] and [extend()]. To
#'   choose between fits, [compare_models()]. To simulate, [rMaternIII()].
#' @inherit matern3-package references
#' @examplesIf requireNamespace("spatstat.data", quietly = TRUE)
#' pines <- spatstat.data::swedishpines
#' fit <- matern3(pines, seed = 1)
#' fit
#' coda::gelman.diag(fit)
#'
#' matern3(pines, softcore(radius_min = 0), intensity = prior_gamma(2, 100), seed = 1)
#' @export
matern3 <- function(X, repulsion = probabilistic(), intensity = NULL, ...,
                    data = NULL, window = NULL, times = NULL, period = NULL,
                    pooling = c("shared", "hierarchical", "none"), radius_sdlog = NULL,
                    edge = c("free", "open"), band = NULL,
                    chains = 4, iter = NULL, warmup = NULL, thin = 1, ess = 400, max_iter = 1e5,
                    sampler = c("auto", "gibbs", "collapsed"), init = NULL, seed = NULL,
                    cores = getOption("mc.cores", 1), progress = interactive(), checkpoint = NULL,
                    id = NULL, prior_only = FALSE, observation = NULL) {
  check_no_dots()
  check_given(missing(X), "X")
  repulsion <- check_repulsion(repulsion %||% no_repulsion(), "repulsion")
  pooling <- check_choice(pooling, "pooling", c("shared", "hierarchical", "none"))
  radius_sdlog <- check_spread(radius_sdlog, "radius_sdlog")
  settings <- check_settings(chains, iter, warmup, thin, ess, max_iter, sampler)
  cores <- check_count(cores, "cores")
  report <- progress_reporter(check_flag(progress, "progress"))
  checkpoint <- check_checkpoint(checkpoint)
  prior_only <- check_prior_only(prior_only, init, checkpoint)

  # If coordinates were rounded or displaced, points may lie outside the window.
  errors <- check_observation(observation)
  inputs <- read_patterns(X, data, window, id, displaces(errors), identical(times, "position"))
  inputs <- read_marks(inputs, repulsion)
  # This warns of likely typing errors in the columns that the model uses.
  report_slips(inputs, repulsion)
  inputs <- read_observation(inputs, errors)
  inputs <- read_edge(read_times(inputs, times, period), edge, band)
  # Nothing beyond the window bears on a Poisson process.
  if (is_poisson(repulsion)) attr(inputs, "band") <- NULL
  # The formulas keep only the variables that they use, so that a fit does not hold the workspace.
  repulsion <- map_kernels(repulsion, detach_formulas)
  build <- function(inputs) new_models(inputs, repulsion, intensity, pooling, radius_sdlog)
  # A fit stores the values of the arguments that were given, but for these four.
  kept <- setdiff(names(match.call())[-1], c("X", "data", "checkpoint", "id"))
  arguments <- mget(kept, environment())
  details <- new_details(match.call(), arguments, inputs, pooling, build(inputs))
  check_run_size(details, settings, prior_only)
  # A fit of the prior alone need not suit the data. With an open edge it must, because a short fit
  # to the data sets the band's width.
  if (!prior_only || is_open(details$models[[1]])) check_against_data(details, inputs)
  init <- check_init(init, settings$chains, fit_parameters(details))
  details$settings <- c(settings, seed = check_seed(seed))

  # The identity is what a call must match to resume from a checkpoint.
  identity <- if (!is.null(checkpoint)) run_identity(details, init, seed)
  saved <- read_checkpoint(checkpoint, identity, details$models)
  if (!is.null(saved)) {
    details[c("models", "settings")] <- saved[c("models", "settings")]
  } else if (is_open(details$models[[1]])) {
    details$models <- add_edge_bands(details, inputs, build, cores, report)
  }
  if (prior_only) {
    return(prior_fit(details))
  }
  jobs <- new_jobs(details)
  details$settings$warmup <- details$settings$warmup %||% default_warmup(jobs)
  # `keep` is a function that saves a checkpoint when one is due.
  keep <- checkpoint_keeper(checkpoint, details, saved$identity %||% identity)
  run <- saved$run %||% new_run(details, init)
  finish_fit(run_chains(run, details, cores, report, keep, jobs), details)
}

# All that a fit holds but its settings and its chains. `several` says whether the user gave several
# patterns, and `format` is the version of the saved form. If the patterns came from one long data
# frame, `id` names the columns that tell them apart. `data` has the design variables and the
# repulsion's covariates, and `point_names` has any row names of the points.
new_details <- function(call, arguments, inputs, pooling, models) {
  patterns <- lapply(inputs, `[[`, "X")
  several <- attr(inputs, "several")
  # The stored argument leaves out the times of any empty rows, as the patterns do.
  if (!is.null(models[[1]]$period)) {
    times <- lapply(inputs, times_as_given, models[[1]]$period)
    arguments$times <- if (several) times else times[[1]]
  }
  details <- list(
    format = format_version, call = call, arguments = arguments, patterns = patterns,
    several = several, pooling = pooling, models = models,
    marks = unname(lapply(inputs, `[[`, "marks")), data = kept_data(inputs, models[[1]]$repulsion)
  )
  details$id <- attr(inputs, "long_frame")$partition$id
  details$point_names <- point_names(inputs)
  details
}

# Stops if the models cannot have made the data, or could have an improper posterior. In a train,
# whose events are born in order of position, ties that matter are refused unless the positions were
# rounded or displaced. The other checks are skipped if there is no repulsion, or if errors of
# recording could explain close points. Points that coincide give an error if deletion is `certain`
# at distance zero, and otherwise a warning.
check_against_data <- function(details, inputs) {
  first <- details$models[[1]]
  if (is_train(first) && !displaces(first$observation)) lapply(inputs, check_ties, first)
  if (is_poisson(first$repulsion) || allows_close_records(first$observation)) {
    return(invisible())
  }
  # A model with types or formulas has a table of kernels. Only pairs of types that have a kernel
  # count here, since other types may coincide.
  is_hard <- if (has_table(first)) all(vapply(first$table$kernels, is_certain, NA))
  certain <- (is_hard %||% deletion_is_certain(first)) || has_core(first$repulsion)
  only_within_types <- is_train(first) || has_independent_types(first$repulsion)
  report_coincident(inputs, certain, only_within_types)
  for (model in details$models) {
    check_feasible(model, model_layouts(model, details$patterns), inputs[model$members])
  }
}
