"""Checking an output folder, and comparing two. Only the folder's documented files are read."""
