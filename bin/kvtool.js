#!/usr/bin/env node
import { main } from '../dist/cli/main.js';

// Output is written synchronously, so nothing is lost by not waiting for helper threads to wind down.
process.exit(await main(process.argv.slice(2)));
