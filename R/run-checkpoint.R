# A checkpoint is a file with a `run`, its `models` and `settings`, and the `identity` of its call.
# An interrupted call goes on from that file.
#
# The `run` has the chains' states and draws so far. The identity is the data, model and settings
# that a later call must match. `details` has the call's `patterns`, its `settings` and its
# `models`. A model describes patterns that are fitted together, and has an intensity for each type
# of each pattern.

# The least time between two saves.
checkpoint_seconds <- 3

# The user's `checkpoint` as the path of a file that can be written, or NULL.
check_checkpoint <- function(path) {
  if (is.null(path)) {
    return(NULL)
  }
  if (!is.character(path) || !isTRUE(nzchar(path, keepNA = TRUE))) {
    refuse("checkpoint", "NULL or the name of a file", path)
  }
  if (any(dir.exists(path), !dir.exists(dirname(path)), file.access(dirname(path), 2) != 0)) {
    abort(
      "checkpoint", "`checkpoint` must name a file in a folder that exists and can be written to, ",
      "and ", describe(path), " does not. Make the folder, or give another name."
    )
  }
  path.expand(path)
}

# The checked contents of a checkpoint, or NULL if there is no file yet. `identity` and `models` are
# those of the present call.
read_checkpoint <- function(path, identity, models) {
  if (is.null(path) || !file.exists(path)) {
    return(NULL)
  }
  saved <- tryCatch(readRDS(path), error = function(e) NULL, warning = function(w) NULL)
  problem <- function(...) {
    abort("checkpoint", "The file ", describe(path), " ", ..., " Delete it, or give another name.")
  }
  if (!inherits(saved, "matern3_checkpoint") || !is_number(saved$format)) {
    problem("is cut off, or is not a checkpoint of matern3. It is left as it is.")
  }
  check_format(saved$format, paste("The checkpoint", describe(path)), "checkpoint")
  # This fails if the checkpoint is of another model, which the comparison below then reports.
  identity$model <- tryCatch(checkpoint_model(identity, models, saved), error = function(e) NULL)
  identity$settings <- checkpoint_settings(identity$settings, saved)
  same <- function(part) {
    isTRUE(all.equal(saved$identity[[part]], identity[[part]], tolerance = 1e-10))
  }
  for (part in Filter(Negate(same), names(identity_parts))) {
    problem("is the checkpoint of a run with ", identity_parts[[part]], ".")
  }
  if (!is_number(saved$run$iteration) || length(saved$run$chains) != length(saved$models)) {
    problem("is damaged.")
  }
  # A checkpoint from an earlier release may lack the classes that methods now dispatch on.
  saved$models <- lapply(saved$models, classed_model)
  reached <- format_count(saved$run$iteration)
  inform("checkpoint", "Going on from the checkpoint, at iteration ", reached, ".")
  saved
}

# The parts of an identity, with the words for a mismatch in each.
identity_parts <- c(data = "other data", model = "another model", settings = "other settings")

# What two calls must agree on to be the same run. Numbers with different meanings are separate
# elements, so that `all.equal()` judges each on its own scale. Saved checkpoints have this layout,
# which therefore must not change.
run_identity <- function(details, init, seed) {
  # A pattern's centre, and its window and points relative to that centre in units of their mean
  # spacing. The attribute "record" has the recorded coordinates, if some are outside the window.
  from_centre <- function(X) {
    layout <- pattern_layout(X, mean_spacing(list(X)))
    c(
      as.list(layout$centre), layout[c("scale", "high", "edges", "points", "order")],
      attr(X, "record")
    )
  }
  # `members` are the model's patterns, and `band` describes the margin outside the window in which
  # latent points can lie. `times` and `spans` are observed birth times and their uncertainty, and
  # `observation` describes errors of recording.
  of_model <- function(model) {
    parts <- list(
      prior_identity(model), model$repulsion$type, model$repulsion$shape$values, model$members,
      model$period, model$times, is_train(model), model$band,
      lapply(model$intensities, intensity_identity)
    )
    record <- record_identity(model$observation)
    c(parts, model$spans, record, model$repulsion$renewal, repulsion_identity(model))
  }
  settings <- details$settings[c("chains", "iter", "warmup", "thin", "ess", "max_iter", "sampler")]
  list(
    data = unname(lapply(details$patterns, from_centre)), model = lapply(details$models, of_model),
    settings = list(settings, sprintf("%.0f", as.double(seed)), init)
  )
}

