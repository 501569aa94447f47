# From a trial's data file and plan to its report. docs/architecture.md explains what reruns, and why.
#
#   snakemake --cores all                                   runs config.yaml
#   snakemake --cores all --config plan=PLAN out=FOLDER     runs another plan

from trialmi.run.rules import Steps

steps = Steps(config, main_process=workflow.is_main_process, dry_run=workflow.output_settings.dryrun)


workdir: steps.folder


wildcard_constraints:
    item="[^/]+",


rule all:
    input:
        "manifest.json",


include: "workflow/rules/read.smk"
include: "workflow/rules/impute.smk"
include: "workflow/rules/analyse.smk"
include: "workflow/rules/pool.smk"
include: "workflow/rules/simulate.smk"
include: "workflow/rules/figures.smk"
include: "workflow/rules/report.smk"
