rule read:
    """Read the archived data into one trial."""
    input:
        steps.inputs("read"),
    output:
        "work/read.zip",
        "work/read.json",
    log:
        "logs/read.log",
    params:
        **steps.params("read"),
    threads: 1
    resources:
        mem_mb=2000,
        runtime=30,
    shell:
        "{params.command} > {log:q} 2>&1"
