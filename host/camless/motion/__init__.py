"""Motion laws and their analysis. Pure functions: no files, no printing."""
