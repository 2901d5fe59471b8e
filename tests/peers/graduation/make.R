# Makes the files beside it: invented counts, and their penalised-likelihood graduation by the
# R package mgcv. Run `Rscript make.R` in this folder.
# The files are from R 4.5.3 and mgcv 1.9-4.
library(mgcv)
set.seed(1)

penalty <- function(n) crossprod(diff(diag(n), differences = 2))

# One coefficient for each cell is its ln(mu). A smoothing of -1 is chosen by REML.
graduate <- function(cells, penalties, smoothing) {
  X <- diag(nrow(cells))
  gam(deaths ~ X - 1 + offset(log(exposure)), family = poisson, data = c(cells, list(X = X)),
      paraPen = list(X = c(penalties, list(sp = smoothing))), method = "REML",
      control = gam.control(epsilon = 1e-12, newton = list(conv.tol = 1e-7)))
}

record <- function(name, cells, penalties, smoothing) {
  given <- graduate(cells, penalties, smoothing)
  chosen <- graduate(cells, penalties, rep(-1, length(penalties)))
  cells$log_mu <- coef(given)
  cells$log_mu_error <- sqrt(diag(given$Vp))
  cells$log_mu_reml <- coef(chosen)
  write.csv(cells, paste0(name, ".csv"), row.names = FALSE)
  data.frame(case = name, smoothing = chosen$sp[1], year_smoothing = chosen$sp[2],
             degrees_of_freedom = sum(chosen$edf))
}

curve <- data.frame(age = 40:89, exposure = round(9000 * exp(-((40:89 - 55) / 22)^2)))
curve$deaths <- rpois(50, curve$exposure * exp(-10.5 + 0.1 * curve$age + 0.3 * sin(curve$age / 6)))

surface <- expand.grid(duration = 0:7, age = 60:74)[2:1]
surface$exposure <- 4000 - 350 * surface$duration
surface$deaths <- with(surface, rpois(120, exposure * exp(
  -10 + 0.1 * age + 0.3 * sin(age / 3) - 0.7 * exp(-duration / 1.5))))

along <- list(kronecker(penalty(15), diag(8)), kronecker(diag(15), penalty(8)))
chosen <- rbind(record("curve", curve, list(penalty(50)), 1e4),
                record("surface", surface, along, c(1e3, 10)))
write.csv(chosen, "reml.csv", row.names = FALSE)
