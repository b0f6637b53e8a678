test_that("work past a limit is refused by name, in a process with little memory", {
  skip_without_processes()
  skip_if_not(nzchar(Sys.which("prlimit")))
  outcomes <- in_another_process(function() {
    many <- spatstat.geom::ppp(runif(1e5), runif(1e5), 0:1, 0:1, check = FALSE)
    X <- pines()
    # The process may take 500 MB more than R has now. Work within the package's limits may take 320
    # MB of that.
    now <- as.numeric(gsub("\\D", "", grep("VmSize", readLines("/proc/self/status"), value = TRUE)))
    system2("prlimit", c("--pid", Sys.getpid(), sprintf("--as=%.0f", 1024 * now + 5e8)))
    calls <- alist(
      `10,000,000` = matern3(seq_len(1e9), window = c(0, 1e9)),
      `primary events` = rMaternIII(1e15, 0.1),
      `primary events` = rMaternIII(1e15, 0.1, stationary = TRUE),
      `iter` = matern3(X, iter = 1e12),
      `thin` = matern3(X, iter = 1e9),
      `chains` = matern3(X, chains = 1e6),
      `basis` = matern3(many, intensity = sigmoid_gp(method = "exact")),
      `pairs` = quick_fit(many, probabilistic(radius = 0.5)),
      `pairs` = quick_fit(many, probabilistic(0.5, 0.5, "gaussian"), 1),
      `thinned events` = quick_fit(X, intensity = prior_gamma(1e12, 1), sampler = "gibbs"),
      `thinned events` = quick_fit(X, probabilistic(shape = "gaussian"), 1e9),
      `thinned events` = quick_fit(X, sampler = "gibbs", init = list(lambda = 1e9)),
      `thinned events` = latent(quick_fit(X, intensity = 1e9), "thinned"),
      `events` = simulate(quick_fit(X, intensity = 1e9)),
      `events` = quick_fit(X, edge = "open", band = 1e9),
      `nsim` = simulate(quick_fit(X), 1e12)
    )
    lapply(calls, function(call) tryCatch(eval(call), error = identity))
  })
  for (k in seq_along(outcomes)) expect_refusal(stop(outcomes[[k]]), "limit", names(outcomes)[k])
})
