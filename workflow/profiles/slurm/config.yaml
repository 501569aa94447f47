# trialmi run PLAN -- --profile <this folder>. Each rule sets its own threads, memory and time.
executor: slurm
jobs: 50
latency-wait: 60
# Set these where your site needs them:
# default-resources:
#   slurm_account: my-account
#   slurm_partition: my-partition
