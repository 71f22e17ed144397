import { AdminFlag, VirtchnlOp, VirtchnlStatus } from "@burstline/ice-registers";
import { complete, Descriptor } from "../control-rings.ts";
import { demand } from "../refusal.ts";
import { DcfCommands } from "./dcf-commands.ts";
import type { Vf } from "./vf.ts";

const VSI_VALID = 0x8000;
/** Where a package's metadata has each field, and where a virtchnl_pkg_info has it. */
const Metadata = { NAME: 4, TRACK: 32 } as const;
const Info = { TRACK: 4, NAME: 8, SERIAL: 40, SIZE: 48 } as const;

/** The Device Config Function's messages. An admin command comes as its descriptor, and then any buffer. */
export class Dcf {
  private readonly vf: Vf;
  private readonly commands: DcfCommands;
  private waiting: Buffer | undefined;

  constructor(vf: Vf) {
    this.vf = vf;
    this.commands = new DcfCommands(vf.device);
  }

  takeDescriptor(descriptor: Buffer): void {
    this.waiting = undefined;
    demand(descriptor.length === Descriptor.SIZE, "EBADBUF", `a descriptor has ${Descriptor.SIZE} bytes`);
    if (descriptor.readUInt16LE(Descriptor.FLAGS) & AdminFlag.BUF) this.waiting = descriptor;
    else this.run(descriptor, Buffer.alloc(0));
  }

  takeBuffer(buffer: Buffer): void {
    const { waiting } = this;
    this.waiting = undefined;
    demand(waiting, "EINVAL", "no descriptor has come before it");
    this.vf.mailbox.send(VirtchnlOp.DCF_CMD_BUFF, VirtchnlStatus.SUCCESS, this.run(waiting, buffer));
  }

  vsiMap(): Uint8Array {
    const { host, function: state } = this.vf.device;
    const pf = state.switch.vsis[0] ?? host.ownVsi;
    const vfs = host.vfVsis.map(({ number }) => number | VSI_VALID);
    return new Uint8Array(Uint16Array.of(pf.number, vfs.length, ...vfs).buffer);
  }

  packageInfo(): Buffer {
    const { host, pipeline } = this.vf.device;
    const { metadata } = pipeline;
    demand(metadata, "ENOENT", "no package is loaded");
    const info = Buffer.alloc(Info.SIZE);
    metadata.copy(info, 0, 0, Metadata.NAME);
    metadata.copy(info, Info.NAME, Metadata.NAME, Metadata.TRACK);
    metadata.copy(info, Info.TRACK, Metadata.TRACK);
    info.writeBigUInt64LE(BigInt(`0x${host.serial}`), Info.SERIAL);
    return info;
  }

  end(): void {
    this.commands.releaseAll();
  }

  /** Answers the descriptor, and returns what is to answer the buffer. */
  private run(descriptor: Buffer, buffer: Buffer): Uint8Array {
    const answer = complete(descriptor, () => this.commands.run(descriptor, buffer));
    this.vf.mailbox.send(VirtchnlOp.DCF_CMD_DESC, VirtchnlStatus.SUCCESS, descriptor);
    return answer ?? buffer;
  }
}
