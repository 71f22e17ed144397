import { isDeepStrictEqual } from "node:util";
import { BurstlineError } from "@burstline/config";
import { LogType } from "@burstline/core";
import type { Capabilities } from "../config/capabilities.ts";
import { checkSetting, type PortSettings, SETTING_RULES } from "../config/settings.ts";
import { isSoftwareSetting } from "../software/offloads.ts";
import type { DesiredState } from "./desired-state.ts";
import type { Device } from "./device.ts";

const log = new LogType("lib.ethdev");

interface Named {
  readonly name: string;
  readonly driverName: string;
}

/** Takes changes of a port's settings to its device, and the device's own changes back. */
export class Setter {
  private readonly port: Named;
  private readonly device: Device;
  private readonly desired: DesiredState;
  private applying: keyof PortSettings | undefined;

  constructor(port: Named, device: Device, desired: DesiredState) {
    this.port = port;
    this.device = device;
    this.desired = desired;
  }

  /** All of them or none. True if anything changed. */
  async set(changes: Partial<PortSettings>, capabilities: Capabilities): Promise<boolean> {
    const { desired } = this;
    const { settings: before, chosen } = desired;
    const names = (Object.keys(changes) as (keyof PortSettings)[]).filter(
      (name) => changes[name] !== undefined && !isDeepStrictEqual(changes[name], before[name]),
    );
    const after = { ...before, ...structuredClone(changes) };
    for (const name of names) checkSetting(name, after[name], capabilities);
    try {
      for (const name of names) await this.apply(name, after[name]);
    } catch (error) {
      for (const name of names) if (desired.settings[name] !== before[name]) await this.apply(name, before[name]);
      desired.chosen = chosen;
      throw error;
    }
    desired.carryVlanOffloads(before);
    return names.length > 0;
  }

  async apply<Name extends keyof PortSettings>(name: Name, value: PortSettings[Name]): Promise<void> {
    const { port, device, desired } = this;
    const change = device.apply?.[name];
    if (!change && !(device.softwareOffloads && isSoftwareSetting(name))) {
      throw new BurstlineError("ENOTSUP", `${port.driverName} cannot set ${SETTING_RULES[name].title}`);
    }
    if (!change && name === "mtu") log.notice(`${port.name}: the MTU is recorded, but limits nothing on this port`);
    this.applying = name;
    try {
      await change?.(value);
    } finally {
      this.applying = undefined;
    }
    desired.record({ [name]: value });
    if (!desired.chosen.includes(name)) desired.chosen = [...desired.chosen, name];
  }

  /** Records what the device reports. True if that is news, and not just the change that it was asked for. */
  follow(changes: Partial<PortSettings>): boolean {
    const before = this.desired.settings;
    const names = (Object.keys(changes) as (keyof PortSettings)[]).filter(
      (name) => !isDeepStrictEqual(changes[name], before[name]),
    );
    this.desired.record(Object.fromEntries(names.map((name) => [name, changes[name]])));
    return names.some((name) => name !== this.applying);
  }
}
