rule figures:
    """Draw the figures of the data, the results or the simulation."""
    input:
        steps.inputs("figures"),
    output:
        "work/figures.{item}.zip",
        "work/figures.{item}.json",
    log:
        "logs/figures.{item}.log",
    params:
        **steps.params("figures"),
    threads: 1
    resources:
        mem_mb=4000,
        runtime=30,
    shell:
        "{params.command} > {log:q} 2>&1"
