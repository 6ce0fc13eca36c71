# Readmission at three hospitals. The tables beside this file are synthetic.
version: 1
name: readmission
sites: [north, south, east]
formula: readmitted ~ arm + age + log(weight) + smoker
family: binomial
levels:
  arm: [placebo, low, high]
  sex: [F, M]
subset: age >= 40
errors: robust
describe: { columns: [age, weight, sex, arm], by: readmitted }
