"""MoorDyn's input files, versions 1 and 2."""
