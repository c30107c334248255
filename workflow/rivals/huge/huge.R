# Neighbourhood selection or the graphical lasso, by the package huge of Zhao, Liu, Roeder, Lafferty and Wasserman.

estimate <- function(rows, method = "mb", criterion = NULL, nlambda = 40, lambda.min.ratio = 0.05) {
  if (!method %in% c("mb", "glasso")) stop("method must be mb or glasso")
  criteria <- c("ric", "stars", if (method == "glasso") "ebic")
  if (!all(criterion %in% criteria)) stop("criterion must be one of ", toString(criteria))
  path <- huge::huge(
    scale(rows), # the rotation criterion takes the columns to have unit variances
    method = method, nlambda = nlambda, lambda.min.ratio = lambda.min.ratio, verbose = FALSE
  )
  chosen <- huge::huge.select(path, criterion = criterion, verbose = FALSE)
  support <- as.matrix(chosen$refit) != 0
  precision <- if (!is.null(chosen$opt.icov)) as.matrix(chosen$opt.icov) / tcrossprod(apply(rows, 2, stats::sd))
  list(support = support | t(support), edge_scores = order_of_entry(path), precision = precision)
}

# An edge ranks by the step of the path at which it enters, and within a step by the size of its coefficient.
order_of_entry <- function(path) {
  coefficients <- rev(if (path$method == "mb") path$beta else path$icov)
  scores <- 0
  for (step in seq_along(coefficients)) {
    size <- abs(as.matrix(coefficients[[step]]))
    size <- size + t(size)
    scores <- pmax((size > 0) * (step + size / (1 + size)), scores)
  }
  scores
}
