"""Read the archived data into one trial."""

from trialmi.run.job import Job, run_job


def work(job: Job) -> None:
    from trialmi.data.assemble import read_trial
    from trialmi.plan.data import DataSpec
    from trialmi.plan.yaml_text import read_yaml

    # The data section alone, because the whole plan would import every method.
    keys = read_yaml(job.plan_file)
    assert isinstance(keys, dict)
    trial = read_trial(DataSpec.model_validate(keys["data"]), job.plan_file.parent.joinpath)
    print(f"{trial.n} subjects in {len(trial.arms)} arms")
    job.save(trial)


if __name__ == "__main__":
    run_job("read", work)
