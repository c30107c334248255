# The R side of r_session.py: runs a user's file, then inspects or calls one of its functions. Needs only base R.
# It lives in an environment under `base`, so the user's definitions cannot mask what it calls.

folder <- Sys.getenv("LRS_R_FOLDER")

write_texts <- function(name, texts) {
  bytes <- lapply(as.character(texts), function(text) {
    c(charToRaw(if (Encoding(text) == "latin1") enc2utf8(text) else text), as.raw(0))
  })
  writeBin(as.raw(unlist(bytes)), file.path(folder, name))
}

fail <- function(...) {
  write_texts("failure", c(...))
  quit(save = "no", status = 1, runLast = FALSE)
}

# Unlike source(), this reads UTF-8, with or without a byte order mark, and Latin-1 in every locale.
run_file <- function(path) {
  bytes <- readBin(path, "raw", file.size(path))
  if (identical(bytes[1:3], as.raw(c(0xef, 0xbb, 0xbf)))) bytes <- bytes[-(1:3)]
  text <- rawToChar(bytes)
  Encoding(text) <- if (validUTF8(text)) "UTF-8" else "latin1"
  lines <- strsplit(enc2utf8(text), "\r\n|\r|\n")[[1]]
  eval(parse(text = lines, srcfile = basename(path), encoding = "UTF-8"), globalenv())
}

followed <- character() # the functions that sure_packages has already looked into

# The packages that this code is sure to load. Branches and whatever follows a possible `return` are left out.
sure_packages <- function(code) {
  if (!is.call(code)) return(character())
  parts <- as.list(code)
  head <- if (is.name(parts[[1]])) as.character(parts[[1]]) else ""
  if (head %in% c("::", ":::")) return(as.character(parts[[2]]))
  if (head == "library" && length(parts) > 1 && is.null(names(parts))) return(as.character(parts[[2]]))
  if (head %in% c("function", "try", "tryCatch", "quote", "~", "for", "ifelse")) return(character())
  if (head %in% c("if", "while", "switch", "&&", "||")) parts <- parts[1:2]
  own <- if (nzchar(head) && !head %in% followed) get0(head, globalenv(), mode = "function", inherits = FALSE)
  followed <<- union(followed, head)
  found <- if (!is.null(own)) sure_packages(body(own))
  for (part in Filter(is.call, parts)) {
    found <- c(found, sure_packages(part))
    if (any(c("return", "install.packages", ".libPaths") %in% all.names(part))) break
  }
  found
}

# The packages that this code names anywhere, whether or not it will load them.
named_packages <- function(code) {
  if (is.function(code)) return(c(named_packages(formals(code)), named_packages(body(code))))
  if (!is.call(code) && !is.pairlist(code)) return(character())
  parts <- as.list(code)
  loaders <- c("::", ":::", "library", "require", "requireNamespace", "loadNamespace")
  is_loader <- is.call(code) && length(parts) > 1 && is.name(parts[[1]]) && as.character(parts[[1]]) %in% loaders
  c(if (is_loader) as.character(parts[[2]]), unlist(lapply(Filter(is.call, parts), named_packages)))
}

# R's version, and those of the installed packages that the file names or has loaded, and of all that they import.
versions <- function() {
  found <- c(R = as.character(getRversion()))
  defined <- Filter(is.function, as.list(globalenv()))
  waiting <- c(unlist(lapply(defined, named_packages)), loadedNamespaces())
  while (length(waiting <- setdiff(waiting, names(found)))) {
    path <- system.file("DESCRIPTION", package = waiting[1])
    about <- if (nzchar(path)) read.dcf(path, c("Version", "Priority", "Depends", "Imports"))[1, ]
    if (length(about) && !identical(about[["Priority"]], "base")) {
      found[waiting[1]] <- about[["Version"]]
      needed <- unlist(strsplit(about[c("Depends", "Imports")], ","))
      waiting <- c(waiting, trimws(sub("[(].*", "", needed[!is.na(needed)])))
    }
    waiting <- setdiff(waiting[-1], "")
  }
  found[order(names(found), method = "radix")]
}

inspect <- function(estimate) {
  for (package in unique(sure_packages(body(estimate)))) {
    if (!nzchar(system.file(package = package))) fail("package", package)
  }
  write_texts("parameters", names(formals(args(estimate))))
  installed <- versions()
  write_texts("versions", rbind(names(installed), installed))
}

# Writes the numbers to a file of this name, and gives their kind and shape. Text is given as it is.
write_part <- function(value, name) {
  if (is.data.frame(value) || inherits(value, "Matrix")) value <- as.matrix(value)
  if (is.character(value) && length(value) == 1) return(c("text", value))
  if (!is.numeric(value) && !is.logical(value)) {
    return(c("other", if (is.array(value)) typeof(value) else class(value)[1]))
  }
  writeBin(as.double(value), file.path(folder, name), endian = "little")
  c("numbers", paste(if (is.null(dim(value)) && length(value) != 1) length(value) else dim(value), collapse = " "))
}

write_result <- function(result) {
  if (is.list(result) && !is.data.frame(result)) {
    parts <- Filter(Negate(is.null), unclass(result))
    keys <- if (is.null(names(parts))) character(length(parts)) else names(parts)
    write_texts("keys", keys)
  } else {
    parts <- list(result)
  }
  write_texts("parts", unlist(Map(write_part, parts, seq_along(parts))))
}

call_function <- function(estimate, request) {
  leading <- as.list(request$leading)
  if (!is.null(request$shape)) {
    values <- readBin(file.path(folder, "rows"), "double", prod(request$shape), endian = "little")
    rows <- matrix(values, request$shape[1], request$shape[2])
    leading <- list(quote(rows)) # by name, so that an error's call does not spell out the data
  }
  warned <- character()
  keep_warning <- function(condition) {
    if (length(warned) < 100) warned <<- union(warned, conditionMessage(condition))
    if (getOption("warn") < 2) tryInvokeRestart("muffleWarning")
  }
  set.seed(request$seed)
  call <- as.call(c(quote(estimate), leading, request$arguments))
  write_result(withCallingHandlers(eval(call), warning = keep_warning))
  write_texts("warnings", warned)
}

main <- function() {
  request <- eval(parse(file.path(folder, "request"), keep.source = FALSE))
  options(device = function(...) grDevices::pdf(NULL)) # a plot would otherwise leave Rplots.pdf behind
  set.seed(0) # for whatever the file draws as it is read
  run_file(request$file)
  estimate <- get0(request$name, globalenv(), mode = "function", inherits = FALSE)
  if (is.null(estimate)) fail("function", request$name, utils::lsf.str(globalenv()))
  if (is.null(request$seed)) inspect(estimate) else call_function(estimate, request)
  write_texts("done", character())
}

tryCatch(
  main(),
  packageNotFoundError = function(error) fail("package", error$package[1]),
  error = function(error) fail("error", paste(conditionMessage(error), collapse = " ")),
  interrupt = function(signal) fail("interrupt")
)
