import { Resources } from '../../io/folder.js';
import type { Report } from '../../model/report.js';
import { runJob } from '../shared/job.js';
import type { GivenOptions } from '../shared/options.js';
import { DOCTOR_OPTIONS, type DoctorOptions } from './options.js';
import { presentDoctor } from './present.js';
import type { DoctorResult } from './result.js';
import { runDoctor } from './run.js';

/**
 * What will happen when a server starts on a data folder, and what to run first. It changes nothing.
 * The folder is by default the configuration's `dir`, or else the current one.
 */
export function doctor(
  folder?: string,
  options: GivenOptions<DoctorOptions> = {},
): Promise<Report<DoctorResult>> {
  return runJob(
    { command: 'doctor', paths: folder ?? [], options, schema: DOCTOR_OPTIONS },
    async (checked) => {
      const resources = new Resources(checked.progress);
      try {
        return presentDoctor(await runDoctor(folder, checked, resources), checked);
      } finally {
        resources.close();
      }
    },
  );
}
