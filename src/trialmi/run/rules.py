"""What the Snakefile needs: its folder and graph, and each rule's inputs, digest and command."""

import atexit
import shlex
import sys
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from trialmi.errors import InputError
from trialmi.run.graph import Step, read_graph, step_name
from trialmi.run.software import script

Wildcards = Mapping[str, str]

# Options with which Snakemake only describes the workflow, so the folder must be left as it is.
_DESCRIBING = ("--dag", "--d3dag", "--rulegraph", "--filegraph", "--list", "--lint", "--summary", "--detailed-summary")


class Steps:
    """`trialmi run` prepares the folder and starts Snakemake in it. Under plain `snakemake`, that happens here.

    The plan is then `config.yaml`, or `--config plan=FILE`, and `--config out=DIR` chooses the folder.
    """

    def __init__(self, config: Mapping[str, Any], *, main_process: bool, dry_run: bool) -> None:
        if config.get("prepared"):
            self.folder = Path.cwd()
            self.graph = read_graph(self.folder)
            return
        if not main_process:
            sys.exit("To use a cluster, run: trialmi run PLAN -- --profile PROFILE")
        from trialmi.run.engine import opened
        from trialmi.run.folder import BusyError

        if unknown := sorted(set(config) - {"plan", "out"}):
            sys.exit(f"Name a plan with '--config plan=FILE'. Other settings are not read ({', '.join(unknown)}).")
        dry_run = dry_run or any(word.startswith(_DESCRIBING) for word in sys.argv)
        stack, out = ExitStack(), config.get("out")
        try:
            plan = Path(str(config.get("plan", "config.yaml"))).absolute()
            run = stack.enter_context(opened(plan, Path(str(out)) if out else None, dry_run=dry_run))
        except (InputError, BusyError) as error:
            sys.exit(f"Error: {error}")
        atexit.register(stack.close)
        for line in run.status.remarks(dry_run=dry_run):
            print(line, file=sys.stderr)
        if dry_run and run.status.stale:
            # Stale files are removed only in a real run, so Snakemake takes them to be current.
            atexit.register(
                print, f"By content, these steps are out of date: {', '.join(run.status.stale)}", file=sys.stderr
            )
        self.folder, self.graph = run.folder, run.graph

    def _step(self, rule: str, wildcards: Wildcards) -> Step:
        return self.graph[step_name(rule, wildcards.get("item", ""))]

    def inputs(self, rule: str) -> Callable[[Wildcards], list[str]]:
        """The receipts of the steps that it needs."""
        return lambda wildcards: [self.graph[name].receipt for name in self._step(rule, wildcards).needs]

    def params(self, rule: str) -> dict[str, Callable[[Wildcards], str]]:
        def command(wildcards: Wildcards) -> str:
            item = self._step(rule, wildcards).item
            return shlex.join([sys.executable, str(script(rule)), ".", *([item] if item else [])])

        return {"digest": lambda wildcards: self._step(rule, wildcards).digest, "command": command}
