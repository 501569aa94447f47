"""Fit one analysis's model to every set."""

from trialmi.run.job import Job, run_job


def work(job: Job) -> None:
    from trialmi import study
    from trialmi.run.tables import write_estimates

    name = job.step.item
    model = job.plan.analyses[name]
    estimates = study.analyse(name, model, job.completed(model.imputation), job.context)
    job.save(estimates)
    write_estimates(job.output(f"estimates/{name}.csv"), estimates)


if __name__ == "__main__":
    run_job("analyse", work)
