import { expect, test } from 'vitest';
import { DIRECTIVE_NAMES, hasDirective } from '../../../src/model/releases/directives.js';
import { parseTarget } from '../../../src/model/target.js';
import { scratch } from '../../support/files.js';
import { describeWithReleases, programOf, RELEASES, startServer } from '../../support/server.js';

describeWithReleases(RELEASES, 'the table of directives', () => {
  test.each(RELEASES)('has all that %s has, and lacks none by mistake', async (release) => {
    const server = await startServer(scratch(), {}, programOf(release));
    const namesLike = async (pattern) =>
      (await server.call('CONFIG', 'GET', pattern)).filter((_, index) => index % 2 === 0).map(String);
    // Hidden directives are listed only when they are asked for by name.
    const names = (await Promise.all(['*', ...DIRECTIVE_NAMES].map(namesLike))).flat();
    expect(names.length).toBeGreaterThan(200);
    expect(names.filter((name) => !hasDirective(parseTarget(release), name))).toEqual([]);
  });
});
