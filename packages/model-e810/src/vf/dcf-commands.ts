// The admin commands that the PF runs for the DCF. It notes what they make, so that this and nothing else ends with it.
import { AdminFlag, Opcode } from "@burstline/ice-registers";
import { runCommand } from "../admin-queue/queues.ts";
import { complete, Descriptor } from "../control-rings.ts";
import type { Device } from "../device.ts";
import { Lock } from "../function/locks.ts";
import { ResourceType } from "../function/resources.ts";
import { SectionType, sectionsOf } from "../package/sections.ts";
import { BOOST_ENTRY } from "../package/tunnel-ports.ts";
import { demand, part } from "../refusal.ts";

/** These only tell, or are about recipes, whose holders the firmware knows. */
const HARMLESS: readonly number[] = [
  Opcode.GET_VER,
  Opcode.LIST_FUNC_CAPS,
  Opcode.LIST_DEV_CAPS,
  Opcode.GET_SW_CFG,
  Opcode.GET_VLAN_MODE_PARAMETERS,
  Opcode.GET_PHY_CAPS,
  Opcode.GET_PKG_INFO_LIST,
  Opcode.QUERY_PORT_ETS,
  Opcode.ADD_RECIPE,
  Opcode.GET_RECIPE,
  Opcode.GET_RECIPE_TO_PROFILE,
  Opcode.RECIPE_TO_PROFILE,
];
const TYPE = 0x7f;
const TX_BOOST_TCAM = 66;
const Rule = { LAST_LOOKUP_TYPE: 1, LIST: 4, INDEX: 12, SIZE: 16 } as const;
const LINK_EVENT_FLAGS = 2;

const halves = (...values: number[]): Buffer => Buffer.from(Uint16Array.from(values).buffer);

export class DcfCommands {
  private readonly device: Device;
  private readonly rules = new Set<number>();
  /** With each one's type of resource. */
  private readonly lists = new Map<number, number>();
  private readonly tunnelEntries = new Set<number>();
  private holdsLock = false;

  constructor(device: Device) {
    this.device = device;
  }

  run(descriptor: Buffer, buffer: Buffer): Uint8Array {
    const opcode = descriptor.readUInt16LE(Descriptor.OPCODE);
    const params = descriptor.subarray(Descriptor.PARAMS);
    const record = HARMLESS.includes(opcode) ? undefined : this.admit(opcode, params, buffer);
    const answer = runCommand(this.device, descriptor, buffer, "DCF");
    record?.();
    return answer;
  }

  /** Rules go first, since a recipe cannot while it has any. */
  releaseAll(): void {
    for (const index of this.rules) this.undo(Opcode.REMOVE_SW_RULES, halves(1), halves(0, 0, 0, 0, 0, 0, index, 0));
    for (const [id, type] of this.lists) this.undo(Opcode.FREE_RES, halves(1), halves(type, 1, id));
    this.device.pipeline.recipes.freeAllOf("DCF");
    for (const address of this.tunnelEntries)
      this.device.pipeline.tunnelPorts.update(Buffer.concat([halves(1, 0, address)], 4 + BOOST_ENTRY));
    if (this.holdsLock) this.undo(Opcode.RELEASE_RES, halves(Lock.CHANGE), halves());
  }

  private undo(opcode: number, params: Buffer, buffer: Buffer): void {
    const descriptor = Buffer.concat([halves(AdminFlag.BUF | AdminFlag.RD, opcode)], Descriptor.SIZE);
    descriptor.set(params, Descriptor.PARAMS);
    complete(descriptor, () => runCommand(this.device, descriptor, buffer, "DCF"));
  }

