import { intercept } from './faults.js';

// For `node --import`: sends the process the signal FAULT_SIGNAL at its FAULT_AT-th change to the disk,
// and waits FAULT_PAUSE milliseconds for a handler to notice.

let calls = 0;
intercept(({ proceed, proceedHalfWay }) => {
  if (++calls === Number(process.env.FAULT_AT)) {
    proceedHalfWay();
    process.kill(process.pid, process.env.FAULT_SIGNAL ?? 'SIGKILL');
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, Number(process.env.FAULT_PAUSE ?? 0));
  }
  return proceed();
});
