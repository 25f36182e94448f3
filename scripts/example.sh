#!/bin/sh
# Sets everything up, then takes the simulated flowers from their plain files to a report in
# example-output/. Arguments go to `pfa run`.
set -eu
root=$(CDPATH='' cd -- "$(dirname -- "$0")/.." && pwd -P)
. "$root/scripts/setup.sh"
install_pfa

mkdir -p "$root/example-output"
cd "$root/example-output"
"$python" -m pfa init ../configs/flowers/traits.csv --tree ../configs/flowers/tree.nwk \
    --ordinal pollinator=bee,bird,moth -o flowers.xml --overwrite
"$python" -m pfa run flowers.xml --seed 1 --overwrite "$@"
"$python" -m pfa summarize flowers.xml -o summary --overwrite
echo "Open $root/example-output/summary/report.html in a browser."
