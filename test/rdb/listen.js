import { bufferSource } from '../../src/io/source.js';
import { formatStreamId } from '../../src/model/dataset.js';
import { scanSnapshot, snapshotVersion } from '../../src/rdb/check/scan.js';

export const sourceOf = (content) => bufferSource('test', content);

/** A source that hands over at most `most()` bytes for each read. */
export function trickling(content, most) {
  const whole = sourceOf(content);
  return { ...whole, read: (into, at, length, from) => whole.read(into, at, Math.min(length, most()), from) };
}

/** A sink that writes down all it hears. */
export function recorder() {
  const keys = [];
  const others = [];
  const add = (item) => void keys.at(-1).items.push(item);
  const sink = {
    beginKey({ db, name, type, expiresAt }) {
      keys.push({ db, name: name.latin1(), type, expiresAt, items: [] });
      return true;
    },
    endKey: ({ name }) => void (keys.at(-1).nameAtEnd = name.latin1()),
    string: (value) => add(value.latin1()),
    element: (value) => add(value.latin1()),
    field: (name, value, expiresAt) => add([name.latin1(), value.latin1(), expiresAt]),
    scored: (member, score) => add([member.latin1(), score]),
    streamEntry: (id, fields) => add([formatStreamId(id), ...fields.map(String)]),
    streamState: (state) => void (keys.at(-1).state = state),
    arrayCursor: (cursor) => add({ cursor }),
    arrayEntry: (index, value) => add([index, value.latin1()]),
    opaque: ({ name, encodingVersion, payload }) => add([name, encodingVersion, payload.length]),
    functionLibrary: (code) => others.push(String(code)),
    moduleData: ({ name }, afterKeys) => others.push([name, afterKeys]),
    unportable: (_key, what) => others.push(what),
  };
  return { keys, others, sink };
}

export function scan(content, options = {}, source = sourceOf(content)) {
  return scanSnapshot(source, snapshotVersion(source), options);
}

/** What a sink hears of a snapshot, beside the scan. */
export function listen(content, options = {}, source = sourceOf(content)) {
  const { keys, others, sink } = recorder();
  return { keys, others, scan: scan(content, { ...options, sink }, source) };
}

/** The first thing that a scan found wrong with a record. */
export const complaintOf = ({ badRecords, fault }) => (badRecords[0] ?? fault)?.reason;
