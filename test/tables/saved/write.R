# Writes visits.csv again as R does. Run it, and write.py, in this folder.
d <- read.csv("visits.csv", na.strings = "", colClasses = c(code = "character", ward = "factor"))
# write.dta marks no column as a date, so `seen` stays text.
for (version in c(7, 8, 10)) foreign::write.dta(d, sprintf("r-%d.dta", version), version = version)
d$seen <- as.Date(d$seen)
rownames(d) <- c(3, 5, 8, 13, 21, 34, 55, 89)
write.table(d, "r-table.txt")
write.table(d, "r-tabs.txt", sep = "\t", quote = FALSE)
