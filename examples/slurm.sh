#!/bin/bash
# Solves one problem as a Slurm job array, and merges the parts when all have ended.
#
#   examples/slurm.sh PARTS FOLDER [flags of `molbranch solve`]
#
# FOLDER must be on a file system that the nodes share. It gets each part's checkpoint, result and
# log, and then result.json. If parts run out of time, give the same command again to carry on.
# Choose the partition, the time and so on with sbatch's own variables (SBATCH_PARTITION,
# SBATCH_TIMELIMIT), and the cores for each part with CORES.
set -euo pipefail

parts=$1 folder=$2 cores=${CORES:-1}
shift 2
molbranch=$(command -v "${MOLBRANCH:-molbranch}")
mkdir -p "$folder"

# A part that nears its time limit gets Ctrl-C, so it still saves its result and its checkpoint.
array=$(
    sbatch --parsable --job-name=molbranch --array="0-$((parts - 1))" --cpus-per-task="$cores" \
        --signal=B:INT@30 --output="$folder/part-%a.json" --error="$folder/part-%a.log" \
        --open-mode=truncate /dev/stdin "$folder" "$parts" \
        "$molbranch" solve "$@" --threads "$cores" --json <<'END'
#!/bin/sh
saved=$1/part-$SLURM_ARRAY_TASK_ID.checkpoint part=$SLURM_ARRAY_TASK_ID/$2
shift 2
if [ -e "$saved" ]; then flag=--resume; else flag=--checkpoint; fi
exec "$@" --part "$part" "$flag" "$saved"
END
)

sbatch --job-name=molbranch-merge --dependency="afterany:${array%%;*}" \
    --output="$folder/result.json" --error="$folder/merge.log" --open-mode=truncate \
    /dev/stdin "$molbranch" "$folder" <<'END'
#!/bin/sh
exec "$1" merge "$2"/part-*.json --json
END
