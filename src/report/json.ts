import type { Report } from '../model/report.js';
import { jsonLine } from '../model/text.js';

const SCHEMA = 1;

export const renderJson = ({ command, status, exitCode, verdict, findings, result, next }: Report): string =>
  jsonLine({ schema: SCHEMA, command, status, exitCode, verdict, findings, result, next });
