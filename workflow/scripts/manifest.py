"""Record every file, and so mark the run as finished."""

from trialmi.run.job import Job, run_job


def work(job: Job) -> None:
    from trialmi.run.manifest import write_manifest

    write_manifest(job.folder, job.graph)


if __name__ == "__main__":
    run_job("manifest", work)