  /** Refuses a command, or returns what is to be noted if it succeeds. */
  private admit(opcode: number, params: Buffer, buffer: Buffer): (() => void) | undefined {
    switch (opcode) {
      case Opcode.GET_LINK_STATUS:
        // Link events stay as the PF has asked for them.
        params[LINK_EVENT_FLAGS] = 0;
        return undefined;
      case Opcode.REQ_RES:
      case Opcode.RELEASE_RES:
        return this.admitLock(opcode === Opcode.REQ_RES, params.readUInt16LE(0));
      case Opcode.ALLOC_RES:
      case Opcode.FREE_RES:
        return this.admitResources(opcode === Opcode.ALLOC_RES, params, buffer);
      case Opcode.ADD_SW_RULES:
      case Opcode.UPDATE_SW_RULES:
      case Opcode.REMOVE_SW_RULES:
        return this.admitRule(opcode, params, buffer);
      case Opcode.UPDATE_PKG:
        return this.admitTunnelPorts(buffer);
      default:
        demand(false, "EPERM", "the DCF may not send it");
    }
  }

  /** The global lock is never granted while there is a DCF, because a package is loaded. */
  private admitLock(take: boolean, lock: number): (() => void) | undefined {
    if (take && lock === Lock.GLOBAL) return undefined;
    demand(lock === Lock.CHANGE && (take || this.holdsLock), "EPERM", "that lock is not the DCF's");
    return () => {
      this.holdsLock = take;
    };
  }

  private admitResources(allocate: boolean, params: Buffer, buffer: Buffer): (() => void) | undefined {
    demand(params.readUInt16LE(0) === 1, "EINVAL", "the DCF asks for one type of resource at a time");
    const type = part(buffer, 0, 4)[0] & TYPE;
    if (type === ResourceType.RECIPE) return undefined;
    const isList = type === ResourceType.VSI_LIST || type === ResourceType.PRUNE_LIST;
    demand(isList, "EPERM", `the DCF may not have resources of type ${type}`);
    const list = part(buffer, 4, 2 * buffer.readUInt16LE(2));
    const ids = (): number[] => Array.from({ length: list.length / 2 }, (_, index) => list.readUInt16LE(2 * index));
    if (allocate) {
      return () => {
        for (const id of ids()) this.lists.set(id, type);
      };
    }
    demand(list.length === 2, "EINVAL", "the DCF frees one resource at a time");
    this.demandOwnList(ids()[0]);
    return () => this.lists.delete(ids()[0]);
  }

  private admitRule(opcode: number, params: Buffer, buffer: Buffer): (() => void) | undefined {
    demand(params.readUInt16LE(0) === 1, "EINVAL", "the DCF changes one rule at a time");
    if (part(buffer, 0, Rule.LIST + 2).readUInt16LE(0) > Rule.LAST_LOOKUP_TYPE) {
      this.demandOwnList(buffer.readUInt16LE(Rule.LIST));
      return undefined;
    }
    const index = (): number => part(buffer, 0, Rule.SIZE).readUInt16LE(Rule.INDEX);
    if (opcode === Opcode.ADD_SW_RULES) return () => this.rules.add(index());
    demand(this.rules.has(index()), "EACCES", `rule ${index()} is not the DCF's`);
    return opcode === Opcode.REMOVE_SW_RULES ? () => this.rules.delete(index()) : undefined;
  }

  /** What is written is noted at once, since a command that fails may have written some of it. */
  private admitTunnelPorts(buffer: Buffer): undefined {
    demand(this.holdsLock, "EPERM", "it needs the change lock");
    const sections = sectionsOf(buffer);
    const allowed = sections.every(({ type }) => type === SectionType.BOOST_TCAM || type === TX_BOOST_TCAM);
    demand(allowed, "EPERM", "of the package, the DCF may change only the ports of tunnels");
    for (const { data } of sections.filter(({ type }) => type === SectionType.BOOST_TCAM)) {
      for (let index = 0; index < part(data, 0, 4).readUInt16LE(0); index++)
        this.tunnelEntries.add(part(data, 4 + index * BOOST_ENTRY, BOOST_ENTRY).readUInt16LE(0));
    }
  }

  private demandOwnList(id: number): void {
    demand(this.lists.has(id), "EACCES", `list ${id} is not the DCF's`);
  }
}
