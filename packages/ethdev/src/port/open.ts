import { Mempool } from "@burstline/core";
import type { PortConfig } from "../config/configuration.ts";
import type { Driver } from "./driver.ts";
import type { Port } from "./port.ts";
import { Ports } from "./ports.ts";

const POOL = "opened_ports";
const POOL_SIZE = 16384;

/** One set for all drivers, so that no two ports that are open together have the same id. */
const opened = new Ports();
const names = new Set<string>();

const sharedPool = (): Mempool =>
  Mempool.list().find(({ name }) => name === POOL) ?? Mempool.create(POOL, { count: POOL_SIZE, ops: "bucket" });

async function attach(driver: Driver, args: string): Promise<Port> {
  let number = 0;
  while (names.has(`${driver.name}${number}`)) number++;
  const name = `${driver.name}${number}`;
  names.add(name);
  try {
    const port = await opened.attach({ bus: "vdev", name, args }, { driver });
    return port.once("closed", () => names.delete(name));
  } catch (error) {
    names.delete(name);
    throw error;
  }
}

export async function openPort(driver: Driver, args: string, config: Partial<PortConfig>): Promise<Port> {
  const port = await attach(driver, args);
  try {
    await port.configure({ ...config, pool: config.pool ?? sharedPool() });
    await port.start();
    return port;
  } catch (error) {
    await port.close().catch(() => {});
    throw error;
  }
}
