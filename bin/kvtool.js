#!/usr/bin/env node
require('../dist/bundle/kvtool.cjs');
