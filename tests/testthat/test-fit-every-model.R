# Every method for a fit, and every plot, on every family of model.

skip_if_not_installed("spatstat.data")

set.seed(1)
holed <- rMaternIII(2, 0.4, holed_polygon())
masked <- holed[spatstat.geom::as.mask(holed$window, dimyx = 30)]
line <- rMaternIII(3, 0.4, c(0, 30))
space <- rMaternIII(3, 0.5, spatstat.geom::box3(c(0, 3), c(0, 2), c(1, 3)))
five <- cbind(0:1, 0:1, 0:1, 0:1, 0:1)
sizes <- data.frame(size = c(0.8, 1, 1.3))
typed <- function(window, kappa = c(a = 1, b = 1.5)) {
  rMaternIII(kappa, multitype(hardcore(0.5), hardcore(0.2)), window, marks = sizes)
}
two <- typed(holed_polygon())
groups <- data.frame(group = c("a", "b", "b"))
errors <- imperfect(0.01, NULL, prior_beta(4, 2), NULL)
short <- function(...) matern3(..., chains = 2, iter = 4, warmup = 4)
fits <- list(
  `a single draw` = function() matern3(pines(), hardcore(1), 0.01, chains = 1, iter = 1),
  `softcore in a mask` = function() short(masked, softcore(limits = prior_pareto(0.1, 0.2))),
  `a Poisson process` = function() short(holed ~ x, NULL),
  `Poisson trains in groups` = function() {
    short(
      list(line, line[1:9], line[5:20]) ~ group, NULL, data = groups, window = c(0, 30),
      times = "position", pooling = "hierarchical"
    )
  },
  `an imperfect record` = function() {
    short(holed ~ x, softcore(), observation = errors, edge = "open")
  },
  `imperfect trains` = function() {
    short(list(line, line[1:9]), window = c(0, 30), times = "position", observation = errors)
  },
  `imperfect types in a box` = function() {
    short(typed(space$domain), multitype(probabilistic(~size)), observation = errors)
  },
  `a formula` = function() short(holed ~ x, probabilistic(prob = 0.9)),
  `a basis` = function() short(holed, hardcore(), sigmoid_gp(lengthscale = 3)),
  `an exact process` = function() short(holed, softcore(), sigmoid_gp(4, method = "exact")),
  `a shape with decay` = function() {
    short(holed ~ x, probabilistic(shape = "gaussian", decay = NULL))
  },
  `estimated shapes in a hierarchy` = function() {
    repulsion <- probabilistic(shape = "estimated", core = NULL)
    short(list(holed, holed[1:9]), repulsion, pooling = "hierarchical")
  },
  `types in a renewal train` = function() {
    repulsion <- multitype(probabilistic(shape = "estimated", memory = "last"), hardcore())
    short(typed(c(0, 20)) ~ x, repulsion, window = c(0, 20), times = "position")
  },
  `types and marks in a train` = function() {
    repulsion <- multitype(probabilistic(~size, ~x))
    short(typed(c(0, 20)), repulsion, window = c(0, 20), times = "position")
  },
  `cores and knots that vary` = function() {
    short(two, multitype(probabilistic(~size, core = NULL), probabilistic(shape = "estimated")))
  },
  `normal radii` = function() short(list(holed, holed[1:9]), softcore(radii = "normal")),
  `observed times` = function() short(holed, times = seq_len(holed$n) %/% 4, period = c(0, 20)),
  `a hierarchy` = function() {
    short(list(a = holed, holed[1:9]), softcore(), pooling = "hierarchical")
  },
  `unpooled patterns` = function() short(list(pines(), holed ~ y), hardcore(), pooling = "none"),
  `a line` = function() short(line, softcore(), sigmoid_gp(method = "exact"), window = c(0, 30)),
  `trains` = function() short(list(line ~ x, line[1:9]), window = c(0, 30), times = "position"),
  `a box` = function() short(space, probabilistic(shape = "gaussian"), sigmoid_gp(lengthscale = 3)),
  `five dimensions` = function() short(rMaternIII(40, 0.3, five), window = five),
  `an open polygon` = function() short(holed ~ x, softcore(), edge = "open"),
  `an open line` = function() short(line, window = c(0, 30), edge = "open"),
  `open boxes` = function() short(list(space, space[1:9]), hardcore(), edge = "open"),
  `types with a trend` = function() short(two ~ x, multitype(pairs = "directed")),
  `types and marks at an open edge` = function() {
    short(two, multitype(hardcore(~ size + y), probabilistic(shape = "gaussian")), edge = "open")
  },
  `independent types in related patterns` = function() {
    short(
      list(two, two[1:9]), multitype(between = NULL), sigmoid_gp(lengthscale = 3),
      pooling = "hierarchical"
    )
  },
  `types on a line` = function() {
    short(typed(c(0, 20)), multitype(pairs = "pooled"), window = c(0, 20))
  },
  `unknown types and marks at an open edge` = function() {
    two$marks$type[1:8] <- NA
    short(two ~ x, multitype(probabilistic(~size), unknown = "sample"), edge = "open")
  },
  `kinds in related patterns` = function() {
    short(list(holed, holed[1:9]), multitype(kinds = 2), pooling = "hierarchical")
  },
  `marks in a box` = function() short(typed(space$domain), probabilistic(prob = ~size)),
  `groups` = function() {
    short(
      list(holed, holed[1:9], holed[5:20]) ~ group, hardcore(~group), data = groups,
      pooling = "hierarchical"
    )
  },
  `groups in the kernels of types` = function() {
    repulsion <- multitype(probabilistic(~ x + (1 | group), ~ (1 | size)), hardcore(~ (1 | group)))
    short(list(two, two[1:9], two[5:20]), repulsion, data = groups, pooling = "hierarchical")
  },
  `a field at an open edge` = function() short(holed ~ x + gp(), softcore(), edge = "open"),
  `correlated fields in a train` = function() {
    short(typed(c(0, 20)) ~ gp(), multitype(), window = c(0, 20), times = "position")
  },
  `additive pairs with fields at an open edge` = function() {
    repulsion <- multitype(probabilistic(shape = "gaussian"), pairs = "additive")
    short(two ~ gp(), repulsion, edge = "open")
  },
  `additive pairs in a rounded study` = function() {
    short(
      list(two, two[1:9], two[5:20]) ~ group + (1 | plot),
      multitype(probabilistic(~ group + (1 | plot)), pairs = "additive"),
      data = cbind(groups, plot = 1:3), observation = imperfect(0.01)
    )
  },
  `nested groups with types` = function() {
    short(
      list(two, two[1:9], two[5:20]) ~ (1 | group / plot),
      multitype(hardcore(~ (1 | group))),
      data = cbind(groups, plot = 1:3), pooling = "hierarchical"
    )
  }
)

