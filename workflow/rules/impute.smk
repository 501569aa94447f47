rule impute:
    """Make all sets of one imputation."""
    input:
        steps.inputs("impute"),
    output:
        "imputations/{item}.csv",
        "work/impute.{item}.zip",
        "work/impute.{item}.json",
    log:
        "logs/impute.{item}.log",
    params:
        **steps.params("impute"),
    threads: 1
    resources:
        mem_mb=4000,
        runtime=240,
    shell:
        "{params.command} > {log:q} 2>&1"
