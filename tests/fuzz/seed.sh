#!/bin/sh
# Gives a fuzz target its first inputs: seed.sh TARGET FOLDER
set -eu
here=$(dirname "$0")
mkdir -p "$2"
case $1 in
compile | format | run) grep -hv '^#' "$here"/../filters/*.test | awk -v RS= -v folder="$2" '{ split($0, line, "\n"); file = folder "/seed" NR; print line[1] "\n" line[2] >file; close(file) }' ;;
*)
    count=0
    grep "^$1 " "$here/seeds.txt" | while read -r _ text; do
        count=$((count + 1))
        printf '%b' "$text" >"$2/seed$count"
    done
    ;;
esac
