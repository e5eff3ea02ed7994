# Snakemake on a Slurm cluster. Start it on the login node, where the downloads run:
#   ninocast run --profile profiles/slurm
executor: slurm
jobs: 20
cores: 64
latency-wait: 60

default-resources:
  mem_mb: 1500
  runtime: 10  # minutes
  # slurm_account: my_account
  # slurm_partition: my_partition

# Memory is about three times the most that a job took on ERSST and GODAS, and time ten times; each job's log ends
# with what it used. `clean` and `whole_sst` have room for a global field at 0.25°. The room for a target of `impacts`
# at 1° is an estimate.
set-threads:
  clean: 2
  paper: 4
  read_target: 1  # for a local file it would ask for all the cores above
set-resources:
  clean: {mem_mb: 2000, runtime: 30}
  whole_sst: {mem_mb: 2000, runtime: 30}
  read_target: {mem_mb: 2000, runtime: 30}
  impacts: {mem_mb: 4000}
  fit: {mem_mb: 2000, runtime: 60}
  paper: {runtime: 30}
  maps: {mem_mb: 3000}
  attribution: {mem_mb: 2000}
  simulated_pairs: &pretraining {mem_mb: 7000, runtime: 120}
  try_model: *pretraining
  pretrain_model: *pretraining
  pretrain_formula: *pretraining
  score_models: *pretraining

# These take seconds each, so each group shares one wait in the queue.
groups:
  anomalies: stages
  smooth: stages
  eeofs: stages
  slow_features: stages
  predictors: stages
  predict: forecast
  outlook: forecast
  skill: forecast
  scenarios: forecast
  state: forecast
  draw_skill: forecast
  maps: forecast
  draw_maps: forecast
