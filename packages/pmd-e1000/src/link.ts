// The copper link, which the PHY negotiates and the MAC follows.
import { BurstlineError } from "@burstline/config";
import type { Link } from "@burstline/ethdev";
import type { Card } from "./card.ts";
import { Ctrl, Mdic, Register, Status } from "./registers.ts";

/** Register 0 of any PHY, in IEEE 802.3 clause 22. */
enum PhyControl {
  REGISTER = 0,
  RESTART_AUTONEG = 1 << 9,
  POWER_DOWN = 1 << 11,
  AUTONEG = 1 << 12,
}

const MDIO_SW_OWNERSHIP = 1 << 5;
/** By STATUS.SPEED. */
const SPEEDS = [10, 100, 1000, 1000];

/** See `e1000_setup_copper_link_82540`. */
export async function setUpLink(card: Card): Promise<void> {
  card.update(Register.CTRL, Ctrl.SLU | Ctrl.FRCSPD | Ctrl.FRCDPX, Ctrl.SLU);
  await withPhy(card, async () => {
    // Other drivers leave the PHY switched off. One that negotiates already is left alone, and keeps its link.
    const control = await askPhy(card, Mdic.OP_READ, PhyControl.REGISTER);
    const wanted = (control & ~PhyControl.POWER_DOWN) | PhyControl.AUTONEG;
    if (wanted !== control) await askPhy(card, Mdic.OP_WRITE, PhyControl.REGISTER, wanted | PhyControl.RESTART_AUTONEG);
  });
}

export function readLink(card: Card): Link {
  const status = card.read(Register.STATUS);
  const up = (status & Status.LU) !== 0;
  const speed = up ? SPEEDS[(status >> Status.SPEED_SHIFT) & 3] : 0;
  return { up, speed, fullDuplex: (status & Status.FD) !== 0, autonegotiated: true };
}

/** The 82574 shares its PHY with its firmware. See `e1000_get_hw_semaphore_82573`. */
async function withPhy(card: Card, work: () => Promise<void>): Promise<void> {
  if (!card.controller.is82574) return work();
  try {
    await card.waitFor("its firmware to leave the PHY", 1000, () => {
      card.setBits(Register.EXTCNF_CTRL, MDIO_SW_OWNERSHIP);
      return card.has(Register.EXTCNF_CTRL, MDIO_SW_OWNERSHIP);
    });
    await work();
  } finally {
    card.setBits(Register.EXTCNF_CTRL, MDIO_SW_OWNERSHIP, false);
  }
}

/** See `e1000_read_phy_reg_mdic`. */
async function askPhy(card: Card, operation: Mdic, register: number, value = 0): Promise<number> {
  card.write(Register.MDIC, operation | Mdic.INTERNAL_PHY | (register << Mdic.REGISTER_SHIFT) | value);
  await card.waitFor("the PHY", 1000, () => card.has(Register.MDIC, Mdic.READY));
  if (card.has(Register.MDIC, Mdic.ERROR)) throw new BurstlineError("EIO", `the PHY has no register ${register}`);
  return card.read(Register.MDIC) & 0xffff;
}
