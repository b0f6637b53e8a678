# The method of `plot()` for a fit, which chooses the plot and the parameters to show.
#
# `type` names the plot, and `types` are types of points. `details` is what a fit holds besides its
# draws, such as its patterns and models. `columns` is a data frame with a row that describes each
# parameter. `given` is the list of the user's graphical parameters.

#' Plot a fit
#'
#' `plot()` draws a fit in base graphics. For ggplot2, see [autoplot.matern3()].
#'
#' In the model, events are born in turn, and each may be deleted by a nearby *survivor*: an older
#' event that was not itself deleted. The survivors are the observed points. The deleted events are
#' called *thinned*, and the *primary intensity* is the density of events before any deletion. The
#' *kernel* is the probability of deletion at each distance.
#'
#' The argument `type` chooses what is shown:
#'
#' * `"posterior"`: a histogram of each parameter, with its prior. The priors of the
#'   two softcore limits are drawn as given, before they are joined.
#' * `"trace"`: the draws of each chain in order.
#' * `"pairs"`: the joint draws, of which at most 1,000 are shown.
#' * `"intervals"`: the median and the 50% and 95% intervals of each parameter, with the
#'   patterns side by side. A shared parameter is a stripe across them all, if there is room.
#'   With types, each parameter has a row for each type or pair. With types, [varying()] or shared
#'   coefficients, the shared parameters come first, on a page of their own.
#' * `"intensity"`: the posterior mean of the primary intensity, under the points. With [gp()] a
#'   map has a log scale, of up to four decades below the peak, unless `zlim` is given.
#' * `"field"`: the posterior mean of the random field of [gp()], under the points. It is red where
#'   it raises the intensity, and blue where it lowers it.
#' * `"kernel"`: the probability that an older survivor deletes a point, against
#'   their distance, with 50% and 95% credible intervals shaded as bands. If repulsion fades with
#'   age (`decay`), the kernel is shown at age zero. Types give a matrix of panels, with a row for
#'   each older type, and groups a panel each. Under hierarchical pooling, that is for a pattern
#'   with no deviation.
#' * `"types"`: a matrix of the pairs of types, coloured by the strength of their repulsion and by
#'   any correlation of their fields. See below.
#' * `"radius"`, `"prob"`: a parameter that is [varying()], against each of its variables, with
#'   the same bands. The levels of a factor stand side by side. A very wide 95% band runs off the
#'   top, unless `ylim` is given. Each level of a group `(1 | g)` has the design variables (those
#'   that describe whole patterns) that are typical of its own patterns.
#' * `"shadow"`: one posterior draw of the *shadow*, the region in which survivors delete. It shows
#'   each point's disc, coloured by its birth time, and the thinned events, of which at most 5,000
#'   are shown. A disc fades as the kernel falls with distance. Each type has a colour for its
#'   points, discs and thinned events, and a symbol for its points.
#' * `"residuals"`: the smoothed raw [residuals][residuals.matern3] of a planar pattern, red
#'   where there are more points than the fit expects. For one pattern of one type, two more panels
#'   add them up along each axis. Their band has two standard deviations of a Poisson process with
#'   the same total, and repulsion keeps them further within it. `sigma` sets the bandwidth, which
#'   is otherwise a tenth of the root of the area.
#' * `"record"`: for an [imperfect()] record with missed or spurious points, a ring round each
#'   record that may be spurious, over the intensity of the missed points. On a line both are
#'   probabilities. If points are only rounded or displaced, it shows each record among 40 draws
#'   of its true location: zoom in with `xlim` and `ylim`. The shadow of an imperfect record has the
#'   true locations, and the missed points as unseen.
#'
#' With `edge = "open"`, the shadow takes in a strip outside the window and its unseen survivors. On
#' a line, the intensity and the field are curves with bands, and the shadow shows birth time
#' against position for the first 25 events, or within `xlim`; a train (a sequence of events in
#' time) has a row for each type instead. In a box, the intensity and the field are averaged over
#' all axes but the first two, and the shadow is a slice through the centre. A caption says so.
#'
#' @section The pairs of types:
#' With more than six types, `plot(fit)` shows the intervals.
#'
#' In `"types"` the strength of a repulsion is the radius of the *equivalent hard core*: the one
#' that closes as much area, length or volume as the pair's kernel does at age zero. For a plain
#' disc in the plane that is `radius * sqrt(prob)`, and it is 0 for types with no kernel between
#' them. A [varying()] kernel has the mean terms of its older points in all patterns, with the
#' mean of any deviations of their groups and patterns. So it describes the patients or plots in
#' hand, and not their population. Only patterns that share nothing get a matrix each. A type with
#' no points is left blank.
#'
#' A cell has the colour of the posterior median. Unless `zlim` is given, the scale takes in every
#' pair that is known to within a factor of two, and nine in ten of the different medians. A
#' stronger pair has the darkest colour. A small square is a pair of which the data say little: its
#' 95% interval spans more than half the scale.
#'
#' With [gp()] the repulsion is grey, and the triangle above the diagonal has `gp_correlation`: red
#' where two types gather in the same locations, and blue where they keep apart. A dot marks a sure
#' sign, whose 95% interval excludes 0. If the order of a pair matters, the rows are the older
#' types, and the correlations have a matrix of their own. More than 30 types are sorted by their
#' repulsion within the type, unless `parameters` gives an order.
#'
#' @section Several patterns:
#' The maps, the kernel and the shadow have a panel for each pattern, under its name, and one
#' colour scale. More than 36 panels take several pages, as do fewer on a small device. The
#' intervals of all the patterns share a page. If their names do not fit, only some are written, and
#' a caption says so.
#'
#' If the patterns have more than 12 columns of their own, `plot(fit)` shows the intervals; or,
#' with types, [varying()] or shared coefficients, the histograms of the shared parameters.
#' Beyond 8 columns in all, `"pairs"` shows the shared parameters and the first pattern's,
#' unless `parameters` is given.
#'
#' @param x A fit from [matern3()].
#' @param type A string: one of the above.
#' @param ... Graphical parameters for each panel, such as `xlim`. `main` is the title of
#'   the page, or has one for each panel. `lwd` and `lty` are for the lines, and `pch` and
#'   `cex` for the points. `col` is the colour of the histograms, the chains, the joint
#'   draws, the intervals or the bands, or a palette for the maps. `zlim` is the range
#'   of a map's colours.
#' @param parameters For the plots of the draws: `NULL` for all columns of the fit but the
#'   deviations of `(1 | g)`, or their positions or names. `"patient_deviation"` gives an interval
#'   for each patient. With several patterns, `"radius"` is the radius of each,
#'   `"radius[off]"` that of the pattern named `off`, and `"off"` all that pattern's parameters.
#'   For `"types"`, `"kernel"`, `"intensity"`, `"field"` and `"residuals"`, the names of the
#'   types to show. If any type was not recorded, the residuals are only of all types together.
#' @return `x`, invisibly. `"types"` returns its figures instead: a data frame with the `pattern`,
#'   or `NA` if all share them; the `quantity`, `"repulsion"` or `"gp_correlation"`; the `older` and
#'   the `younger` type; the `median`; the `lower` and `upper` ends of the 95% interval; and for a
#'   correlation, whether it has a `sure_sign`.
#' @examples
#' fit <- matern3(rMaternIII(100, softcore(0.03, 0.12)), softcore(), chains = 2, iter = 200)
#' plot(fit)
#' plot(fit, "trace", parameters = "radius_max")
#' plot(fit, "kernel")
#' plot(fit, "shadow")
#'
#' plots <- list(sparse = rMaternIII(50, 0.1), dense = rMaternIII(150, 0.05))
#' plot(matern3(plots, hardcore(), pooling = "none", iter = 100), "intervals")
#' @export
plot.matern3 <- function(x,
                         type = c(
                           "posterior", "trace", "pairs", "intensity", "kernel", "shadow",
                           "intervals", "radius", "prob", "residuals", "record", "field", "types"
                         ),
                         ..., parameters = NULL) {
  details <- fit_details(x, "x")
  is_default <- missing(type)
  if (!is_default) type <- check_plot_type(type)
  given <- list(...)
  if (identical(type, "types")) {
    return(invisible(plot_type_pairs(x, details, check_plotted_types(parameters, details), given)))
  }
  types <- named_types(parameters, details)
  columns <- plotted_columns(x, details, parameters)
  if (is_default) type <- default_view(details, columns, parameters)
  if (type == "pairs") columns <- paired_columns(columns, parameters)
  if (type == "pairs" && nrow(columns) == 1) type <- "posterior"
  if (type %in% c("shadow", "record")) refuse_prior_only(details, "This plot")
  if (type == "field") check_has_fields(details)
  report_many_types(type, details, parameters)
  on_line <- dimension(details$patterns[[1]]$window) == 1
  switch(type,
    posterior = plot_posteriors(x, details, columns, given),
    shared = plot_shared_posteriors(x, details, columns, given),
    trace = plot_traces(x, columns, given),
    pairs = plot_pairs(x, columns, given),
    intervals = plot_intervals(x, details, columns, !is.null(parameters), given),
    intensity = ,
    field = {
      plot_surfaces(surface_view(x, details, type, types, given), type_grid(details, types), given)
    },
    residuals = plot_residuals(x, details, types, given),
    record = plot_records(x, details, given),
    kernel = plot_kernels(x, details, types, given),
    radius = ,
    prob = plot_varying(x, details, type, given),
    shadow = (if (on_line) plot_line_shadows else plot_shadows)(x, details, given)
  )
  invisible(x)
}

