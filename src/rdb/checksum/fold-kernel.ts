import kernelBase64 from '#embedded/fold-kernel.wat';

/** See fold-kernel.wat. */
type Fold = (from: number, to: number, length: number) => void;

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
export function foldKernel(): FoldKernel | null {
  try {
    const { exports } = new WebAssembly.Instance(new WebAssembly.Module(Buffer.from(kernelBase64, 'base64')));
    return { fold: exports.fold, memory: Buffer.from(exports.memory.buffer) };
  } catch {
    return null;
  }
}
