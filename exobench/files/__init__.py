"""Reading and writing users' files: text, HDF5, safe output and limits."""
