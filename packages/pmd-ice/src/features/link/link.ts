import { BurstlineError, bool, custom, sysctlsOn, uint } from "@burstline/config";
import type { Fec } from "@burstline/ethdev";
import { Opcode } from "@burstline/ice-registers";
import type { FirmwareEvent } from "../../card/admin-queue.ts";
import { log } from "../../card/hardware.ts";
import { type LinkStatus, readLinkStatus } from "../../card/link.ts";
import {
  ALL_SPEEDS,
  configureFec,
  maskOf,
  readFecCapabilities,
  readSpeeds,
  speedName,
  speedsIn,
} from "../../card/phy.ts";
import { defineFeature, type Feature, type FeatureHost } from "../feature.ts";

/** FreeBSD's two names for each mode. */
const FEC_NAMES = { auto: "Auto", fc: "FC-FEC/BASE-R", rs: "RS-FEC", none: "None" } as const;
type FecMode = keyof typeof FEC_NAMES;
const FEC_MODES = Object.keys(FEC_NAMES) as FecMode[];
const DPDK_NAMES = { auto: "auto", fc: "baser", rs: "rs", none: "off" } as const;

export class LinkSettings implements Feature {
  readonly host: FeatureHost;
  fec: FecMode = "auto";
  allowsNoFec = false;
  activeWhenStopped = true;
  private last = { hasMedia: true, hot: false };

  constructor(host: FeatureHost) {
    this.host = host;
  }

  get holdsLinkDown(): boolean {
    return !this.activeWhenStopped && !this.host.device.started;
  }

  async restore(): Promise<void> {
    await this.tellFec(this.fec, this.allowsNoFec);
    await this.look();
  }

  async startedOrStopped(): Promise<void> {
    if (!this.activeWhenStopped) await this.host.device.configurePhy();
  }

  async onEvent({ opcode }: FirmwareEvent): Promise<void> {
    if (opcode === Opcode.GET_LINK_STATUS) await this.look();
  }

  status(): Promise<LinkStatus> {
    return readLinkStatus(this.host.admin, this.host.device.card.info.port);
  }

  async describe(): Promise<string> {
    const { up, speed, fec, hot, downReason } = await this.status();
    if (up) return `up at ${speedName(speed)}, FEC: ${FEC_NAMES[fec]}`;
    if (!this.host.device.settings.linkEnabled) return "down: the port has been set to link-down";
    if (this.holdsLinkDown) return "down: the port is stopped, and link_active_on_if_down is 0";
    const unknown = "there is no partner, or it has no speed and FEC mode in common with this port";
    return `down: ${downReason ?? (hot ? `the card is too hot, or ${unknown}` : unknown)}`;
  }

  async setFec(mode: FecMode, allowsNoFec: boolean): Promise<void> {
    await this.tellFec(mode, allowsNoFec);
    this.fec = mode;
    this.allowsNoFec = allowsNoFec;
    await this.host.device.refreshLink();
  }

  checkNoFecInAuto(): void {
    const { name, noFecInAuto } = this.host.admin.hardware.family;
    if (!noFecInAuto) throw new BurstlineError("ENOTSUP", `the ${name} series does not support it`);
    const { firmware } = this.host.device.card.versions;
    if (firmware.localeCompare(noFecInAuto, "en", { numeric: true }) < 0)
      throw new BurstlineError("ENOTSUP", `it needs firmware ${noFecInAuto}, and the card has ${firmware}`);
  }

  private tellFec(mode: FecMode, allowsNoFec: boolean): Promise<void> {
    const { admin, device } = this.host;
    return configureFec(admin, device.card.info.port, mode === "auto" && allowsNoFec ? "auto or none" : mode);
  }

  private async look(): Promise<void> {
    const { host, last } = this;
    const status = await this.status();
    this.last = status;
    if (status.hot && !last.hot) log.warning(`${host.name}: the card is too hot. Check the fans and the air flow`);
    if (last.hot && !status.hot) log.notice(`${host.name}: the card has cooled down`);
    if (last.hasMedia || !status.hasMedia) return;
    // Another module may have other abilities.
    await this.tellFec(this.fec, this.allowsNoFec);
    await host.device.configurePhy();
  }
}

/** The same setting as `requested_fec`, for the port's API. */
export function fecOf(link: LinkSettings): Fec {
  const { admin, device } = link.host;
  return {
    capabilities: () => device.operate(() => readFecCapabilities(admin)),
    async mode() {
      const { up, fec } = await device.operate(() => link.status());
      return DPDK_NAMES[up ? fec : link.fec];
    },
    set: (mode) =>
      device.operate(() =>
        link.setFec(FEC_MODES.find((each) => DPDK_NAMES[each] === mode) ?? "auto", link.allowsNoFec),
      ),
  };
}

const fecMode = custom({
  expects: "auto, fc, rs or none",
  parse(text) {
    const name = text.trim().toLowerCase();
    return FEC_MODES.find((mode) => name === mode || name === FEC_NAMES[mode].toLowerCase());
  },
});

const sysctl = sysctlsOn<LinkSettings>();

export const link = defineFeature({
  basic: true,
  create: (host) => new LinkSettings(host),
  sysctls: {
    current_speed: sysctl({
      help: "The speed of the link, or Unknown while it is down",
      async get(link) {
        const { speed } = await link.status();
        return speed === 0 ? "Unknown" : speedName(speed);
      },
    }),
    link_status: sysctl({ help: "Whether the link is up, and if not, why", get: (link) => link.describe() }),
    advertise_speed: sysctl({
      help: "The speeds that the port offers to its partner, as a mask. Setting 0 offers all that it has",
      details: speedsIn(ALL_SPEEDS).map((speed) => `0x${maskOf([speed]).toString(16)} - ${speedName(speed)}`),
      type: uint({ max: ALL_SPEEDS }),
      get: async ({ host }) => maskOf(await readSpeeds(host.admin, "active")),
      set: ({ host }, mask) => host.device.changeSettings({ linkSpeeds: speedsIn(mask) }),
    }),
    requested_fec: sysctl({
      help: "The forward error correction that the port asks for. Each mode can be set by either of its names",
      details: FEC_MODES.map((mode) => `${mode} - ${FEC_NAMES[mode]}`),
      type: fecMode,
      get: ({ fec }) => FEC_NAMES[fec],
      set: (link, mode) => link.setFec(mode, link.allowsNoFec),
    }),
    negotiated_fec: sysctl({
      help: "The forward error correction that the link is using",
      get: async (link) => FEC_NAMES[(await link.status()).fec],
    }),
    allow_no_fec_modules_in_auto: sysctl({
      help: "Let Auto FEC settle on none, for a partner that has none. Not on the E830 series",
      type: bool(),
      get: ({ allowsNoFec }) => allowsNoFec,
      set(link, allowed) {
        if (allowed) link.checkNoFecInAuto();
        return link.setFec(link.fec, allowed);
      },
    }),
    link_active_on_if_down: sysctl({
      help: "Keep the link up while the port is stopped",
      type: bool(),
      get: ({ activeWhenStopped }) => activeWhenStopped,
      set(link, active) {
        link.activeWhenStopped = active;
        return link.host.device.configurePhy();
      },
    }),
  },
});
