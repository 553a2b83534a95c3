// The part of `@hpcc-js/wasm/zstd` that is used, since that package ships without its types.
// `#zstd` is a private copy of it, which scripts/embed.js makes.
export declare class Zstd {
  static load(): Promise<Zstd>;
  resetDecompression(): void;
  /** Throws on corrupt input. */
  decompressChunk(packed: Uint8Array): Uint8Array;
  /** Throws unless a frame has just ended. */
  decompressEnd(): void;
}
