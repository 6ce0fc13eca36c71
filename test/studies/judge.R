# R's answers to studies, on the pooled tables. Usage: Rscript judge.R CASES.json FOLDER > ANSWERS.json
# A case with `data` first writes that table to FOLDER/NAME, cut unevenly over three sites. Others read FOLDER itself.
suppressMessages({ library(survival); library(splines); library(sandwich); library(jsonlite) })
arguments <- commandArgs(TRUE)
sites <- c("north", "south", "east")

export <- function(table, folder) {
  dir.create(folder)
  pieces <- split(table, cut(seq_len(nrow(table)) / nrow(table), c(0, 0.55, 0.85, 1)))
  for (k in 1:3) write.csv(pieces[[k]], file.path(folder, paste0(sites[k], ".csv")), row.names = FALSE)
}

pool <- function(folder, study) {
  na <- if (is.null(study$na)) c("NA", "") else c(study$na, "")
  tables <- lapply(sites, function(site) read.csv(file.path(folder, paste0(site, ".csv")), colClasses = "character"))
  table <- type.convert(do.call(rbind, tables), na.strings = na, as.is = TRUE)
  for (name in names(study$levels)) table[[name]] <- factor(table[[name]], study$levels[[name]])
  list(table = table, site = factor(rep(sites, sapply(tables, nrow)), sites))
}

judge <- function(case) {
  study <- case$study
  folder <- if (is.null(case$data)) arguments[2] else file.path(arguments[2], case$name)
  if (!is.null(case$data)) export(as.data.frame(eval(str2lang(case$data))), folder)
  pooled <- pool(folder, study)
  table <- pooled$table
  site <- pooled$site
  .keep <- if (is.null(study$subset)) rep(TRUE, nrow(table)) else eval(str2lang(study$subset), table)
  .prior <- if (is.null(study$weights)) rep(1, nrow(table)) else table[[study$weights]]
  isCox <- study$family == "cox"
  formula <- as.formula(paste(study$formula, if (isCox) "+ strata(site)"))
  fit <- suppressWarnings(if (isCox)
    coxph(formula, table, weights = .prior, subset = .keep, robust = FALSE, model = TRUE, control = coxph.control(eps = 1e-11, iter.max = 50))
  else {
    # The second fit starts at the optimum, so that its working weights are those of its estimates.
    first <- glm(formula, study$family, table, weights = .prior, subset = .keep, control = list(epsilon = 1e-9, maxit = 100))
    glm(formula, study$family, table, weights = .prior, subset = .keep, start = replace(coef(first), is.na(coef(first)), 0))
  })
  estimate <- coef(fit)
  kept <- !is.na(estimate)
  rows <- as.integer(rownames(model.frame(fit)))
  cluster <- if (is.list(study$errors)) paste(site, table[[study$errors$cluster]])[rows]
  covariance <- if (!is.null(cluster)) vcovCL(fit, cluster = cluster)
    else if (identical(study$errors, "robust")) sandwich(fit) else vcov(fit, complete = FALSE)
  if (nrow(covariance) > sum(kept)) covariance <- covariance[kept, kept]
  error <- replace(estimate, kept, sqrt(diag(covariance)))
  freedom <- if (study$family == "gaussian") df.residual(fit) else Inf
  reach <- qt(0.975, freedom) * error
  list(
    coefficients = data.frame(
      term = names(estimate), estimate, stdError = error, statistic = estimate / error,
      pValue = 2 * pt(-abs(estimate / error), freedom), low = estimate - reach, high = estimate + reach, row.names = NULL),
    lastCovariances = I(unname(covariance[nrow(covariance), ])),
    deviance = if (isCox) -2 * fit$loglik[2] else deviance(fit),
    nullDeviance = if (isCox) -2 * fit$loglik[1] else fit$null.deviance,
    logLikelihood = as.numeric(logLik(fit)), aic = AIC(fit), rows = length(rows), dropped = length(fit$na.action),
    # The linear predictors of the first site's first rows that were fitted.
    scores = data.frame(line = rows + 1, score = unname(if (isCox)
      drop(model.matrix(fit)[, kept, drop = FALSE] %*% estimate[kept]) + if (is.null(model.offset(fit$model))) 0 else model.offset(fit$model)
      else fit$linear.predictors))[1:3, ])
}

cases <- fromJSON(arguments[1], simplifyDataFrame = FALSE)
answers <- setNames(lapply(cases, judge), sapply(cases, `[[`, "name"))
cat(toJSON(answers, digits = I(12), auto_unbox = TRUE, na = "null", rownames = FALSE), "\n")
