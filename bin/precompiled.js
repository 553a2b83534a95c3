// Loads a bundled file with the bytecode that the build saved for it, which spares a small check a sixth of its time.
// Another version of Node refuses that bytecode, and compiles the source as usual.
const { existsSync, readFileSync, writeFileSync } = require('node:fs');
const { wrap } = require('node:module');
const { dirname } = require('node:path');
const { Script } = require('node:vm');

const loaded = new Map();

exports.load = (into, filename) => {
  const cache = filename.replace(/\.js$/, '.bytecode');
  const cachedData = existsSync(cache) ? readFileSync(cache) : undefined;
  const script = new Script(wrap(readFileSync(filename, 'utf8')), { filename, cachedData });
  loaded.set(cache, script);
  script.runInThisContext()(into.exports, (id) => into.require(id), into, filename, dirname(filename));
};

/** For the build: saves what has been compiled so far. */
exports.save = () => loaded.forEach((script, cache) => writeFileSync(cache, script.createCachedData()));
