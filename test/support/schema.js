import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import Ajv from 'ajv';
import { ROOT } from './files.js';

/** The shipped schema leaves room for later fields. Here a field that the types do not name is a fault. */
const closed = (_, value) =>
  value?.type === 'object' && value.properties ? { additionalProperties: false, ...value } : value;

const read = (name) => JSON.parse(readFileSync(join(ROOT, 'schema', `${name}.schema.json`), 'utf8'), closed);
const ajv = new Ajv({ allowUnionTypes: true, validateSchema: false, code: { optimize: false } });
const { definitions } = read('report');
const validators = new Map();

function validatorFor(command) {
  // One form at a time, so that an error names the field and not every other command.
  const forms = definitions.JsonReport.anyOf;
  const form = forms.find(({ properties }) => properties.command.const === command) ?? forms.at(-1);
  if (!validators.has(form)) validators.set(form, ajv.compile({ ...form, definitions }));
  return validators.get(form);
}

function check(validate, value) {
  if (validate(value)) return value;
  const errors = validate.errors.map(
    (error) => `${error.instancePath} ${error.message} ${JSON.stringify(error.params)}`,
  );
  throw new Error(`It does not fit the schema (is "npm run schema" due?):\n${errors.slice(0, 8).join('\n')}`);
}

/** Returns a printed report, or throws if it does not fit the schema. */
export const checkedReport = (report) =>
  check(validatorFor(Object.keys(report.result).length > 0 ? report.command : undefined), report);

export const checkedLossEntry = (entry) => {
  if (!validators.has('loss-list')) validators.set('loss-list', ajv.compile(read('loss-list')));
  return check(validators.get('loss-list'), entry);
};
