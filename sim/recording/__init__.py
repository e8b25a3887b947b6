"""The raw XDF file, the process that writes it, and the HDF5 session file."""
