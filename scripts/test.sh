#!/bin/sh
# Sets everything up, then runs the tests on every core. Arguments go to pytest.
set -eu
root=$(CDPATH='' cd -- "$(dirname -- "$0")/.." && pwd -P)
. "$root/scripts/setup.sh"
install_pfa
install_extras test

cd "$root"
# Tests that share a long run are marked as a group, which keeps them on one worker.
exec "$python" -m pytest --numprocesses auto --dist loadgroup "$@"
