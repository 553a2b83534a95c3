import luaparse, { type Node } from 'luaparse';
import type { Feature } from './features.js';

/** Fields of the `redis` table that only Valkey has. */
const VALKEY_FIELDS = ['SERVER_NAME', 'VALKEY_VERSION', 'VALKEY_VERSION_NUM'];
const MAY_USE_VALKEY_API = /\b(server|SERVER_NAME|VALKEY_VERSION(_NUM)?)\b/;

const isGlobal = (node: Node, name: string): boolean =>
  node.type === 'Identifier' && node.name === name && 'isLocal' in node && !node.isLocal;

const isFieldOf = (node: Node, table: string, fields: string[]): boolean =>
  node.type === 'MemberExpression' && isGlobal(node.base, table) && fields.includes(node.identifier.name);

const childrenOf = (node: Node): Node[] =>
  Object.entries(node)
    .flatMap(([name, value]: [string, unknown]) => (name === 'globals' ? [] : value))
    .filter((value): value is Node => typeof value === 'object' && value !== null && 'type' in value);

function parse(source: string): Node | null {
  try {
    return luaparse.parse(source, { luaVersion: '5.1', scope: true, comments: false });
  } catch {
    // Whether code compiles is for the server to say.
    return null;
  }
}

/**
 * What a function library needs beyond Redis's API, if anything. Valkey also calls that API `server`. Redis
 * fails on the name where it is evaluated: as the library loads if it stands outside every function or
 * registers one, and else when a function is called.
 */
export function libraryNeeds(code: Buffer): Feature | null {
  const source = code.toString('latin1');
  const root = MAY_USE_VALKEY_API.test(source) ? parse(source) : null;
  let needs: Feature | null = null;
  const pending = root ? [{ node: root, isInFunction: false }] : [];
  for (let next = pending.pop(); next; next = pending.pop()) {
    const { node, isInFunction } = next;
    const usesValkey = isGlobal(node, 'server') || (!isInFunction && isFieldOf(node, 'redis', VALKEY_FIELDS));
    if (usesValkey && isInFunction) needs = 'valkey-api-on-call';
    else if (usesValkey || isFieldOf(node, 'server', ['register_function'])) return 'valkey-api-on-load';
    for (const child of childrenOf(node))
      pending.push({ node: child, isInFunction: isInFunction || node.type === 'FunctionDeclaration' });
  }
  return needs;
}

/** The name in `register_function('name', …)`, or in the table that it takes instead. */
function registeredBy(node: Node): Node | undefined {
  if (node.type === 'TableKeyString' && node.key.name === 'function_name') return node.value;
  if (node.type !== 'CallExpression') return undefined;
  const isRegistration = ['redis', 'server'].some((api) => isFieldOf(node.base, api, ['register_function']));
  return isRegistration ? node.arguments[0] : undefined;
}

/**
 * The functions that a library registers, in lower case as a server compares them. A name that the code computes
 * is missed, since only running it would tell.
 */
export function functionNames(code: Buffer): string[] {
  const names: string[] = [];
  const root = parse(code.toString('latin1'));
  const pending = root ? [root] : [];
  for (let node = pending.pop(); node; node = pending.pop()) {
    const name = registeredBy(node);
    const word = name?.type === 'StringLiteral' ? /^["'](\w+)["']$/.exec(name.raw)?.[1] : undefined;
    if (word !== undefined) names.push(word.toLowerCase());
    for (const child of childrenOf(node)) pending.push(child);
  }
  return names;
}
