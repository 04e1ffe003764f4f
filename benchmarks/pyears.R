# Days and deaths by sex, age and year with survival::pyears.
# Arguments: spells.csv, cells.csv, and the number of runs. Prints the best time.
library(survival)
arguments <- commandArgs(trailingOnly = TRUE)
spells <- read.csv(arguments[1], colClasses = c("factor", rep("integer", 4)))
new_years <- as.numeric(as.Date(paste0(2002:2008, "-01-01")))

count <- function() {
  pyears(
    Surv(exit - entry + 1, died) ~ sex +
      tcut(entry - birth, (0:130) * 365.25, labels = 0:129) +
      tcut(entry, new_years, labels = 2002:2007),
    data = spells, scale = 1
  )
}
seconds <- replicate(as.integer(arguments[3]), system.time(counted <<- count())[["elapsed"]])

cells <- as.data.frame.table(counted$pyears, responseName = "days")
names(cells)[1:3] <- c("sex", "age", "year")
cells$deaths <- as.vector(counted$event)
write.csv(cells, arguments[2], row.names = FALSE)
cat(min(seconds))
