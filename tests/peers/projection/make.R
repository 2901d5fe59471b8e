# Writes the invented input, and the peers' results for it. Run it in this folder: Rscript make.R
library(gnm)
set.seed(2026)

cells <- expand.grid(age = 60:74, year = 1996:2015)
cells$cohort <- cells$year - cells$age
index <- cumsum(rnorm(20, -0.02, 0.025))[cells$year - 1995]
effect <- cumsum(arima.sim(list(ar = 0.4), 34, sd = 0.015))[cells$cohort - 1921]
force <- 0.01 * exp(0.1 * (cells$age - 60) + (1 - 0.07 * (cells$age - 67)) * index + effect)
cells$exposure <- round(3e5 * exp(-0.03 * (cells$age - 60)))
cells$deaths <- rpois(nrow(cells), cells$exposure * force)
write.csv(cells[c("age", "year", "deaths", "exposure")], "input.csv", row.names = FALSE)

prepared <- function(rows) transform(
  rows, x = factor(age), t = factor(year), g = factor(cohort), u = age - 67,
  v = (age - 67)^2 - mean((60:74 - 67)^2)
)
clipped <- prepared(subset(cells, cohort > min(cohort) + 2 & cohort < max(cohort) - 2))
fit <- function(terms, rows = clipped) gnm(
  as.formula(paste("deaths ~ -1 + offset(log(exposure)) +", terms)), family = poisson, data = rows,
  tolerance = 1e-7, iterMax = 2000, verbose = FALSE
)
best <- function(terms, rows = clipped) {
  tries <- Filter(function(m) !is.null(m) && m$converged, lapply(1:10, function(attempt) fit(terms, rows)))
  tries[[which.min(sapply(tries, deviance))]]
}
models <- list(
  "lee-carter" = best("x + Mult(x, t)"),
  "cbd" = fit("t + t:u"),
  "apc" = fit("x + t + g"),
  "m6" = fit("t + t:u + g"),
  "m7" = fit("t + t:u + t:v + g"),
  "plat" = fit("x + t + t:u + g"),
  "renshaw-haberman" = best("x + Mult(x, t) + g")
)
write.csv(do.call(rbind, lapply(names(models), function(name) data.frame(
  model = name, deviance = deviance(models[[name]]), aic = AIC(models[[name]]),
  parameters = models[[name]]$rank
))), "fits.csv", row.names = FALSE)

# Each model's fitted ln m is split into its terms again, with g free of a polynomial of this
# degree. The period indices go on by their mean change, and g by ARIMA(1,1,0) with drift.
degrees <- c("apc" = 1, "m6" = 1, "m7" = 2, "plat" = 2)
bases <- c("apc" = "x + t", "m6" = "t + t:u", "m7" = "t + t:u + t:v", "plat" = "x + t + t:u")
forecast <- function(name) {
  rows <- transform(clipped, eta = log(fitted(models[[name]]) / exposure))
  born <- sort(unique(rows$cohort))
  coefficients <- coef(lm(as.formula(paste("eta ~ -1 + g +", bases[name])), rows))
  effects <- unname(residuals(lm(coefficients[seq_along(born)] ~ poly(born, degrees[name]))))
  rows$rest <- rows$eta - effects[match(rows$cohort, born)]
  period <- lm(as.formula(paste("rest ~", bases[name])), rows)
  all <- prepared(cells)
  rest <- suppressWarnings(predict(period, all))
  first <- rest[all$year == 1996]
  last <- rest[all$year == 2015]
  changes <- arima(diff(effects), c(1, 0, 0), method = "ML", optim.control = list(reltol = 1e-14))
  later <- tail(effects, 1) + cumsum(predict(changes, n.ahead = 40)$pred)
  effect <- c(effects, later)[2025 - 60:74 - born[1] + 1]
  data.frame(model = name, age = 60:74, year = 2025, m = exp(last + 10 * (last - first) / 19 + effect))
}
fitted_in <- function(name, year) {
  rows <- clipped$year == year
  m <- (fitted(models[[name]]) / clipped$exposure)[rows]
  data.frame(model = name, age = clipped$age[rows], year = year, m = m)
}
rates <- c(lapply(names(models), fitted_in, year = 2005), lapply(names(degrees), forecast))
write.csv(do.call(rbind, rates), "rates.csv", row.names = FALSE)

# Lee-Carter on all cells: by Poisson likelihood, and by the SVD of ln m.
all <- prepared(cells)
poisson_fit <- best("x + Mult(x, t)", all)
parameters <- function(log_m, fit) {
  a <- rowMeans(log_m)
  parts <- svd(log_m - a, 1, 1)
  b <- parts$u[, 1] / sum(parts$u[, 1])
  k <- parts$d[1] * parts$v[, 1] * sum(parts$u[, 1])
  data.frame(fit = fit, name = rep(c("a", "b", "k"), c(15, 15, 20)), value = c(a, b, k))
}
write.csv(rbind(
  parameters(matrix(log(fitted(poisson_fit) / all$exposure), 15), "poisson"),
  parameters(matrix(log(all$deaths / all$exposure), 15), "svd")
), "lee_carter.csv", row.names = FALSE)
cat(R.version.string, "gnm", format(packageVersion("gnm")), "\n")
