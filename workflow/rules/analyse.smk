rule analyse:
    """Fit one analysis's model to every set."""
    input:
        steps.inputs("analyse"),
    output:
        "estimates/{item}.csv",
        "work/analyse.{item}.zip",
        "work/analyse.{item}.json",
    log:
        "logs/analyse.{item}.log",
    params:
        **steps.params("analyse"),
    threads: 1
    resources:
        mem_mb=4000,
        runtime=240,
    shell:
        "{params.command} > {log:q} 2>&1"
