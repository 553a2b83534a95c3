import type { DoctorOptions } from '../../operations/doctor/options.js';
import { declareFailOn } from '../check-flags.js';
import { repeatable } from '../flags.js';
import { declareWriterFlag } from '../server-flags.js';
import type { Subcommand } from '../subcommand.js';

const doctorCommand: Subcommand<DoctorOptions> = {
  summary: 'say what will happen when a server starts, and what to run first',
  examples: [
    ['kvtool doctor --config /etc/redis/redis.conf', 'Will it start, and with which data?'],
    [
      "kvtool doctor /data --set 'appendonly yes' --user 999",
      "A container's volume, with the server's flags",
    ],
    ['kvtool doctor --config redis.conf --target valkey-9.1', 'Before a move to another server'],
  ],
  declare(command) {
    command
      .argument('[folder]', "the server's data folder")
      .option('--target <server>', 'the server that is to start; by default the newest that wrote a file')
      .option('--set <directive>', "a directive to add, such as 'appendonly yes' (repeatable)", repeatable)
      .option('--user <name|uid>', "the user that the server runs as; by default the folder's owner")
      .option('--now <time>', 'the time by which expiry is judged')
      .option('--no-count', 'do not replay a log to count its keys');
    declareWriterFlag(command);
    declareFailOn(command);
  },
  writesFiles: () => false,
  async run([folder], flags, { progress }) {
    const { doctor } = await import('../../operations/doctor/index.js');
    return doctor(folder, { ...flags, progress });
  },
};

export default doctorCommand;
