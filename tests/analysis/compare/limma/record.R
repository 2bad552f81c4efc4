# Writes the two tables beside this file. Run it in this folder: Rscript record.R
suppressMessages(library(limma))
set.seed(1)
save <- function(rows, name) write.table(signif(rows, 10), name, sep = "\t", quote = FALSE, row.names = FALSE)

covariate <- round(runif(120, 15, 25), 3)
df <- sample(2:10, 120, replace = TRUE)
true <- exp(-(covariate - 20) / 4) * 5 / rchisq(120, 5)
equal <- signif(true * rchisq(120, 4) / 4, 6)
unequal <- signif(true * rchisq(120, df) / df, 6)
plain <- squeezeVar(equal, 4)
trend <- squeezeVar(equal, 4, covariate = covariate)
save(data.frame(
  covariate, equal, plain = plain$var.post, plain_df = plain$df.prior, trend = trend$var.post, trend_df = trend$df.prior,
  df, unequal, unequal_plain = squeezeVar(unequal, df)$var.post
), "variances.tsv")

case <- c(0, 0, 0, 1, 0, 1, 1, 1, 1)
block <- c(0, 0, 0, 0, 1, 1, 1, 1, 1)
noise <- matrix(rnorm(25 * 9), 25) * 0.3 * sqrt(4 / rchisq(25, 4))
logs <- round(rnorm(25, 20, 2) + outer(rnorm(25), block) + outer(rep(c(1, 0, 0, 0, -0.5), 5), case) + noise, 4)
fit <- eBayes(lmFit(logs, model.matrix(~ case + block)))
save(data.frame(run = logs, topTable(fit, "case", Inf, sort.by = "none", confint = TRUE)[c("logFC", "CI.L", "CI.R", "P.Value")]), "proteins.tsv")
cat("limma", format(packageVersion("limma")), "\n")
