# Draws the synthetic tables of examples/wards, and stores R's answers to cases.json. From the project's root:
#   Rscript test/studies/wards.R && npx biome format --write test/studies
set.seed(1)
n <- 360
site <- rep(c("north", "south", "east"), c(190, 110, 60))
age <- round(rnorm(n, 62, 12))
weight <- round(rlnorm(n, log(76), 0.18), 1)
smoker <- rbinom(n, 1, 0.35)
diabetic <- runif(n) < 0.3
arm <- sample(c("placebo", "low", "high"), n, TRUE)
arm[site == "east" & arm == "high"] <- "low"
risk <- 0.04 * (age - 62) + 0.6 * smoker + 0.3 * diabetic - c(placebo = 0, low = 0.4, high = 0.9)[arm]
until <- ceiling(rexp(n, exp(risk) / 20))
watched <- sample(6:36, n, TRUE)
table <- data.frame(
  doctor = sample(letters[1:8], n, TRUE), age, sex = sample(c("F", "M"), n, TRUE), weight, smoker, diabetic, arm,
  pressure = round(110 + 0.4 * age + 8 * risk + rnorm(n, 0, 9)), readmitted = rbinom(n, 1, plogis(risk - 0.4)),
  months = pmin(until, watched), died = as.integer(until <= watched), sampling = sample(c(0.5, 1, 1.5, 2.5), n, TRUE))
table$visits <- rpois(n, table$months * exp(risk / 2) / 5)
table$weight[sample(n, 14)] <- NA
for (name in unique(site))
  write.csv(table[site == name, ], paste0("examples/wards/", name, ".csv"), row.names = FALSE, quote = FALSE)
system2("Rscript", c("test/studies/judge.R", "test/studies/cases.json", "examples/wards"), stdout = "test/studies/answers.json")
