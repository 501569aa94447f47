"""Read the archived data into one trial."""

from trialmi.run.job import Job, run_job


def work(job: Job) -> None:
    from trialmi import study

    trial = study.read(job.plan)
    print(f"{trial.n} subjects in {len(trial.arms)} arms")
    job.save(trial)


if __name__ == "__main__":
    run_job("read", work)
