#!/usr/bin/env bash
# Install the committed tree from a wheel, an sdist and a git URL, each into a new environment outside the
# checkout, and run the main job in it. Then check a certificate in a checker-only install.
set -euo pipefail
repository=$(cd "$(dirname "$0")/.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"
git clone --quiet "$repository" clone
python3 -m venv builder
builder/bin/pip install --quiet build
builder/bin/python -m build --outdir dist clone > /dev/null

for source in dist/*.whl dist/*.tar.gz "git+file://$repository"; do
    python3 -m venv --clear full
    full/bin/pip install --quiet "$source"
    echo "$source"
    full/bin/certbp demo --json -o demo.cert.json
done

python3 -m venv bare
bare/bin/pip install --quiet python-flint
bare/bin/pip install --quiet --no-deps dist/*.whl
echo "checker only"
bare/bin/certbp check demo.cert.json --require-value -2 --json
