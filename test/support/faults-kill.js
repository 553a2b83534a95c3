import { intercept } from './faults.js';

// For `node --import`: sends the process the signal FAULT_SIGNAL at its FAULT_AT-th change to the disk.

let calls = 0;
intercept(({ proceed, proceedHalfWay }) => {
  if (++calls === Number(process.env.FAULT_AT)) {
    proceedHalfWay();
    process.kill(process.pid, process.env.FAULT_SIGNAL ?? 'SIGKILL');
  }
  return proceed();
});
