# The method of `plot()` for a fit, which chooses the plot and the parameters to show.
#
# `type` names the plot, and `types` are types of points. `details` is what a fit holds besides its
# draws, such as its patterns and models. `given` is the list of the user's graphical parameters.
#
# `columns` is a data frame with a row for each parameter to plot. Its `pattern` is the index of the
# parameter's pattern, or NA if all patterns share the parameter. Its `level` is NA unless the
# parameter is a deviation, which is the random intercept of one level of a grouping factor.

#' Plot a fit
#'
#' `plot()` draws a fit in base graphics. For ggplot2, see [autoplot.matern3()].
#'
#' In the model, events are born in turn, and each may be deleted by a nearby *survivor*: an older
#' event that was not itself deleted. The survivors are the observed points. The deleted events are
#' called *thinned*, and the *primary intensity* is the density of events before any deletion. The
#' *kernel* is the probability of deletion at each distance. *Types* are categories of point, such
#' as species, in a fit with [multitype()]. A parameter is *shared* if several patterns have the
#' same value of it. A *draw* is one set of values from the posterior distribution.
#'
#' The argument `type` chooses what is shown:
#'
#' * `"posterior"` shows a histogram of each parameter's draws, with its prior. The priors of
#'   `radius_min` and `radius_max` in [softcore()] are drawn as you gave them, without the condition
#'   that the first is below the second.
#' * `"trace"` shows the draws of each chain in order.
#' * `"pairs"` shows up to 1,000 draws of each parameter against each other one. It stops at 12
#'   parameters, unless you name more, one by one, in `parameters`.
#' * `"intervals"` shows the median and the 50% and 95% credible intervals of each parameter, with a
#'   row for each pattern. A shared parameter is a stripe across all the rows, if there is room.
#'   With types, each parameter has a row for each type or pair of types. If the fit has types, a
#'   [varying()] parameter or shared coefficients of the intensity, the shared parameters come
#'   first, on a page of their own.
#' * `"intensity"` maps the posterior mean of the primary intensity, under the points. For a fit
#'   with [gp()] the colours are on a log scale, unless `zlim` is given. That scale reaches at most
#'   a factor of 10,000 below the peak.
#' * `"field"` maps the posterior mean of the random field of [gp()], which is smooth random
#'   variation in the log of the intensity. It is red where it raises the intensity, and blue where
#'   it lowers it.
#' * `"kernel"` shows the probability that an older survivor deletes a point, against their
#'   distance, with the 50% and 95% credible intervals shaded as bands. If repulsion fades with age
#'   (`decay` in [probabilistic()]), the kernel is shown at age zero. But for events in time
#'   (`times = "position"`) a distance is also an age, so the curve includes the fading. Two to six
#'   types give a matrix of panels, with a row for each older type. More types give a panel for each
#'   kernel. If the kernel has a formula, it is shown for an average older point: each term of the
#'   formula is at its mean.
#' * `"types"` shows a matrix of the pairs of types, coloured by the strength of their repulsion and
#'   by any correlation of their fields. See "The pairs of types".
#' * `"radius"` and `"prob"` show that parameter against each variable in its [varying()] formula,
#'   with the same bands. The levels of a factor stand side by side. A very wide 95% band runs off
#'   the top, unless `ylim` is given. A grouping factor, as in `(1 | patient)`, has a panel too.
#'   There, any variables that describe whole patterns, such as a treatment, take the values that
#'   are typical of each patient's own patterns.
#' * `"shadow"` shows one draw of the *shadow*, the region in which survivors delete. Each point has
#'   a disc, which is coloured by its birth time, and fades as the kernel falls with distance. Up to
#'   5,000 thinned events are shown as crosses. With types, the colours show the type instead, and a
#'   disc is a point's reach over its own type.
#' * `"residuals"` maps the smoothed raw [residuals][residuals.matern3] of a planar pattern, which
#'   are the observed less the expected numbers of points. The map is red where there are more
#'   points than the fit expects. For one pattern of one type, two more panels add up the residuals
#'   along each axis. Their band spans two standard deviations on either side, for a completely
#'   random (Poisson) scatter of the same number of points. With repulsion, the sums tend to stay
#'   well inside it. The argument `sigma` sets the bandwidth of the smoothing, which is otherwise a
#'   tenth of the square root of the area.
#' * `"record"` is for data with errors, as declared with [imperfect()]. A *record* is a point as it
#'   appears in your data. If points may be missed or spurious, the plot maps the density of missed
#'   points, and rings the records that may be spurious. The larger the ring, the likelier that is.
#'   On a line, each record has a bar as high as its probability of being spurious. A shaded curve
#'   then gives the approximate probability of a missed point near each location, within a quarter
#'   of the mean distance between neighbours. If points are only rounded or displaced, the plot
#'   shows each record among 40 draws of its true location, and you can zoom in with `xlim` and
#'   `ylim`.
#'
#' The shadow also shows *unseen* survivors, which are not in the data. These are the missed points
#' of an [imperfect()] fit, whose shadow has every point at its true location. If the fit has `edge
#' = "open"` (see [matern3()]), they include the survivors in a strip just outside the window.
#'
#' On a line, the intensity and the field are curves with bands. The shadow then shows birth time
#' against position, for the first 25 events or within `xlim`. For a sequence of events in time,
#' fitted with `times = "position"`, it has a row for each type instead. In three or more
#' dimensions, the intensity and the field are averaged over all axes but the first two, and the
#' shadow is a slice through the centre. A caption says so.
#'
#' @section The pairs of types:
#' With more than six types, `plot(fit)` shows the intervals, and not the histograms.
#'
#' In `"types"` the strength of a repulsion is the radius of the *equivalent hard core*. A hard core
#' is a disc within which deletion is certain. The equivalent one has the same area as the pair's
#' kernel, when each location counts in proportion to its probability of deletion. (On a line or in
#' space, read length or volume for area.) Fading with age is left out, except for events in time.
#' For a kernel that is constant over a disc in the plane, the strength is `radius * sqrt(prob)`. It
#' is 0 for types that do not repel each other. A type with no points is left blank.
#'
#' For a [varying()] kernel, each term of the formula takes its mean over the points of the older
#' type in all patterns. So do any random effects of groups and patterns. The strength therefore
#' describes the patients or plots in your data, and not the population from which they came.
#' Several patterns have one matrix between them, unless they were fitted with `pooling = "none"`,
#' or the parameters of their fields are not shared.
#'
#' A cell has the colour of the posterior median. Unless `zlim` is given, the colour scale reaches
#' high enough for every pair whose strength is known to within a factor of two, and for nine in ten
#' of the distinct medians. Any stronger pair has the darkest colour. A small square marks a pair of
#' which the data say little: its 95% interval spans more than half the scale.
#'
#' For a fit with [gp()] the repulsion is grey, and the triangle above the diagonal shows
#' `gp_correlation`, the correlation of two types' fields. It is red where the types gather in the
#' same locations, and blue where they keep apart. A dot marks a correlation whose 95% interval
#' excludes 0. If the repulsion depends on which type is older, the rows are the older types, and
#' the correlations have a matrix of their own. More than 30 types are sorted by how strongly each
#' repels its own type, unless `parameters` gives an order.
#'
#' @section Several patterns:
#' The maps and the shadow have a panel for each pattern, under its name, and one colour scale.
#' (Maps of the intensity in different units of length have a scale for each unit.) The kernel has a
#' panel for each pattern whose repulsion differs. If the kernel depends on variables that describe
#' whole patterns, such as a treatment, pooled patterns with the same values of those have one panel
#' between them. Under `pooling = "hierarchical"`, where each pattern's radius deviates at random
#' from a common value, that panel shows a pattern with no deviation.
#'
#' More than 36 panels take several pages, as do fewer on a small device. The intervals of all the
#' patterns share a page. If the patterns' names do not fit, only some are written, and a caption
#' says so.
#'
#' If the patterns together have more than 12 parameters that are not shared, `plot(fit)` shows the
#' intervals. But if the fit has types, a [varying()] parameter or shared coefficients, it then
#' shows the histograms of the shared parameters. With more than 8 parameters in all, `"pairs"`
#' shows only the shared ones and those of the first pattern, unless `parameters` is given.
#'
#' @param x A fit from [matern3()].
#' @param type A string that chooses the plot: see "Details". By default, a fit with many types or
#'   patterns may show `"intervals"` in place of `"posterior"`.
#' @param ... Graphical parameters for each panel, such as `xlim`. `main` is the title of the page,
#'   or a vector with a title for each panel. `lwd` and `lty` are for the lines, and `pch` and `cex`
#'   for the points. `col` is the colour of the histograms, the chains, the points of `"pairs"`, the
#'   intervals or the bands, or a palette for the maps. `zlim` is the range of a map's colours.
#' @param parameters For `"posterior"`, `"trace"`, `"pairs"` and `"intervals"`, the names or the
#'   column numbers of the parameters to show. `NULL` shows all but the random effects of a grouping
#'   factor such as `(1 | patient)`. To see those, give `"patient_deviation"`, which shows an
#'   interval for each patient. With several patterns, `"radius"` is the radius of each,
#'   `"radius[off]"` is that of the pattern named `off`, and `"off"` is all that pattern's
#'   parameters.
#'
#'   For `"types"`, `"kernel"`, `"intensity"`, `"field"` and `"residuals"`, the names of the types
#'   to show. If the type of any point was not recorded, the residuals can be shown only for all
#'   types together.
#' @return `x`, invisibly. `"types"` instead returns the numbers that it plots, also invisibly, as a
#'   data frame with these columns:
#'
#'   * `pattern` names the pattern, or is `NA` if the row holds for all patterns.
#'   * `quantity` is `"repulsion"` or `"gp_correlation"`.
#'   * `older` and `younger` are the two types.
#'   * `median` is the posterior median, and `lower` and `upper` are the ends of the 95% interval.
#'   * `sure_sign` says whether the interval of a correlation excludes 0.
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
  if (is_default) type <- default_plot(details, columns, parameters)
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

