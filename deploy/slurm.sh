#!/bin/bash
# Runs one study on a Ray cluster made of a Slurm job's nodes, with `limen` on the PATH of each:
#   sbatch deploy/slurm.sh study.yaml [more options of `limen run`]
# Shortly before its time limit the job requeues itself, and the study resumes. It does so too if
# you submit it again from the same folder. For one job a run, see `--executor slurm`.
#SBATCH --job-name=limen
#SBATCH --nodes=4
#SBATCH --ntasks-per-node=1
#SBATCH --cpus-per-task=16
#SBATCH --mem=32G
#SBATCH --time=24:00:00
#SBATCH --signal=B:USR1@180
#SBATCH --requeue
#SBATCH --no-kill
#SBATCH --open-mode=append
set -euo pipefail

study=${1:?usage: sbatch slurm.sh STUDY}
shift
# A site's SBATCH_EXPORT=NONE would keep the variables below from the nodes.
export SLURM_EXPORT_ENV=ALL
RAY_AUTH_TOKEN=$(od -An -N32 -tx1 /dev/urandom | tr -d ' \n')
export RAY_AUTH_TOKEN
# Jobs may share a node, so each takes a port of its own.
export LIMEN_RAY_ADDRESS="$SLURMD_NODENAME:$((20000 + SLURM_JOB_ID % 10000))"
# A data directory serves one host at a time, so each study file has its own.
export LIMEN_DATA_DIR="${LIMEN_DATA_DIR:-$PWD/.limen-${study//\//_}}"
# Failed runs' folders must outlive the job.
export LIMEN_RUNS_DIR="$LIMEN_DATA_DIR/runs"

trap 'jobs -p | xargs --no-run-if-empty kill; wait' EXIT
limen node --head --workers 0 &
# Nodes wait for the head by themselves, and the study goes on if one of them is lost.
# Since Slurm 22.05, srun does not take --cpus-per-task from the job.
srun --no-kill --kill-on-bad-exit=0 --cpus-per-task="$SLURM_CPUS_PER_TASK" \
  limen node --workers "$SLURM_CPUS_PER_TASK" &

limen run "$study" "$@" --json --report "limen-$SLURM_JOB_ID.html" > "limen-$SLURM_JOB_ID.json" &
run=$!
trap 'kill "$run"; wait "$run" || scontrol requeue "$SLURM_JOB_ID"; exit' USR1
wait "$run"
