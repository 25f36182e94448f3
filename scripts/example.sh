#!/bin/sh
# Sets everything up, then runs an example into example-output/. Arguments go to `pfa run`.
set -eu
root=$(CDPATH='' cd -- "$(dirname -- "$0")/.." && pwd -P)
. "$root/scripts/setup.sh"

mkdir -p "$root/example-output"
cd "$root/example-output"
"$python" -m pfa run ../configs/integrated.xml --seed 1 --overwrite "$@"
echo "The results are in $root/example-output; open integrated.log in Tracer."
