// What the Device Config Function gets from its PF: a way to the firmware, and the facts that switch rules need.
import { BurstlineError } from "@burstline/config";
import { DeviceId } from "@burstline/ice-registers";
import type { Firmware } from "@burstline/pci";
import { accept, encodeCommand, replyOf } from "../card/admin-queue.ts";
import { Descriptor } from "../card/control-queue.ts";
import { type Family, familyOf } from "../card/families.ts";
import type { Commands } from "../card/resources.ts";
import { searchPackages } from "../ddp/files.ts";
import { type DdpPackage, parsePackage, readName, titleOf } from "../ddp/package.ts";
import { isDoubleVlanMode } from "../ddp/vlan-mode.ts";
import { DCF_ID, type Dcf } from "../flow/dcf.ts";
import type { Vf } from "./init.ts";
import type { Mailbox, VirtchnlRequest } from "./mailbox.ts";

/** A VF does not say what card it is on. The E822 and the E823 take the same part of a package. */
const E810 = familyOf(DeviceId.E810C_QSFP) as Family;
const VsiMap = { COUNT: 2, VSIS: 4, VALID: 0x8000, NUMBER: 0xfff } as const;
const PackageInfo = { TRACK: 4, NAME: 8, SERIAL: 40, SIZE: 48 } as const;
/** The first element of the switch's configuration is its physical port. */
const SwitchPort = { NUMBER: 0, FUNCTION: 4, FUNCTION_MASK: 0x7fff, BUFFER: 2048 } as const;

/**
 * The PF runs each command itself. It gets the descriptor and the buffer as two messages, and answers both. See
 * `ice_dcf_send_aq_cmd`.
 */
function throughPf(mailbox: Mailbox): Commands {
  return {
    hardware: mailbox.hardware,
    get alive() {
      return mailbox.alive;
    },
    async send(command, request = {}) {
      const sent = encodeCommand(command, request);
      const likelyCause = `it does not run ${command} for the DCF`;
      const messages: VirtchnlRequest[] = [
        { operation: "DCF_CMD_DESC", data: sent.descriptor, answerSize: Descriptor.Size, likelyCause },
      ];
      if (sent.data.length > 0) messages.push({ operation: "DCF_CMD_BUFF", data: sent.data, likelyCause });
      const [descriptor, ...answer] = await mailbox.sendAll(messages);
      return accept(command, request, replyOf({ descriptor, data: Buffer.concat(answer, sent.data.length) }));
    },
  };
}

/** Each VF's VSI, by its id. See `ice_dcf_get_vf_vsi_map`. */
export async function readVsiMap(mailbox: Mailbox): Promise<(number | undefined)[]> {
  const map = await mailbox.send("DCF_GET_VSI_MAP", undefined, { answerSize: VsiMap.VSIS });
  const count = Math.min(map.readUInt16LE(VsiMap.COUNT), (map.length - VsiMap.VSIS) >> 1);
  return Array.from({ length: count }, (_, id) => {
    const entry = map.readUInt16LE(VsiMap.VSIS + 2 * id);
    return entry & VsiMap.VALID ? entry & VsiMap.NUMBER : undefined;
  });
}

/** Rules are built from the package's tables, which cannot be read back from the card. See `ice_dcf_load_pkg`. */
async function findPackage(mailbox: Mailbox, firmware: Firmware): Promise<DdpPackage> {
  const info = await mailbox.send("DCF_GET_PKG_INFO", undefined, { answerSize: PackageInfo.SIZE });
  const active = titleOf(
    readName(Buffer.concat([info.subarray(0, PackageInfo.TRACK), info.subarray(PackageInfo.NAME)])),
  );
  const serial = info.readBigUInt64LE(PackageInfo.SERIAL).toString(16).padStart(16, "0");
  const { found, refused, paths } = await searchPackages(firmware, serial, (bytes) => {
    const ddp = parsePackage(bytes, E810);
    if (titleOf(ddp) !== active) throw new BurstlineError("EINVAL", `it is ${titleOf(ddp)}`);
    return ddp;
  });
  if (found) return found;
  const problem = `the DCF needs the file of the PF's DDP package (${active}) at ${paths.join(", ")}`;
  throw new BurstlineError("ENOENT", [problem, ...refused].join("; "));
}

export interface DcfInfo extends Dcf {
  readonly vsis: readonly (number | undefined)[];
}

/** See `ice_dcf_init_parent_adapter`. */
export async function discoverDcf({ mailbox, vsi }: Vf, firmware: Firmware): Promise<DcfInfo> {
  const admin = throughPf(mailbox);
  const vsis = await readVsiMap(mailbox);
  const ddp = await findPackage(mailbox, firmware);
  const doubleVlan = await isDoubleVlanMode(admin);
  const { data } = await admin.send("GET_SW_CFG", { data: SwitchPort.BUFFER });
  const pf = data.readUInt16LE(SwitchPort.FUNCTION) & SwitchPort.FUNCTION_MASK;
  // The id that a VF is given for its own VSI need not be the card's number.
  return {
    admin,
    ddp,
    doubleVlan,
    pf,
    port: data[SwitchPort.NUMBER],
    vsis,
    vsiOfVf: (id) => vsis[id] ?? (id === DCF_ID ? vsi : undefined),
  };
}
