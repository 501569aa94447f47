rule pool:
    """Pool each analysis's sets, and solve for tipping points."""
    input:
        steps.inputs("pool"),
    output:
        "results.csv",
        "work/pool.zip",
        "work/pool.json",
    log:
        "logs/pool.log",
    params:
        **steps.params("pool"),
    threads: 1
    resources:
        mem_mb=4000,
        runtime=120,
    shell:
        "{params.command} > {log:q} 2>&1"
