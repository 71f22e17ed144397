import { BurstlineError, quote } from "@burstline/config";
import type { Port } from "@burstline/ethdev";
import type { Taps } from "@burstline/graph";
import { CaptureFile, capture, filter } from "@burstline/stages";
import type { CaptureStatus } from "../events/events.ts";

interface Capture {
  readonly file: CaptureFile;
  readonly expression: string | undefined;
}

const statusOf = ({ id }: Port, { file, expression }: Capture): CaptureStatus => ({
  port: id,
  file: file.path,
  filter: expression,
  ...file.counts,
  error: file.error?.message,
});

/** Copies are made where packets enter and leave a graph, which a bond's do as the bond's. */
export function refuseLoneMembers(ports: readonly Port[]): void {
  const lone = ports.find(({ owner }) => owner !== undefined && !ports.some(({ name }) => name === owner));
  if (lone) throw new BurstlineError("EINVAL", `port ${lone.id} is a member of ${lone.owner}: capture that instead`);
}

/** The files that what ports receive and send is being copied to. */
export class Captures {
  private readonly open = new Map<Port, Capture>();

  get ports(): Port[] {
    return [...this.open.keys()];
  }

  list(): CaptureStatus[] {
    return [...this.open].map(([port, each]) => statusOf(port, each));
  }

  tapsOf(port: Port, direction: "in" | "out"): Taps {
    const { file, expression } = this.open.get(port) ?? {};
    return file ? { capture: (to) => capture({ file, filter: expression, direction, to }) } : {};
  }

  /** `deploy` must make the graphs again. */
  async add(port: Port, path: string, expression: string | undefined, deploy: () => Promise<void>): Promise<void> {
    refuseLoneMembers([port]);
    const other = this.open.get(port)?.file.path;
    if (other !== undefined)
      throw new BurstlineError("EBUSY", `Port ${port.id} is being captured to ${quote(other)}: see capture stop`);
    // A mistake in the expression must not cost the file's old contents.
    if (expression !== undefined) filter({ expression, to: "out" });
    this.open.set(port, { file: new CaptureFile(path), expression });
    await deploy().catch(async (error) => {
      await this.remove([port], deploy);
      throw error;
    });
  }

  async remove(ports: readonly Port[], deploy: () => Promise<void>): Promise<CaptureStatus[]> {
    const ending = [...this.open].filter(([port]) => ports.includes(port));
    if (ending.length === 0) return [];
    for (const [port] of ending) this.open.delete(port);
    await deploy().catch((error) => {
      for (const [port, each] of ending) this.open.set(port, each);
      throw error;
    });
    await Promise.all(ending.map(([, { file }]) => file.destroy()));
    return ending.map(([port, each]) => statusOf(port, each));
  }
}
