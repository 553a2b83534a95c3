import fs from 'node:fs';
import { join } from 'node:path';

/**
 * Remembers what has been synced below a folder, and so what a power cut could leave of it. An image is a
 * list of [path, node], parents first; nodes of one `inode` are hard links.
 */
export class SyncedDisk {
  /** By inode. Each is held open, so that its number is not used again and its bytes stay readable. */
  #nodes = new Map();

  constructor(root) {
    this.root = root;
    this.#look();
    for (const node of this.#nodes.values()) node.synced = node.now;
  }

  #track(path) {
    const stats = fs.lstatSync(path);
    if (stats.isSymbolicLink()) return { target: fs.readlinkSync(path) };
    if (!this.#nodes.has(stats.ino)) {
      const synced = stats.isDirectory() ? new Map() : Buffer.alloc(0);
      this.#nodes.set(stats.ino, { inode: stats.ino, fd: fs.openSync(path, 'r'), synced });
    }
    const node = this.#nodes.get(stats.ino);
    node.mode = stats.mode & 0o777;
    node.mtime = stats.mtime;
    if (stats.isFile()) node.now = fs.readFileSync(path);
    else {
      const entries = fs.readdirSync(path, { withFileTypes: true }).filter((entry) => !entry.isSocket());
      node.now = new Map(entries.map(({ name }) => [name, this.#track(join(path, name))]));
    }
    return node;
  }

  #look() {
    return this.#track(this.root);
  }

  /** Stands in for fsync. */
  sync(fd) {
    this.#look();
    const node = this.#nodes.get(fs.fstatSync(fd).ino);
    if (node) node.synced = node.now;
  }

  #image(top, keepsName, bytesOf) {
    const image = [];
    const visit = (folder, path) => {
      for (const name of [...new Set([...folder.now.keys(), ...folder.synced.keys()])].sort()) {
        const node = (keepsName(folder, name) ? folder.now : folder.synced).get(name);
        if (!node) continue;
        const { inode, mode, mtime, target } = node;
        image.push([
          join(path, name),
          { inode, mode, mtime, target, bytes: Buffer.isBuffer(node.now) ? bytesOf(node) : undefined },
        ]);
        if (node.now instanceof Map) visit(node, join(path, name));
      }
    };
    visit(top, '');
    return image;
  }

  /** What may be found after a crash at this moment. The first is what a killed process leaves. */
  images(random) {
    const top = this.#look();
    const zeroFilled = ({ now, synced }) => Buffer.concat([synced], now.length);
    const contents = [({ now }) => now, ({ synced }) => synced, zeroFilled];
    // A rename within a folder is atomic, so each folder keeps all of its unsynced changes or none.
    const lucky = new Set([...this.#nodes.values()].filter(() => random.chance(0.5)));
    const names = [() => true, () => false, (folder) => lucky.has(folder)];
    // A file system may also write a new name before an older one. Only renames tie two names together.
    const isRenamed = (folder, name) =>
      [folder.now, folder.synced].some((entries) =>
        [...entries].some(
          ([other, node]) => other !== name && [folder.now.get(name), folder.synced.get(name)].includes(node),
        ),
      );
    names.push((folder, name) => (isRenamed(folder, name) ? lucky.has(folder) : random.chance(0.5)));
    return names.flatMap((keepsName) => contents.map((bytesOf) => this.#image(top, keepsName, bytesOf)));
  }

  close() {
    for (const { fd } of this.#nodes.values()) fs.closeSync(fd);
  }
}

/** Makes a folder hold exactly an image. */
export function layOut(root, image) {
  for (const name of fs.readdirSync(root)) fs.rmSync(join(root, name), { recursive: true });
  const firstPaths = new Map();
  for (const [name, { inode, mode, mtime, target, bytes }] of image) {
    const path = join(root, name);
    if (target !== undefined) fs.symlinkSync(target, path);
    else if (!bytes) fs.mkdirSync(path, { mode });
    else if (firstPaths.has(inode)) fs.linkSync(firstPaths.get(inode), path);
    else fs.writeFileSync(path, bytes, { mode });
    // A rewrite dates its snapshot by the input's time.
    if (bytes) fs.utimesSync(path, mtime, mtime);
    firstPaths.set(inode, path);
  }
}
