// Writes the JSON Schemas from the types. With --check, it only says whether those in `schema` are up to date.
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { createGenerator } from 'ts-json-schema-generator';

const TYPES = { report: 'JsonReport', 'loss-list': 'LossEntry' };

const generator = createGenerator({
  // In the declarations, every inferred type is written out.
  path: 'dist/index.d.ts',
  skipTypeCheck: true,
  encodeRefs: true,
  // Later releases add fields.
  additionalProperties: true,
});

for (const [name, type] of Object.entries(TYPES)) {
  const path = `schema/${name}.schema.json`;
  const text = `${JSON.stringify(generator.createSchema(type), null, 2)}\n`;
  if (!process.argv.includes('--check')) writeFileSync(path, text);
  else if (!existsSync(path) || readFileSync(path, 'utf8') !== text) {
    console.error(`${path} no longer matches the types. Run: npm run schema`);
    process.exitCode = 1;
  }
}
