/** One command as a server logs it. Independent of the encoder under test. */
export function resp(...args) {
  const parts = args.map((arg) => (Buffer.isBuffer(arg) ? arg : Buffer.from(String(arg))));
  const framed = parts.flatMap((part) => [Buffer.from(`$${part.length}\r\n`), part, Buffer.from('\r\n')]);
  return Buffer.concat([Buffer.from(`*${parts.length}\r\n`), ...framed]);
}

/** A log. An item is bytes, an array of arguments, an annotation, or a command whose words are split at spaces. */
export function aof(...items) {
  const encode = (item) => {
    if (Buffer.isBuffer(item)) return item;
    if (Array.isArray(item)) return resp(...item);
    return item.startsWith('#') ? Buffer.from(`${item}\r\n`) : resp(...item.split(' '));
  };
  return Buffer.concat(items.map(encode));
}