# The family and the values of each of the `priors` of a model, or of a part of one.
prior_identity <- function(component) {
  lapply(component$priors, function(prior) c(prior$family, as.list(prior$values)))
}

# The `settings` part of the present call's identity, made comparable with that of the `saved`
# checkpoint. Releases differ in their default warm-up. So a call that gives no `warmup`, or gives
# the one that the saved run used, takes the saved identity's.
checkpoint_settings <- function(settings, saved) {
  warmup <- settings[[1]]$warmup
  if (is.null(warmup) || isTRUE(warmup == saved$settings$warmup)) {
    settings[[1]]["warmup"] <- saved$identity$settings[[1]]["warmup"]
  }
  settings
}

# The `model` part of the present call's identity, made comparable with that of the `saved`
# checkpoint. An earlier release may have begun the run, so two things that a release chooses for
# itself are copied from the saved identity. One is any prior of an intensity that both calls left
# at its default. The other is the terms of the intensity's formula. Version 0.2.0 evaluated them at
# every pixel's centre. Later releases use other locations in the pixels that `off_centre` lists,
# such as those whose centres are outside the window.
#
# Below, `present` is a part of this call's identity, and names with `first` are from the
# checkpoint.
checkpoint_model <- function(identity, models, saved) {
  # The lists of `run_identity()` have fixed positions for the intensities within a model, and for
  # the priors and the terms within an intensity.
  intensities <- 9
  priors <- 1
  terms <- 5:6
  of_intensity <- function(present, first, intensity, first_intensity) {
    is_older <- length(intensity$off_centre) > 0 && is.null(first_intensity$off_centre)
    if (is_older && same_terms(present[terms], first[terms], intensity$off_centre)) {
      present[terms] <- first[terms]
      names(present[[priors]]) <- names(first[[priors]])
    }
    is_default <- function(intensity) names(intensity$priors) %in% intensity$defaults
    defaults <- which(is_default(intensity) & is_default(first_intensity))
    present[[priors]][defaults] <- first[[priors]][defaults]
    present
  }
  of_model <- function(present, first, model, first_model) {
    present[[intensities]] <- Map(
      of_intensity, present[[intensities]], first[[intensities]], model$intensities,
      first_model$intensities
    )
    present
  }
  suppressWarnings(Map(of_model, identity$model, saved$identity$model, models, saved$models))
}

# Whether two sets of terms agree but for the `skipped` rows. Each set has the columns of a model
# matrix and then the offset, with a row for each pixel. A summary such as `mean(x)` moves a little
# with the skipped rows, so each column may differ by a hundredth of its standard deviation.
same_terms <- function(present, first, skipped) {
  as_matrix <- function(terms) do.call(cbind, c(terms[[1]], terms[2]))[-skipped, , drop = FALSE]
  present <- as_matrix(present)
  first <- as_matrix(first)
  allowed <- rep(0.01 * apply(first, 2, stats::sd), each = nrow(first)) + 1e-10 * abs(first)
  identical(dim(present), dim(first)) && nrow(first) > 1 && all(abs(present - first) <= allowed)
}

# Returns a function of a run, which saves a checkpoint if one is due or if this is the `last` call.
# Saving takes at most a tenth of the time. With no `path` the function does nothing.
checkpoint_keeper <- function(path, details, identity) {
  contents <- c(details[c("models", "settings")], list(identity = identity))
  due <- 0
  function(run, last = FALSE) {
    if (!is.null(path) && (last || now() >= due)) {
      start <- now()
      saved <- c(list(format = format_version, run = run), contents)
      save_atomically(structure(saved, class = "matern3_checkpoint"), path)
      due <<- now() + max(checkpoint_seconds, 10 * (now() - start))
    }
  }
}

# Saves an object atomically, so that the file is replaced only by one that is complete.
save_atomically <- function(object, path) {
  partial <- paste0(path, ".partial")
  on.exit(unlink(partial))
  bytes <- serialize(object, NULL)
  write <- function() {
    connection <- file(partial, "wb", raw = TRUE)
    tryCatch(writeBin(bytes, connection), finally = close(connection))
    if (!isTRUE(file.size(partial) == length(bytes))) stop("only a part was written")
    file.rename(partial, path)
  }
  outcome <- tryCatch(write(), warning = identity, error = identity)
  if (!isTRUE(outcome)) {
    abort(
      "checkpoint", "The checkpoint ", describe(path), " could not be written (",
      if (inherits(outcome, "condition")) conditionMessage(outcome), "). Is the disk full? Any ",
      "earlier checkpoint is whole: make room, and the same call goes on from it."
    )
  }
}
