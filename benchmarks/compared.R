# Runs rsatscan with each of `programs`, and says whether its tables are alike.
# The trials differ, and with them the p-values and how many weak clusters are listed.
Sys.unsetenv("LD_LIBRARY_PATH")  # R sets it, and a Python of another build would then load the wrong library
compared = function(folder, name) {
  both = lapply(programs, function(program) rsatscan::satscan(folder, name, dirname(program), basename(program)))
  listed = min(sapply(both, function(result) nrow(result$col)))
  for (kind in c("col", "gis", "sci", "rr", "llr")) {
    tables = lapply(both, function(result) {
      table = result[[kind]]
      if (!is.data.frame(table)) return(data.frame())
      if (kind == "llr") return(table[0, , drop = FALSE])
      if (kind != "rr") table = table[table$CLUSTER <= listed, ]
      if (kind == "gis") table = table[order(table$CLUSTER, as.character(table$LOC_ID)), ]
      table[names(table) %in% c("P_VALUE", "RECURR_INT")] = 0
      data.frame(lapply(table, function(column) if (is.factor(column)) as.character(column) else column))
    })
    alike = all.equal(tables[[1]], tables[[2]], tolerance = 1e-6)
    cat("\n|", name, "|", kind, "|", nrow(tables[[1]]), "|", paste(alike, collapse = "; "), "|\n")
  }
  both[[1]]
}
