# Writes validation.json from pROC, glm and lm: Rscript validation.R > validation.json
# test/support/validation.js draws the same tables.
suppressMessages(library(pROC))

draw <- function(kind, rows, seed) {
  state <- seed * 7919
  uniform <- function() (state <<- (state * 48271) %% 2147483647) / 2147483647
  u <- matrix(replicate(8 * rows, uniform()), rows, byrow = TRUE)
  a <- 2 * (u[, 1] + u[, 2] + u[, 3]) - 3
  b <- 2 * (u[, 4] + u[, 5] + u[, 6]) - 3
  if (kind %in% c("tied", "coarse")) {
    steps <- if (kind == "tied") 1 else 4
    a <- floor(a * steps) / steps
    b <- floor(b * steps) / steps
  }
  if (kind == "inflated") {
    a <- pmax(a, 0)
    b <- pmax(b - 1, 0)
  }
  eta <- (if (kind == "rare") -2.6 else -0.3) + 1.1 * a - 0.6 * b
  data.frame(a, b, y = as.numeric(u[, 7] < plogis(eta)), z = eta + 0.4 * a * a + 3 * u[, 8], site = (seq_len(rows) - 1) %% 4)
}

numbers <- function(values) sprintf("[%s]", paste(sprintf("%.10g", values), collapse = ", "))
object <- function(fields) sprintf("{%s}", paste(sprintf('"%s": %s', names(fields), unlist(fields)), collapse = ", "))
wald <- function(value, se) numbers(value + c(0, -1, 1) * qnorm(0.975) * se)
curve <- function(y, p) roc(y, p, direction = "<", levels = c(0, 1))
logistic <- function(formula, ...) glm(formula, binomial, ..., control = list(epsilon = 1e-14))

# Each figure is its value, and then its interval if R has one.
binary <- function(y, p) {
  slope <- coef(summary(logistic(y ~ qlogis(p))))[2, ]
  shift <- coef(summary(logistic(y ~ offset(qlogis(p)))))[1, ]
  object(list(
    auc = numbers(ci.auc(curve(y, p))[c(2, 1, 3)]), brier = numbers(mean((y - p)^2)),
    calibrationSlope = wald(slope[1], slope[2]), calibrationIntercept = wald(shift[1], shift[2])
  ))
}

saved <- list()
for (kind in c("smooth", "rare", "tied", "coarse", "inflated", "large")) {
  d <- draw(kind, if (kind == "large") 20000 else 300, 1)
  saved[[kind]] <- binary(d$y, plogis(0.2 + 1.43 * d$a - 0.37 * d$b))
}

d <- draw("smooth", 400, 2)
without <- function(fit) unsplit(lapply(0:3, function(s) predict(fit(d[d$site != s, ]), d[d$site == s, ], type = "response")), d$site)
both <- without(function(rows) logistic(y ~ a + b, rows))
one <- without(function(rows) logistic(y ~ a, rows))
paired <- roc.test(curve(d$y, one), curve(d$y, both))
gaps <- (d$y - one)^2 - (d$y - both)^2
line <- without(function(rows) lm(z ~ a + b, rows))
slope <- coef(summary(lm(d$z ~ line)))[2, ]

cat(object(list(
  saved = object(saved),
  bySite = binary(d$y, both),
  secondSite = binary(d$y[d$site == 1], both[d$site == 1]),
  difference = object(list(
    auc = numbers(c(-diff(paired$estimate), paired$conf.int)), brier = wald(mean(gaps), sd(gaps) / 20)
  )),
  linear = object(list(
    r2 = numbers(1 - mean((d$z - line)^2) / mean((d$z - mean(d$z))^2)), rmse = numbers(sqrt(mean((d$z - line)^2))),
    calibrationSlope = wald(slope[1], slope[2]), calibrationIntercept = wald(mean(d$z - line), sd(d$z - line) / 20)
  ))
)), "\n")
