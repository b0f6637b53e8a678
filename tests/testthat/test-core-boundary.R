# Seeded property tests: whatever reaches the core, the worst is one of the package's own errors.

skip_if_not_installed("spatstat.data")
skip_on_cran()

odd_numbers <- c(0, -1, 0.5, 1, 3, 1e-300, 1e-9, 1e9, 1e300, -1e300, 2^31, Inf, NaN, NA)

# Changes one vector somewhere in a nested list, and keeps its type.
damage <- function(x) {
  if (is.list(x) && length(x) > 0) {
    k <- sample(length(x), 1)
    x[k] <- list(damage(x[[k]]))
    return(x)
  }
  if (!is.numeric(x) && !is.raw(x)) {
    return(x)
  }
  odd <- if (is.raw(x)) as.raw(sample(0:255, 1)) else sample(odd_numbers, 1)
  switch(sample(5, 1), x[-1], c(x, odd), x[0], replace(x, TRUE, odd), {
    replace(x, sample(max(1, length(x)), 1), odd)
  })
}

# A panic arrives as an internal error.
outcome_of <- function(code) {
  tryCatch({
    suppressWarnings(suppressMessages(code))
    "done"
  }, matern3_internal_error = conditionMessage, matern3_error = function(e) "refused")
}

few <- pines()[spatstat.geom::square(50)]
line <- few$x + few$y / 100
typed <- few
spatstat.geom::marks(typed) <- data.frame(type = gl(2, 1, few$n), size = few$y / 50)
tiny <- function(...) quick_fit(..., chains = 1, iter = 2, warmup = 2)
fits <- list(
  disc = tiny(few),
  softcore = tiny(few, softcore(), sampler = "gibbs"),
  shaped = tiny(few ~ x, probabilistic(shape = "gaussian", decay = NULL)),
  timed = tiny(few, softcore(radii = "normal"), times = few$x %/% 9, period = c(0, 9)),
  basis = tiny(few, hardcore(), sigmoid_gp(lengthscale = 60)),
  exact = tiny(few, hardcore(), sigmoid_gp(0.02, method = "exact")),
  hierarchy = tiny(list(few, few[1:5]), pooling = "hierarchical"),
  open = tiny(few, edge = "open"),
  types = tiny(typed, multitype(probabilistic(~size), hardcore(), "directed"), edge = "open"),
  groups = tiny(
    list(typed, typed[1:6]) ~ dose, probabilistic(~dose),
    data = data.frame(dose = 1:2), pooling = "hierarchical"
  ),
  train = tiny(line, softcore(), window = c(0, 51), times = "position"),
  knots = tiny(typed, multitype(probabilistic(shape = "estimated"), probabilistic(core = NULL))),
  renewal = tiny(
    data.frame(x = line, type = typed$marks$type),
    multitype(probabilistic(shape = "estimated", core = NULL, memory = "last")),
    window = c(0, 51), times = "position"
  ),
  space = tiny(cbind(few$x, few$y, rev(few$x)), window = plain_box(50, 50, 50))
)
trials <- if (nzchar(Sys.getenv("MATERN3_LONG_TESTS"))) 1000 else 100

for (name in names(fits)) {
  details <- attr(fits[[name]], "matern3")
  job <- matern3:::new_job(details$models[[1]], details$patterns, details$settings$sampler)
  state <- details$states[[1]][[1]]
  advance <- function(ask, state) {
    while (!ask("prepare", seconds = 1)) next
    schedule <- list(until = 6, warmup = 2, thin = 1, stride = 1)
    do.call(ask, c("advance", schedule, list(states = list(state), cores = 1, seconds = 1)))
    types <- head(state$sites, max(1, length(details$models[[1]]$types)))
    ask("thinned", site = 0, states = types, seed = 1, stream = 1)
  }

  test_that(paste("the core survives damaged states and jobs:", name), {
    set.seed(1)
    ask <- matern3:::local_engine(job)
    expect_equal(outcome_of(advance(ask, state)), "done")
    of_states <- replicate(trials, {
      outcome_of(advance(ask, replace(state, "sites", list(damage(state$sites)))))
    })
    of_jobs <- replicate(trials, outcome_of(advance(matern3:::new_engine(damage(job)), state)))
    expect_setequal(c(of_states, of_jobs), c("done", "refused"))
  })
}

test_that("a prior whose bulk overflows is refused", {
  huge <- softcore(radii = "normal", radius_sd = prior_gamma(1e300, 1e-300))
  expect_equal(outcome_of(tiny(few, huge)), "refused")
})

test_that("odd but well-typed arguments give a result or a classed error", {
  set.seed(1)
  odd <- function() sample(c(1e-300, 1e-9, 0.1, 0.5, 1, 7, 1e9, 1e300), 1)
  prior <- function() {
    switch(sample(5, 1), odd(), NULL, prior_gamma(odd(), odd()), prior_uniform(0, odd()), {
      prior_lognormal(log(odd()), odd())
    })
  }
  repulsion <- function(value) {
    switch(sample(5, 1), hardcore(value()), softcore(value(), value()),
      softcore(radii = "normal", radius_mean = value(), radius_sd = value()),
      probabilistic(value(), 0.5), probabilistic(value(), 0.9, "gaussian", value())
    )
  }
  outcomes <- replicate(trials, c(
    outcome_of(tiny(few, repulsion(prior), prior())),
    outcome_of(tiny(line, repulsion(prior), prior(), window = c(0, 51), times = "position")),
    outcome_of(rMaternIII(odd(), repulsion(odd), c(0, odd()), stationary = runif(1) < 0.5))
  ))
  expect_setequal(outcomes, c("done", "refused"))
})
