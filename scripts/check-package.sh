#!/usr/bin/env bash
# Installs the package outside the checkout, from `npm pack` and from a git URL (so the last commit), and uses it.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

tarball=$work/$(cd "$root" && npm pack --silent --pack-destination "$work" | tail -n 1)

for source in "$tarball" "git+file://$root"; do
  cd "$(mktemp -d "$work/app.XXXXXX")"
  echo '{ "private": true, "type": "module" }' >package.json
  npm install --engine-strict --loglevel=error "$source"
  cp -r "$root"/examples/data "$root"/examples/plugin "$root"/scripts/consumer*.ts .

  npx --no-install fedslice fit data/*.csv --response pressure --out model.json >summary.txt
  grep -q 'K = 1' summary.txt
  node "$root/node_modules/typescript/bin/tsc" --strict --declaration --module nodenext --target es2022 consumer*.ts
  node consumer.js
  echo "Installed from $source: the command and the typed imports work."
done
