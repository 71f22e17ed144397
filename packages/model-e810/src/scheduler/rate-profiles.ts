// The firmware's rate-limit profiles. Each layer has its own, of each type.
import { demand } from "../refusal.ts";
import { RateLimit } from "./rate-limit.ts";

/** The scheduler's clock, and how GLGEN_CLKSTAT_SRC names it. */
export const CLOCK = { HERTZ: 446_428_571, SOURCE: 2 } as const;
/** The real number is in the NVM, which is not at hand. */
export const PROFILES_OF_A_KIND = 512;
const ProfileType = { CIR: 0, EIR: 1, SHARED: 2 } as const;
/** An `ice_aqc_rl_profile_elem`. */
export const Profile = { LEVEL: 0, FLAGS: 1, ID: 2, BURST: 4, MULTIPLY: 6, WAKE_UP: 8, ENCODE: 10, SIZE: 12 } as const;

const TYPE = 0x3;
const CYCLES_OF_A_TICK = 32;
const BURST_IN_KILOBYTES = 1 << 11;
const WHOLE_CYCLES = 1 << 15;
const CYCLE_FRACTIONS = 512;
const WAKE_UP_TOLERANCE = 0.1;

export class RateProfile {
  readonly element: Buffer;
  /** How many nodes have it. */
  users = 0;
  private readonly rate: number;
  private readonly burst: number;
  private readonly sharedBucket: RateLimit | undefined;

  /** Every 2^encode ticks a bucket gets `multiply` bytes. The wake-up is the same rate, as cycles for each byte. */
  constructor(element: Buffer) {
    const [burst, multiply, wakeUp, encode] = [Profile.BURST, Profile.MULTIPLY, Profile.WAKE_UP, Profile.ENCODE].map(
      (at) => element.readUInt16LE(at),
    );
    this.element = Buffer.from(element);
    this.rate = (multiply * CLOCK.HERTZ) / (CYCLES_OF_A_TICK * 2 ** encode);
    this.burst = (burst % BURST_IN_KILOBYTES) * (burst & BURST_IN_KILOBYTES ? 1024 : 64);
    const cycles = wakeUp & WHOLE_CYCLES ? wakeUp - WHOLE_CYCLES : wakeUp / CYCLE_FRACTIONS;
    demand(this.burst > 0, "EINVAL", "a profile needs a burst size");
    const agrees = Math.abs((cycles * this.rate) / CLOCK.HERTZ - 1) <= WAKE_UP_TOLERANCE;
    demand(agrees, "EINVAL", "the profile's wake-up is not that of its rate");
    const isShared = (element[Profile.FLAGS] & TYPE) === ProfileType.SHARED;
    this.sharedBucket = isShared ? new RateLimit(this.rate, this.burst) : undefined;
  }

  /** For a node that takes the profile. */
  bucket(): RateLimit {
    return this.sharedBucket ?? new RateLimit(this.rate, this.burst);
  }
}

export class RateProfiles {
  private readonly layers: number;
  private readonly all = new Map<string, RateProfile>();

  constructor(layers: number) {
    this.layers = layers;
  }

  /** Writes the new profile's id into the element. Id 0 stands for no limit. */
  add(element: Buffer): void {
    const [layer, type] = this.kindOf(element);
    let id = 1;
    while (this.find(layer, type, id)) id++;
    demand(id <= PROFILES_OF_A_KIND, "ENOSPC", `layer ${layer} has room for no more profiles of that type`);
    element.writeUInt16LE(id, Profile.ID);
    this.all.set(`${layer} ${type} ${id}`, new RateProfile(element));
  }

  find(layer: number, type: number, id: number): RateProfile | undefined {
    return this.all.get(`${layer} ${type} ${id}`);
  }

  namedBy(element: Buffer): RateProfile | undefined {
    return this.find(...this.kindOf(element), element.readUInt16LE(Profile.ID));
  }

  remove(element: Buffer): void {
    const profile = this.namedBy(element);
    demand(profile, "ENOENT", "there is no such profile");
    demand(profile.users === 0, "EBUSY", "a node has that profile");
    this.all.delete(`${this.kindOf(element).join(" ")} ${element.readUInt16LE(Profile.ID)}`);
  }

  /** Levels count from 1, and layers from 0. */
  private kindOf(element: Buffer): [layer: number, type: number] {
    const [layer, type] = [element[Profile.LEVEL] - 1, element[Profile.FLAGS] & TYPE];
    demand(layer >= 0 && layer < this.layers, "EINVAL", `the levels are 1 to ${this.layers}`);
    demand(type <= ProfileType.SHARED, "EINVAL", "there is no such type of profile");
    return [layer, type];
  }
}
