import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';

/** These ship with their dependencies already bundled in, where the bundler does not see them. */
const SHIP_BUNDLED = ['tar'];

const manifestOf = (folder) => JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'));

function findPackage(name, from) {
  const folder = join(from, 'node_modules', name);
  if (existsSync(folder)) return folder;
  if (dirname(from) === from) throw new Error(`${name} is not installed.`);
  return findPackage(name, dirname(from));
}

function licenceOf(folder) {
  const { name, version, license } = manifestOf(folder);
  const files = readdirSync(folder).filter((file) => /^(licen[cs]e|copying|notice)/i.test(file));
  if (files.length === 0) throw new Error(`${name} has no licence file to ship with its code.`);
  const texts = files.map((file) => readFileSync(join(folder, file), 'utf8').trim());
  return [`==== ${name} ${version} (${license}) ====`, ...texts].join('\n\n');
}

/** The licences of kvtool and of the packages that these bundled modules come from. */
export function licencesOf(modules) {
  const packages = new Set(
    modules.flatMap((path) => /^.*node_modules[\\/](@[^\\/]+[\\/])?[^\\/]+/.exec(path)?.[0] ?? []),
  );
  for (const folder of packages) {
    if (!SHIP_BUNDLED.includes(manifestOf(folder).name)) continue;
    for (const name of Object.keys(manifestOf(folder).dependencies ?? {}))
      packages.add(findPackage(name, folder));
  }
  const insideZstd = readFileSync('scripts/zstd-licences.txt', 'utf8');
  return [licenceOf('.'), ...[...packages].map(licenceOf).sort(), insideZstd].join('\n\n');
}
