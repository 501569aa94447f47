rule simulate:
    """Generate and analyse one block of a scenario's replicates."""
    input:
        steps.inputs("simulate"),
    output:
        "work/simulate.{item}.zip",
        "work/simulate.{item}.json",
    log:
        "logs/simulate.{item}.log",
    params:
        **steps.params("simulate"),
    threads: 1
    resources:
        mem_mb=2000,
        runtime=240,
    shell:
        "{params.command} > {log:q} 2>&1"


rule summarise:
    """Measure how the analyses did over all replicates."""
    input:
        steps.inputs("summarise"),
    output:
        "simulation.csv",
        "work/summarise.zip",
        "work/summarise.json",
    log:
        "logs/summarise.log",
    params:
        **steps.params("summarise"),
    threads: 1
    resources:
        mem_mb=4000,
        runtime=30,
    shell:
        "{params.command} > {log:q} 2>&1"
