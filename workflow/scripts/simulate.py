"""Generate and analyse one block of a scenario's replicates."""

from trialmi.run.job import Job, run_job


def work(job: Job) -> None:
    from trialmi.simulate.run import run_block

    scenario, span = job.step.item.rsplit(".", 1)
    first, last = map(int, span.split("-"))
    job.save(run_block(job.plan, scenario, range(first - 1, last), job.progress))


if __name__ == "__main__":
    run_job("simulate", work)