for (name in names(fits)) {
  fit <- fits[[name]]()
  several <- attr(fit, "matern3")$several
  first <- function(result) if (several) result[[1]] else result
  labels <- matern3:::label_frame(attr(fit, "matern3"))[colnames(fit[[1]]), ]
  has_types <- !all(is.na(labels$key))
  is_varying <- function(name) any(startsWith(labels$base, paste0(name, ":")))
  window <- attr(fit, "matern3")$patterns[[1]]$window
  axes <- matern3:::dimension(window)
  count <- function(X) if (axes %in% 2:3) spatstat.geom::npoints(X) else NROW(X)

  test_that(paste("the verbs work on", name), {
    expect_output(print(summary(fit)), "draw")
    expect_equal(nrow(confint(fit)), nrow(vcov(fit)))
    expect_equal(tidy(fit)$estimate, unname(colMeans(as.matrix(fit))))
    simulated <- first(simulate(fit, drop = TRUE))
    if (axes %in% 2:3) {
      expect_identical(spatstat.geom::domain(simulated), first(spatstat.geom::Window(fit)))
      expect_s3_class(first(spatstat.explore::envelope(fit, nsim = 3)), "envelope")
    } else {
      expect_equal(NCOL(simulated), axes + 2 * has_types)
    }
    observed <- first(predict(fit, "observed", 0.9, dimyx = 4))
    expect_true(all(is.finite(range(if (has_types) observed[[2]] else observed))))
    counts <- labels$base == "n_thinned" & labels$pattern %in% c(NA, 1)
    thinned <- first(latent(fit, "thinned"))[[1]]
    expect_equal(count(thinned), sum(fit[[1]][1, counts]))
    expect_equal(coda::mcpar(repulsive_influence(fit)[[1]]), coda::mcpar(fit[[1]]))
    # By chance, so few draws may look like an artefact of the pines' rounding, or like a field that
    # is as fine as the repulsion.
    by_chance <- c("matern3_input_warning", "matern3_basis_warning")
    again <- suppressWarnings(update(fit, iter = 1), by_chance)
    expect_equal(colnames(again[[1]]), colnames(fit[[1]]))
    expect_identical(
      unserialize(serialize(fit, NULL)) |> predict(dimyx = 4), predict(fit, dimyx = 4)
    )
  })

  test_that(paste("the core's draws and the prior's variables are found again for", name), {
    details <- attr(fit, "matern3")
    for (k in seq_along(details$models)) {
      model <- details$models[[k]]
      draws <- matern3:::core_draws(fit, details, model)
      last <- details$states[[k]][[length(fit)]]$sites
      # Kinds are sorted by radius in the draws and in the kept copies of the latent state (the
      # snapshots), but not in the chain's final state.
      if (isTRUE(model$observation$sorts_kinds)) {
        last <- tail(details$snapshots[[k]][[length(fit)]], 1)[[1]]$sites
      }
      # The saved layout calls the subpatterns `slots`, and the baseline intensity `level`.
      first_subpattern <- matern3:::draw_layout(model)$slots[[1]]
      kept <- c(first_subpattern$level, first_subpattern$kernel, first_subpattern$coordinates)
      field <- last[[1]]$field[seq_along(first_subpattern$coordinates)]
      expect_equal(draws[nrow(draws), kept], c(head(last[[1]]$values, -1), field))
      prior <- matern3:::joint_prior(model, matern3:::new_job(model, details$patterns, "auto"))
      # The correlation of two fields is no variable of the prior.
      if ("gp_correlation" %in% labels$base) {
        draws[, prior$draw_layout$slots[[2]]$coordinates[1]] <- 0
      }
      expect_equal(matern3:::variable_draws(prior, matern3:::variable_values(prior, draws)), draws)
    }
  })

  test_that(paste("the plots work on", name, "and restore par()"), {
    withr::local_pdf(NULL)
    par(cex = 0.9, mar = c(1, 2, 3, 4))
    plot.new()
    before <- par(no.readonly = TRUE)
    extras <- c(Filter(is_varying, c("radius", "prob")), if ("n_missed" %in% labels$base) "record")
    if ("gp()" %in% unlist(labels(fit))) extras <- c(extras, "field")
    for (type in c(plot_types, extras)) {
      expect_silent(suppressMessages(plot(fit, type, main = "%d {x}"), "matern3_plot_message"))
      expect_equal(par(no.readonly = TRUE), before, label = type)
    }
    expect_silent(plot(predictive_check(fit, nsim = 3)))
    expect_equal(par(no.readonly = TRUE), before)
  })
}

test_that("a plot names a bad argument", {
  fit <- quick_fit()
  expect_refusal(plot(fit, "map"), "argument", "`type`")
  expect_refusal(plot(fit, parameters = "r"), "argument", "`parameters`")
})

test_that("the stationary process of every model can be measured", {
  skip_unless_long("the stationary process of every model")
  for (fit in lapply(fits, function(make) make())) {
    details <- attr(fit, "matern3")
    if (matern3:::dimension(details$patterns[[1]]$window) > 3) next
    measures <- spacing(fit)
    expect_true(all(is.finite(measures$median) & measures$lower <= measures$upper))
    expect_output(print(measures), "packing_factor")
    expect_true("packing factor" %in% drawn_text(plot(measures))$text)
    first_type <- if (!is.null(details$models[[1]]$types)) 1
    g <- suppressMessages(matern3:::pcfmodel.matern3(fit, first_type))
    if (details$several) g <- g[[1]]
    expect_true(all(g(c(0, 0.3, 1, 100)) >= 0))
  }
})
