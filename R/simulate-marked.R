# Simulation under a repulsion that has types or formulas, whose kernels are held in a `table`.
#
# A process is what the simulator takes. Here it has the `table` and that table's `parameters`; the
# `position`, or index, of the pattern whose covariates it uses; and a list for each of its `types`.
# That list has the type's intensity, whose `bound` is the rate at which events are proposed unless
# it is given on `pixels`, and a `pool` of marks from which its events take theirs at random.
#
# Primary events are the candidate points, of which the survivors are those not deleted. An event's
# `terms` are its row of the model matrix of the kernels' formulas. The core is the Rust code, and a
# `layout` is a window that is centred and scaled for it. An `rng` is a seed and the number of a
# random stream. `in_order` says that events on a line are born in the order of their positions.

# A generator with a seed of its own for the type with this index.
type_rng <- function(rng, type) replace(rng, "seed", (rng$seed + 2^24 * type) %% 2^53)

# The primary events of all types, for some independent `copies` of a pattern. The result has their
# `points` in the core's units, the `intensity` at each, the `copy` that each belongs to, and their
# `type`, `marks` and `terms`. A covariate that is missing at an event is filled in from nearby.
marked_events <- function(process, layout, window, rng, copies = 1) {
  of_type <- function(type_process, type) {
    events <- primary_events(type_process, layout, window, type_rng(rng, type), copies)
    # Each event comes with a uniform `fraction`, which picks its row of the pool.
    rows <- pool_rows(events$fraction, max(1, NROW(type_process$pool)))
    c(events, list(type = rep(type, length(rows)), marks = subset_marks(type_process$pool, rows)))
  }
  parts <- Map(of_type, process$types, seq_along(process$types))
  joined <- function(name) unlist(lapply(parts, `[[`, name))
  events <- list(
    points = do.call(Map, c(c, lapply(parts, `[[`, "points"))), intensity = joined("intensity"),
    copy = joined("copy"), type = joined("type"), marks = stack_marks(lapply(parts, `[[`, "marks"))
  )
  locations <- points_of(restore_points(events$points, layout, window))
  marks <- mark_frame(events$marks)
  events$terms <- table_terms(process$table, process$position, locations, marks, fill = TRUE)
  events
}

# The counterpart of `marked_events()` for a process that is the same everywhere. Lists each mark
# that an event can have, with the intensity of such events as its `weight`, and its terms at
# one `location`.
possible_marks <- function(process, window, location = window_centre(window)) {
  counts <- vapply(process$types, function(type_process) max(1, NROW(type_process$pool)), 0)
  marks <- stack_marks(lapply(process$types, `[[`, "pool"))
  locations <- lapply(as.list(location), rep, sum(counts))
  list(
    type = rep(seq_along(counts), counts), marks = marks,
    weight = rep(vapply(process$types, `[[`, 0, "bound") / counts, counts),
    terms = table_terms(process$table, process$position, locations, mark_frame(marks))
  )
}

# The types and terms in some `rows` of the result of `marked_events()` or `possible_marks()`, as
# the core takes them. Only the latter has weights, and all of them are kept whatever the `rows`.
engine_marks <- function(events, rows = seq_along(events$type)) {
  list(
    types = as.double(events$type[rows]), weights = events$weight,
    terms = as.double(t(events$terms[rows, , drop = FALSE]))
  )
}

# Simulates one pattern. Returns the core's `survivors` and, if `latent`, its `thinned` events, each
# with their `marks`. A `stationary` process extends beyond the window, so the core draws its events
# and picks among the possible marks. Otherwise the events are drawn here. Either way, the core's
# `mark` is each event's index in what it was given.
run_marked <- function(process, layout, window, rng, stationary, latent) {
  events <- if (stationary) {
    possible_marks(process, window)
  } else {
    marked_events(process, layout, window, rng)
  }
  # The rate at which the core draws events is zero if they were drawn here, and have no weights.
  process$bound <- sum(events$weight)
  process$marks <- engine_marks(events)
  primary <- if (!stationary) events["points"]
  outcome <- run_process(process, layout, rng, primary, stationary, latent)
  lapply(outcome, function(part) c(part, list(marks = subset_marks(events$marks, part$mark))))
}

