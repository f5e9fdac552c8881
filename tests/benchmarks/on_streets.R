#!/usr/bin/env Rscript
# Time one job in spatstat.linnet on the files that on_streets.py writes; reading is not timed.
# Usage: on_streets.R FOLDER JOB      Needs Debian's r-cran-spatstat.
suppressWarnings(suppressMessages(library(spatstat)))
args <- commandArgs(TRUE)
read <- function(name) read.csv(file.path(args[1], paste0(name, ".csv")))
v <- read("vertices")
vertices <- ppp(v$x, v$y, range(v$x) + c(-1, 1), range(v$y) + c(-1, 1), check = FALSE)
# linearK needs the distances between all vertices, which a whole city has no room for.
streets <- linnet(vertices, edges = as.matrix(read("strokes")), sparse = args[2] != "ang", warn = FALSE)
X <- lpp(read("events"), streets)
seconds <- function(work) system.time(suppressWarnings(work))[["elapsed"]]
split <- function(n) {
  some <- X[round(seq(1, npoints(X), length.out = n))]
  seconds(densityEqualSplit(some, 100, kernel = "epanechnikov", continuous = FALSE, verbose = FALSE))
}
jobs <- list(
  heat = function() seconds(densityHeat(X, 100, finespacing = FALSE, dx = 10)),
  # All the events would take many minutes. Only the cost of each further event is scaled up.
  split = function() {
    few <- split(10)
    few + (split(210) - few) / 200 * (npoints(X) - 10)
  },
  ang = function() seconds(linearK(X, r = seq(0, 500, length.out = 101), correction = "Ang"))
)
cat(args[2], sprintf("%.2f s\n", jobs[[args[2]]]()))
