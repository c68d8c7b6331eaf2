#!/bin/bash
# Runs one study on the nodes of a Slurm job, with `limen` on the PATH of each:
#   sbatch deploy/slurm.sh study.yaml
# If the job ends first, submit it again from the same folder: the study resumes.
#SBATCH --job-name=limen
#SBATCH --nodes=4
#SBATCH --ntasks-per-node=1
#SBATCH --cpus-per-task=16
#SBATCH --time=24:00:00
set -euo pipefail

study=${1:?usage: sbatch slurm.sh STUDY}
RAY_AUTH_TOKEN=$(od -An -N32 -tx1 /dev/urandom | tr -d ' \n')
export RAY_AUTH_TOKEN
# Jobs may share a node, so each takes a port of its own.
export LIMEN_RAY_ADDRESS="$SLURMD_NODENAME:$((20000 + SLURM_JOB_ID % 10000))"
# Failed runs' folders must outlive the job.
export LIMEN_RUNS_DIR="$PWD/.limen/runs"

trap 'jobs -p | xargs --no-run-if-empty kill; wait' EXIT
limen node --head --workers 0 &
# Nodes wait for the head by themselves, and the study goes on if one of them is lost.
srun --no-kill --kill-on-bad-exit=0 limen node --workers "$SLURM_CPUS_PER_TASK" &

limen run "$study" --json --report "limen-$SLURM_JOB_ID.html" > "limen-$SLURM_JOB_ID.json"
