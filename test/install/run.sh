#!/usr/bin/env bash
# Installs the package outside the checkout, from its tarball and from a git URL, and uses it both ways. Then runs
# forms.js on the package and on the standalone forms, under each Node in the folder $KVTOOL_TEST_NODES too.
# It needs the npm registry, so it is not part of `npm test`.
set -euo pipefail
root=$(cd "$(dirname "$0")/../.." && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

# A repository of the working tree, so that uncommitted changes are tested too.
mkdir "$work/repository"
(cd "$root" && git ls-files -z --cached --others --exclude-standard | tar -c --null --ignore-failed-read -T -) |
  tar -x -C "$work/repository"
git -C "$work/repository" init -q
git -C "$work/repository" add -A
git -C "$work/repository" -c user.name=test -c user.email=test@example.com commit -q -m test

(cd "$root" && npm pack --silent --pack-destination "$work" >/dev/null)
tarball=$(echo "$work"/kvtool-*.tgz)
if tar -tzf "$tarball" | grep -vE '^package/(package\.json|README\.md|LICENSE|bin/.*|schema/.*|dist/.*\.(c?js|d\.ts|json|txt))$'; then
  echo "The package ships the files above, which do not run." >&2
  exit 1
fi

# The tarball comes last, and stays installed.
for origin in "git+file://$work/repository" "$tarball"; do
  cd "$work"
  rm -rf project
  mkdir project
  cd project
  echo '{ "private": true, "type": "module" }' >package.json
  npm install --silent --no-audit --no-fund --prefer-offline "$origin"
  cp -r "$root/fixtures/torn-tail/appendonlydir" .
  cp "$root/test/install/consumer.ts" .

  if npx --no kvtool check-aof >/dev/null; then
    echo "The torn log passed its check." >&2
    exit 1
  fi
  npx --no kvtool check-aof --fix </dev/null >/dev/null
  npx --no kvtool check-aof --quiet

  "$root/node_modules/.bin/tsc" --strict --module nodenext --target es2022 \
    --typeRoots "$root/node_modules/@types" --types node consumer.ts
  node consumer.js
  echo "Installed and ran from $(basename "$origin")"
done

cd "$root"
npm run --silent build:standalone
cp -r release "$work"
KVTOOL_TEST_INSTALLED=$work npx --no -- vitest run --config test/install/vitest.config.js
