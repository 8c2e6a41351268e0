#!/bin/sh
# Say "running", "success" or "failed" of a job, given what its submit command printed.
# A job that the scheduler has forgotten counts as a success: Snakemake then looks for its output.
number=$(printf '%s\n' "$1" | grep -o '[0-9][0-9]*' | head -n 1)

ask() {
    case $MLHOM_SCHEDULER in
        slurm) squeue --noheader --states all --format %T --jobs "$number" ;;
        lsf) bjobs -noheader -o stat "$number" ;;
        pbs) qstat -f "$1" || qstat -f -x "$1" ;;  # PBS Pro shows a finished job only with -x.
        *) echo "Set MLHOM_SCHEDULER to slurm, lsf or pbs." && return 1 ;;
    esac
}

for pause in 1 2 5 10 20 30 60 120 0; do  # A busy scheduler may not answer at once.
    answer=$(ask "$1" 2>&1) && answered=yes || answered=
    answer=${answer%"${answer##*[! ]}"}  # bjobs pads it.
    case $answer in
        *[Ee]"xit_status = 0"*) exec echo success ;;
        *[Ee]"xit_status = "* | *"job_state = "[CF]*) exec echo failed ;;
        *"Invalid job id"* | *"is not found"* | *"Unknown Job"* | *"has finished"*) exec echo success ;;
    esac
    if [ -n "$answered" ]; then
        case $answer in
            "" | COMPLETED | DONE) exec echo success ;;
            BOOT_FAIL | CANCELLED* | DEADLINE | FAILED | NODE_FAIL | OUT_OF_MEMORY) exec echo failed ;;
            PREEMPTED | TIMEOUT | EXIT | ZOMBI) exec echo failed ;;
            *) exec echo running ;;
        esac
    fi
    case $answer in *"not found"* | "Set MLHOM"*) break ;; esac  # Waiting would not help.
    sleep $pause
done
printf 'error: cannot get the state of job %s: %s\n' "$1" "$answer" >&2
exit 1