# For `rMaternIII()`: returns a function that gives the process of one simulation. `kappa` is the
# user's primary intensity, `marks` the marks to draw from, and `data` the covariates. `source`
# takes one type's `kappa`, and returns a function that gives its intensity for one simulation. The
# random effects of any groups are drawn anew each time. So is the curve of a kernel with
# `shape = "estimated"`, from its prior.
marked_source <- function(kappa, repulsion, marks, data, window, source, stationary, in_order) {
  kappas <- type_intensities(kappa, repulsion)
  pools <- mark_pools(with_marks_alias(marks, repulsion), names(kappas), repulsion$by)
  examples <- example_points(pools, window)
  # The table is built as for a fit, with the example points in place of data. Messages call those
  # points by their `name`.
  input <- c(examples, name = "marks", list(data = split_data(data, list(NULL), FALSE)[[1]]))
  table <- fixed_table(repulsion, names(kappas), input, in_order)
  is_same_everywhere <- all(vapply(kappas, is.numeric, NA)) &&
    length(table_variables(table, "spatial")) == 0
  if (stationary && !is_same_everywhere) {
    abort(
      "argument", "With types or `varying()`, `stationary = TRUE` needs intensities and a ",
      "repulsion that are the same everywhere. Simulate in a larger window, and cut the result."
    )
  }
  priors <- do.call(c, lapply(table$kernels, column_priors))
  sources <- lapply(kappas, source)
  of_type <- function(source, pool) c(source(), list(pool = pool))
  function() {
    types <- unname(Map(of_type, sources, pools))
    deviations <- unlist(lapply(unname(table$kernels), draw_deviations))
    kernel <- known_table(table, c(fixed_or_drawn(priors), deviations))
    c(kernel, list(position = 1, types = types, in_order = in_order))
  }
}

# The user's `kappa` as a list of intensities, named after the types if there are any.
type_intensities <- function(kappa, repulsion) {
  if (!is_multitype(repulsion)) {
    return(list(kappa))
  }
  kappas <- if (is.numeric(kappa) || is_plain_list(kappa)) lapply(kappa, identity)
  if (length(kappas) > 1 && is.null(names(kappas))) names(kappas) <- seq_along(kappas)
  if (!has_distinct_names(kappas)) {
    wanted <- "a vector or a list with an intensity for each type, as in `c(off = 50, on = 80)`"
    refuse("kappa", wanted, kappa)
  }
  check_types(names(kappas), "kappa")
  check_type_count(repulsion, length(kappas))
  kappas
}

# For each type, the marks that its points take at random. If `marks` has a column of types, which
# is `by` or else "type", each type gets its own rows, and otherwise it gets all the rows. Every
# pool has that column, or is just the type if there are no marks.
mark_pools <- function(marks, types, by) {
  is_sound <- (is.atomic(marks) || is.data.frame(marks)) && NROW(marks) > 0 && !anyNA(marks)
  if (!is.null(marks) && !is_sound) {
    refuse("marks", "a vector or a data frame of marks to draw from, with none missing", marks)
  }
  if (is.null(types)) {
    return(list(marks))
  }
  by <- by %||% "type"
  pool <- function(type) {
    label <- factor(type, types)
    columns <- mark_frame(marks)
    if (!is.null(columns[[by]])) columns <- subset_marks(columns, which(columns[[by]] == type))
    if (isTRUE(nrow(columns) == 0)) {
      abort("argument", "`marks` has no row whose `", by, "` is ", describe(type), ". Add some.")
    }
    if (is.null(columns)) label else replace(columns, by, list(rep(label, nrow(columns))))
  }
  lapply(types, pool)
}

# A pattern `X` of the points in a window from a grid of about 4000, with `marks` that include every
# row of the pools. They stand in for data, and so fix the levels of a formula's factors.
# `is_example` lets error messages tell them from data.
example_points <- function(pools, window) {
  locations <- box_lattice(window, ceiling(4000^(1 / dimension(window))))
  locations <- subset_points(locations, is_inside(locations, window))
  marks <- stack_marks(pools)
  count <- max(length(locations$x), NROW(marks))
  list(
    X = new_pattern(lapply(locations, rep_len, count), window), is_example = TRUE,
    marks = subset_marks(marks, rep_len(seq_len(NROW(marks)), count))
  )
}

# The table of kernels of a repulsion, in the data's units. `input` has the example points and the
# covariates. Every parameter but the curve of an estimated shape must be fixed, or the error blames
# the argument `r` of `rMaternIII()`.
fixed_table <- function(repulsion, types, input, in_order) {
  axes <- dimension(input$X$window)
  model <- list(
    repulsion = repulsion, types = types, scale = 1, dimension = axes, in_order = in_order
  )
  table <- new_table(model, list(input))
  for (kernel in table$kernels) {
    # A kernel may have a radius for each type, and one that is not fixed is enough for the error.
    radius <- Find(Negate(is_fixed), kernel$type_radii)
    priors <- c(if (!is.null(radius)) list(radius = radius), kernel_parameters(kernel)$priors)
    check_all_fixed(priors, "r", kernel_hint(kernel))
  }
  table
}

# A sentence for an error, which says which argument of `multitype()` a kernel came from; or NULL if
# there are no types. Each row of a kernel's `pairs` is two types that it acts between.
kernel_hint <- function(kernel) {
  if (kernel$pairs[1, 1] != kernel$pairs[1, 2]) {
    " Do so in `between`, which may also be NULL for independent types."
  } else if (!is.null(kernel$label) || is_additive(kernel)) {
    " Do so in `within`."
  }
}
