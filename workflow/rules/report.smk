rule report:
    """Write the report as HTML and PDF."""
    input:
        steps.inputs("report"),
    output:
        "report.html",
        "report.pdf",
        "work/report.zip",
        "work/report.json",
    log:
        "logs/report.log",
    params:
        **steps.params("report"),
    threads: 1
    resources:
        mem_mb=4000,
        runtime=30,
    shell:
        "{params.command} > {log:q} 2>&1"


rule manifest:
    """Record every file, and so mark the run as finished."""
    input:
        steps.inputs("manifest"),
    output:
        "manifest.json",
    log:
        "logs/manifest.log",
    params:
        **steps.params("manifest"),
    threads: 1
    resources:
        mem_mb=1000,
        runtime=30,
    shell:
        "{params.command} > {log:q} 2>&1"
