"""Several results on one page and in one workbook: the cases of a study, or the alternatives to a plan."""
