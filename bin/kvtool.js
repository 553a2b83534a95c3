#!/usr/bin/env node
const { main } = require('../dist/bundle/main.js');

// Should the run ever stall without an answer, that must not pass for success.
process.exitCode = 70;
// Output is written synchronously, so nothing is lost by not waiting for helper threads to wind down.
main(process.argv.slice(2)).then((exitCode) => process.exit(exitCode));