# The `columns` that the user's `parameters` selects. If that is NULL, they are all but the
# deviations, with the shared parameters first.
plotted_columns <- function(fit, details, parameters) {
  columns <- describe_columns(details, select_columns(parameters, fit, "parameters"))
  if (!is.null(parameters)) {
    return(columns)
  }
  columns <- without_deviations(columns)
  columns[order(!is.na(columns$pattern)), ]
}

# The name of the plot to draw if the user names none. Intervals suit deviations, many types, and
# many parameters of separate patterns. The plot "shared", which the user cannot name, has the
# histograms of only the shared parameters.
default_plot <- function(details, columns, parameters) {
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

# Whether a fit has types, a repulsion with a formula (both of which give its model a table of
# kernels), or coefficients of the intensity that the patterns share. The shared parameters are then
# of most interest.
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

# Checks that `parameters` names types of the fit, and returns them. Returns NULL if the user chose
# none, or if the fit has no types.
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

# The full name of the plot that `type` names or abbreviates. An ambiguous abbreviation such as
# "int" means "intensity", "r" means "radius", and "t" means "trace".
check_plot_type <- function(type) {
  preferred <- c("intensity", "radius", "trace")
  if (is_string(type) && !is.na(pmatch(type, preferred))) {
    return(match.arg(type, preferred))
  }
  check_growing_choice(type, "type", eval(formals(plot.matern3)$type))
}

# The title of each pattern's panel, or NULL for a single pattern.
panel_titles <- function(details) if (details$several) pattern_titles(pattern_labels(details))
