// The checksum's inner loop, as WebAssembly. JavaScript cannot XOR 16 bytes at once, and is several times slower at it.

/** `memory[to + i] ^= memory[from + i + offset]` for each offset, for i up to `length` rounded up to 16. */
export type Fold = (from: number, to: number, length: number) => void;

// The parts of the binary format that the kernel uses.
const [TYPES, FUNCTIONS, MEMORIES, EXPORTS, CODE] = [1, 3, 5, 7, 10];
const HEADER = [0, 0x61, 0x73, 0x6d, 1, 0, 0, 0];
const [I32, SIGNATURE, END] = [0x7f, 0x60, 0x0b];
const PAGE_SIZE = 1 << 16;

const number = (value: number): number[] =>
  value < 64 ? [value] : [(value & 127) | 128, ...number(value >>> 7)];
const sized = (bytes: number[]): number[] => [...number(bytes.length), ...bytes];
const list = (...items: number[][]): number[] => [items.length, ...items.flat()];
const section = (id: number, ...items: number[][]): number[] => [id, ...sized(list(...items))];

const [FROM, TO, LENGTH] = [0, 1, 2];
const get = (local: number): number[] => [0x20, local];
const constant = (value: number): number[] => [0x41, ...number(value)];
const [ADD, SUBTRACT, IS_GREATER] = [0x6a, 0x6b, 0x4a];
const step = (local: number, operation: number): number[] => [
  ...get(local),
  ...constant(16),
  operation,
  0x21,
  local,
];
const load = (local: number, offset: number): number[] => [...get(local), 0xfd, 0x00, 0, ...number(offset)];
const STORE = [0xfd, 0x0b, 0, 0];
const XOR = [0xfd, 0x51];
const doWhile = (body: number[], condition: number[]): number[] => [
  0x03,
  0x40,
  ...body,
  ...condition,
  0x0d,
  0,
  END,
];

function assemble(offsets: number[], memorySize: number): Uint8Array {
  const code = doWhile(
    [
      ...[
        ...get(TO),
        ...load(TO, 0),
        ...offsets.flatMap((offset) => [...load(FROM, offset), ...XOR]),
        ...STORE,
      ],
      ...[...step(FROM, ADD), ...step(TO, ADD), ...step(LENGTH, SUBTRACT)],
    ],
    [...get(LENGTH), ...constant(0), IS_GREATER],
  );
  const exported = (name: string, kind: number): number[] => [...sized([...Buffer.from(name)]), kind, 0];
  return Uint8Array.from([
    ...HEADER,
    ...section(TYPES, [SIGNATURE, ...list([I32], [I32], [I32]), ...list()]),
    ...section(FUNCTIONS, [0]),
    ...section(MEMORIES, [0, ...number(Math.ceil(memorySize / PAGE_SIZE))]),
    ...section(EXPORTS, exported('fold', 0), exported('memory', 2)),
    ...section(CODE, sized([...list(), ...code, END])),
  ]);
}

// Its types come only with those of a browser.
declare const WebAssembly: {
  Module: new (bytes: Uint8Array) => object;
  Instance: new (module: object) => { exports: { fold: Fold; memory: { buffer: ArrayBuffer } } };
};

export interface FoldKernel {
  fold: Fold;
  memory: Buffer;
}

/** Null where WebAssembly, its vector instructions or its address space are not to be had. */
export function foldKernel(offsets: number[], memorySize: number): FoldKernel | null {
  try {
    const { exports } = new WebAssembly.Instance(new WebAssembly.Module(assemble(offsets, memorySize)));
    return { fold: exports.fold, memory: Buffer.from(exports.memory.buffer) };
  } catch {
    return null;
  }
}
