#!/bin/sh
# Cancel jobs, given what their submit commands printed.
numbers=$(for job in "$@"; do printf '%s\n' "$job" | grep -o '[0-9][0-9]*' | head -n 1; done)
case $MLHOM_SCHEDULER in
    slurm) exec scancel $numbers ;;
    lsf) exec bkill $numbers ;;
    pbs) exec qdel "$@" ;;
esac
exit 1
