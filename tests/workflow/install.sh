#!/usr/bin/env bash
# Use mlhom as someone would who has no checkout: from a wheel, then from a git URL.
set -euo pipefail
root=$(cd "$(dirname "$0")/../.." && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"

"$BIN/python" -m build --no-isolation --outdir dist "$root" >/dev/null  # by way of the sdist
"$BIN/python" -m venv env
env/bin/pip install --quiet --no-compile --constraint "$root/requirements.lock" dist/mlhom-*.whl

use() {
    printf '1.5,1.5\n4.5,4.5\n' > layers.csv
    env/bin/mlhom tensor layers.csv --json | env/bin/python -c '
import json, sys
(a, _), (_, b) = json.load(sys.stdin)["tensor"]
assert abs(a - 2.25) < 1e-5 and abs(b - 3) < 1e-5, (a, b)'
    env/bin/mlhom estimate "$root/examples/lognormal.yaml" --json | grep -q '"converged": true'
    env/bin/mlhom study "$1" -- cost_rve --quiet
    cmp "$1/config.yaml" "$root/config.yaml"
    test -s "$1/results/figures/cost_rve.pdf"
}

use from-wheel
cp "$root/tests/workflow/tiny.yaml" from-wheel/config.yaml
env/bin/mlhom study from-wheel -- --quiet
cmp from-wheel/config.yaml "$root/tests/workflow/tiny.yaml"
grep -q coeff2d_ex1.rms_ratio from-wheel/results/report.html

env/bin/pip install --quiet --force-reinstall --no-deps "git+file://$root"
git -C "$root" diff --quiet HEAD -- config.yaml || echo "config.yaml has uncommitted changes."
use from-git
echo "The wheel and the git URL both work."
