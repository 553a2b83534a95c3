import { statSync, type Stats } from 'node:fs';
import { dirname, isAbsolute, join, resolve } from 'node:path';
import type { DirectiveLine } from '../input/config/config.js';
import { unlessSystemError } from '../io/disk.js';
import { hasDirective, isDirective } from '../model/releases/directives.js';
import { followsRule } from '../model/releases/startup.js';
import { systemErrorCode } from '../model/finding.js';
import type { Refusal, StartEvents } from './events.js';
import type { Setup } from './setup.js';
import { isPermitted, type Permission } from './user.js';

// The first steps of a start: the configuration, and the files that it names besides the data.

export const statsOf = (path: string): Stats | null => unlessSystemError(() => statSync(path), null);

/** False too where we are not allowed to look. */
export function isAbsent(path: string): boolean {
  try {
    statSync(path);
    return false;
  } catch (error) {
    return systemErrorCode(error) !== 'EACCES';
  }
}

export function requireAccess(
  { user }: Setup,
  events: StartEvents,
  path: string,
  ...needed: Permission[]
): void {
  const permission = needed.find((each) => !isPermitted(user, path, each));
  const isKnown = events.refusals.some((each) => each.kind === 'no-access' && each.path === path);
  if (permission && !isKnown) events.refusals.push({ kind: 'no-access', path, permission });
}

/** A file that the server opens for writing, and creates if it is not there. */
export function requireWritable(setup: Setup, events: StartEvents, path: string): void {
  if (isAbsent(path)) requireAccess(setup, events, dirname(path), 'enter', 'write');
  else requireAccess(setup, events, path, 'write');
}

function directiveRefusal(
  { config, release, isReleaseNamed }: Setup,
  directive: DirectiveLine,
): Refusal | null {
  const { name, form, file, line } = directive;
  if (form === 'runs-past-quote' && !followsRule(release, 'words-past-quotes'))
    return { kind: 'config', problem: { file, line, reason: 'unbalanced-quotes' } };
  if (form === 'wildcard' && isReleaseNamed && !followsRule(release, 'include-wildcards'))
    return { kind: 'directive', line: { file, line }, name: 'include with a wildcard' };
  // A server that was upgraded has directives that the writer of its files lacked.
  if (hasDirective(release, name) || (!isReleaseNamed && isDirective(name))) return null;
  const mayBeModules = name.includes('.') || followsRule(release, 'plain-module-directives');
  if (mayBeModules && config.modules.length > 0) return null;
  return { kind: 'directive', line: { file, line }, name: isDirective(name) ? name : null };
}

function checkNamedFiles(setup: Setup, events: StartEvents): void {
  const { folder, config, isAtHome } = setup;
  const here = (path: string): string | null =>
    !isAtHome || path === '' ? null : isAbsolute(path) ? path : join(folder, path);
  const logFile = here(config.settings.logfile);
  if (logFile !== null && isAbsent(dirname(logFile)))
    events.refusals.push({ kind: 'missing', what: 'log-file-folder', path: dirname(logFile) });
  else if (logFile !== null && !logFile.startsWith('/dev/')) requireWritable(setup, events, logFile);
  // A module with no slash in its path is searched for among the system's libraries.
  const modules = config.modules.filter((path) => path.includes('/'));
  const needed = [
    { what: 'acl-file' as const, path: here(config.settings.aclfile) },
    ...modules.map((path) => ({ what: 'module' as const, path: here(path) })),
  ];
  for (const { what, path } of needed) {
    if (path !== null && isAbsent(path)) events.refusals.push({ kind: 'missing', what, path });
    else if (path !== null) requireAccess(setup, events, path, 'read');
  }
}

function checkFolder(setup: Setup, events: StartEvents): void {
  const { folder, isAtHome } = setup;
  if (isAbsent(folder)) return void events.refusals.push({ kind: 'missing', what: 'folder', path: folder });
  requireAccess(setup, events, folder, 'enter');
  // A container sees its volume, but not the folders that hold it.
  if (!isAtHome || !isAbsolute(setup.config.dir ?? '')) return;
  for (let above = resolve(folder); above !== dirname(above);)
    requireAccess(setup, events, (above = dirname(above)), 'enter');
}

export function checkEnvironment(setup: Setup, events: StartEvents): void {
  const { config, isAtHome } = setup;
  for (const problem of config.problems) {
    const mayBeReadable =
      problem.reason === 'include-unreadable' && (!isAtHome || problem.errorCode === 'EACCES');
    (mayBeReadable ? events.doubts : events.refusals).push({ kind: 'config', problem });
  }
  events.refusals.push(...config.directives.flatMap((each) => directiveRefusal(setup, each) ?? []));
  if (config.settings['cluster-enabled'] && config.primary !== null)
    events.refusals.push({ kind: 'replica-in-cluster' });
  checkFolder(setup, events);
  checkNamedFiles(setup, events);
}
