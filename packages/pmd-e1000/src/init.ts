// From any state to a card that has its link, and no rings. See `em_hw_init`.
import { setTimeout as sleep } from "node:timers/promises";
import { type MacAddress, macFromBytes } from "@burstline/config";
import { EtherType } from "@burstline/core";
import type { Card } from "./card.ts";
import { setUpLink } from "./link.ts";
import { Cause, Ctrl, Register, Status } from "./registers.ts";

/** How long the card may go on with DMA that it had begun. See `e1000_reset_hw_82540`. */
export const DMA_SETTLE_MS = 10;
/** The registers do not answer at once after a reset, and the EEPROM is then read into them. */
const RESET_MS = 5;
const EECD_AUTO_RD = 1 << 9;
const EERD_START = 1;

export async function initialize(card: Card): Promise<void> {
  await reset(card);
  if (card.controller.is82574) setRequiredBits(card);
  card.write(Register.VET, EtherType.VLAN);
  await setUpLink(card);
  card.initialized = true;
}

/** Ends all DMA. See `e1000_reset_hw_82540` and `e1000_reset_hw_82571`. */
export async function reset(card: Card): Promise<void> {
  const { is82574 } = card.controller;
  card.initialized = false;

  // 1. Silence the card, and let it finish what it has on the bus.
  card.write(Register.IMC, Cause.ALL);
  card.write(Register.RCTL, 0);
  card.write(Register.TCTL, 0);
  if (is82574) await stopMastering(card);
  card.flush();
  await sleep(DMA_SETTLE_MS);

  // 2. Reset the MAC, which then divides its buffer as PBA says. The PHY keeps its state, and so its link.
  card.write(Register.PBA, card.controller.rxKilobytes);
  card.write(Register.CTRL, card.read(Register.CTRL) | Ctrl.RST);
  await sleep(RESET_MS);
  await card.waitFor("the reset", 1000, () => !card.has(Register.CTRL, Ctrl.RST));
  if (is82574) await card.waitFor("the EEPROM to be read", 1000, () => card.has(Register.EECD, EECD_AUTO_RD));

  // 3. Mask the interrupts again, and clear their causes.
  card.write(Register.IMC, Cause.ALL);
  card.write(Register.ICR, Cause.ALL);
  if (is82574) card.setBits(Register.CTRL, Ctrl.GIO_MASTER_DISABLE, false);
}

/** A reset in the middle of a request can hang a PCI Express bus. See `e1000_disable_pcie_master_generic`. */
async function stopMastering(card: Card): Promise<void> {
  card.setBits(Register.CTRL, Ctrl.GIO_MASTER_DISABLE);
  const isQuiet = (): boolean => !card.has(Register.STATUS, Status.GIO_MASTER_ENABLE);
  // Like Intel's driver, go on with the reset even if it never says so.
  await card.waitFor("its last request on the bus", 80, isQuiet).catch(() => {});
}

/** Bits that have no names, and that the 82574 needs. See `e1000_initialize_hw_bits_82571`. */
function setRequiredBits(card: Card): void {
  card.setBits(Register.TXDCTL, 1 << 22);
  card.update(Register.TARC, 0x1f << 26, 1 << 26);
  card.setBits(Register.CTRL, 1 << 29, false);
  card.update(Register.CTRL_EXT, 3 << 22, 1 << 22);
  card.setBits(Register.GCR, 1 << 22);
  card.setBits(Register.GCR2, 1);
}

/** The first three words of the EEPROM. See `e1000_read_nvm_eerd`. */
export async function readPermanentAddress(card: Card): Promise<MacAddress> {
  const [addressShift, done] = card.controller.is82574 ? [2, 1 << 1] : [8, 1 << 4];
  const words = new Uint16Array(3);
  for (const index of words.keys()) {
    card.write(Register.EERD, (index << addressShift) | EERD_START);
    await card.waitFor("the EEPROM", 1000, () => card.has(Register.EERD, done));
    words[index] = card.read(Register.EERD) >>> 16;
  }
  return macFromBytes(new Uint8Array(words.buffer));
}
