"""The output folder and the workflow that fills it: what is out of date, each step's files, and Snakemake."""
