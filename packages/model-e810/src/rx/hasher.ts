import { arena, toeplitzHash } from "@burstline/core";
import { Field, Register } from "@burstline/ice-registers";
import type { Bar } from "@burstline/model-kit";
import type { Frame } from "../frame/frame.ts";
import type { HashWord } from "../frame/protocols.ts";
import { NO_PROFILE, NO_PROTOCOL, type ProfileTables } from "../package/profile-tables.ts";
import { BLOCKS } from "../package/sections.ts";
import type { Vsi } from "../switch/vsi.ts";

const { u8, view } = arena;

const Scheme = { TOEPLITZ: 0, SYMMETRIC: 1, XOR: 2, JENKINS: 3 } as const;
const VECTOR_WORDS = BLOCKS.hash.words;
const INPUT_SIZE = 2 * VECTOR_WORDS;
const KEY_SPACE = 64;
const PAIRED = 0x80;
const PARTNER = 0x1f;

const wordOf = ({ protocol, offset, mask }: HashWord, frame: Frame): number =>
  Math.max(0, frame.word(protocol, offset)) & mask;

/** Works out the RSS hash, from the words that a packet's profile names. */
export class Hasher {
  private readonly bar: Bar;
  private readonly key = arena.allocate(KEY_SPACE + INPUT_SIZE, { purpose: "a modelled card's hash" });
  private readonly input = this.key + KEY_SPACE;
  private readonly words = new Uint16Array(PARTNER + 1);

  constructor(bar: Bar) {
    this.bar = bar;
  }

  hash(frame: Frame, vsi: Vsi, tables: ProfileTables): void {
    const profile = tables.profileFor(vsi.number, frame);
    const control = this.bar.read(Register.VSIQF_HASH_CTL(vsi.number));
    const scheme = (control & Field.VSIQF_HASH_CTL_HASH_SCHEME_M) >> Field.VSIQF_HASH_CTL_HASH_SCHEME_S;
    const count = profile === NO_PROFILE || scheme === Scheme.JENKINS ? 0 : this.extract(frame, tables, profile);
    frame.hashed = count > 0;
    frame.hash = 0;
    if (count === 0) return;
    this.applyMasks(profile);
    // The vector's last word is the first that is hashed.
    for (let position = 0; position < count; position++) {
      const index = VECTOR_WORDS - 1 - position;
      const partner = scheme === Scheme.SYMMETRIC ? this.partnerOf(profile, index) : 0;
      view.setUint16(this.input + 2 * position, this.words[index] ^ partner);
    }
    this.hashInput(frame, count, vsi.rssKey, scheme === Scheme.XOR);
  }

  /** For a VSI whose profiles are not in the package's tables. At most 24 words. */
  hashWords(frame: Frame, words: readonly HashWord[], key: Uint8Array, xor = false): void {
    frame.hashed = words.length > 0;
    frame.hash = 0;
    for (let position = 0; position < words.length; position++) {
      const { partner } = words[position];
      const folded = partner === undefined ? 0 : wordOf(words[partner], frame);
      view.setUint16(this.input + 2 * position, wordOf(words[position], frame) ^ folded);
    }
    if (frame.hashed) this.hashInput(frame, words.length, key, xor);
  }

  destroy(): void {
    arena.free(this.key);
  }

  private hashInput(frame: Frame, count: number, key: Uint8Array, xor: boolean): void {
    if (xor) {
      for (let at = 0; at < count; at++) frame.hash ^= view.getUint16(this.input + 2 * at) << (at & 1 ? 0 : 16);
    } else {
      u8.set(key, this.key);
      frame.hash = toeplitzHash(this.key, this.input, 2 * count);
    }
  }

  /** Returns how many words there are to hash. */
  private extract(frame: Frame, tables: ProfileTables, profile: number): number {
    let count = 0;
    for (let index = VECTOR_WORDS - 1; index >= 0; index--) {
      const protocol = tables.protocolAt(profile, index);
      if (protocol !== NO_PROTOCOL && protocol !== 0) count = VECTOR_WORDS - index;
      this.words[index] = tables.extract(frame, profile, index);
    }
    return count;
  }

  private applyMasks(profile: number): void {
    for (let chosen = this.bar.read(Register.GLQF_HMASK_SEL(profile)); chosen !== 0; chosen &= chosen - 1) {
      const mask = this.bar.read(Register.GLQF_HMASK(31 - Math.clz32(chosen & -chosen)));
      this.words[mask & Field.GLQF_HMASK_MSK_INDEX_M] &= mask >> Field.GLQF_HMASK_MASK_S;
    }
  }

  /** GLQF_HSYMM has a byte for each word, which can name another word to fold into it. */
  private partnerOf(profile: number, index: number): number {
    const entry = this.bar.read(Register.GLQF_HSYMM(profile, index >> 2)) >> (8 * (index & 3));
    return entry & PAIRED ? this.words[entry & PARTNER] : 0;
  }
}
