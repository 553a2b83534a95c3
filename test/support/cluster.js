import { createServer } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { scratch } from './files.js';
import { ReplyError, startServer } from './server.js';

const LOOPBACK = '127.0.0.1';

export async function freePorts(count) {
  const listen = () =>
    new Promise((done) =>
      createServer().listen(0, LOOPBACK, function () {
        done(this);
      }),
    );
  const listeners = await Promise.all(Array.from({ length: count }, listen));
  const ports = listeners.map((listener) => listener.address().port);
  await Promise.all(listeners.map((listener) => new Promise((done) => listener.close(done))));
  return ports;
}

/** Primaries on the loopback address, each in a folder of its own. They are killed when the test ends. */
export class Cluster {
  /** `slots` has, for each node, its ranges as [first, last]. */
  static async create(slots, program) {
    const ports = await freePorts(2 * slots.length);
    const nodes = slots.map((_, index) => ({
      folder: scratch(),
      port: ports[2 * index],
      bus: ports[2 * index + 1],
    }));
    const cluster = Object.assign(new Cluster(), { nodes, program });
    await cluster.#launch();
    for (const [index, { server }] of nodes.entries()) {
      await server.call('CLUSTER', 'ADDSLOTSRANGE', ...slots[index].flat());
      await server.call('CLUSTER', 'SET-CONFIG-EPOCH', index + 1);
    }
    for (const [index, { server }] of nodes.entries())
      for (const { port, bus } of nodes.slice(0, index))
        await server.call('CLUSTER', 'MEET', LOOPBACK, port, bus);
    await cluster.#untilUp();
    return cluster;
  }

  async #launch(settings = {}) {
    for (const node of this.nodes) {
      const own = { bind: LOOPBACK, port: node.port, 'cluster-port': node.bus, 'cluster-enabled': 'yes' };
      node.server = await startServer(node.folder, { ...own, ...settings }, this.program);
    }
  }

  async #untilUp() {
    for (const { server } of this.nodes)
      while (!String(await server.call('CLUSTER', 'INFO')).includes('cluster_state:ok')) await sleep(20);
  }

  async stop() {
    for (const { server } of this.nodes) await server.call('CLUSTER', 'SAVECONFIG');
    for (const { server } of this.nodes) await server.stop();
  }

  async start(settings) {
    await this.#launch(settings);
    await this.#untilUp();
  }

  /** Asks the first node and follows its redirection, as a cluster client does. */
  async attempt(...args) {
    const reply = await this.nodes[0].server.attempt(...args);
    const port = reply instanceof ReplyError && /^MOVED \d+ .*:(\d+)$/.exec(reply.message)?.[1];
    return port ? this.nodes.find((node) => node.port === Number(port)).server.attempt(...args) : reply;
  }

  async call(...args) {
    const reply = await this.attempt(...args);
    if (reply instanceof ReplyError) throw reply;
    return reply;
  }
}