# The types that `parameters` names, or NULL if it names anything else.
named_types <- function(parameters, details) {
  if (all(parameters %in% details$models[[1]]$types)) unique(parameters)
}

# Unless the user chose them, the columns are all but the deviations, with the shared ones first.
plotted_columns <- function(fit, details, parameters) {
  columns <- describe_columns(details, select_columns(parameters, fit, "parameters"))
  if (!is.null(parameters)) {
    return(columns)
  }
  columns <- without_deviations(columns)
  columns[order(!is.na(columns$pattern)), ]
}

default_view <- function(details, columns, parameters) {
  has_many_types <- is.null(parameters) && type_count(details$models[[1]]) > most_matrix_types
  if (!anyNA(columns$level) || has_many_types) {
    "intervals"
  } else if (!is.null(parameters) || sum(!is.na(columns$pattern)) <= most_listed_columns) {
    "posterior"
  } else if (has_effects(details) && anyNA(columns$pattern)) {
    "shared"
  } else {
    "intervals"
  }
}

# Whether a fit has a table of kernels or shared coefficients. The shared parameters are then of
# most interest.
has_effects <- function(details) {
  has_table(details$models[[1]]) || length(fit_intensities(details)[[1]]$shared_names) > 0
}

# Tells the user how to choose among many types, for the plots that have a panel or more for each
# type and so take many pages.
report_many_types <- function(type, details, parameters) {
  types <- details$models[[1]]$types
  by_type <- c("posterior", "trace", "kernel", "intensity", "field", "residuals")
  if (is.null(parameters) && type %in% by_type && length(types) > 2 * most_matrix_types) {
    inform(
      "plot", "This plot has panels for each of ", length(types), " types. Choose some, as in ",
      "`plot(fit, \"", type, "\", parameters = ", as_code(types[1:2]), ")`, or see them together ",
      "with `plot(fit, \"types\")`."
    )
  }
}

check_plotted_types <- function(parameters, details) {
  types <- details$models[[1]]$types
  if (is.null(parameters) || is.null(types)) {
    return(NULL)
  }
  choices <- paste("some of the types", enumerate_some(backticks(types), 20))
  if (!is.character(parameters) || length(parameters) == 0) {
    refuse("parameters", paste("NULL or", choices), parameters)
  }
  strangers <- setdiff(parameters, types)
  if (length(strangers) > 0) {
    abort(
      "argument", "`parameters` names ", enumerate_some(backticks(strangers)),
      ", but the fit has no such type. Give ", choices, "."
    )
  }
  unique(parameters)
}

# An abbreviation such as "int" means "intensity", "r" means "radius", and "t" means "trace".
check_plot_type <- function(type) {
  preferred <- c("intensity", "radius", "trace")
  if (is_string(type) && !is.na(pmatch(type, preferred))) {
    return(match.arg(type, preferred))
  }
  check_growing_choice(type, "type", eval(formals(plot.matern3)$type))
}

# The title of each pattern's panel, or NULL for a single pattern.
panel_titles <- function(details) if (details$several) pattern_titles(pattern_labels(details))
