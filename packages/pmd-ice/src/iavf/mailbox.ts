import { BurstlineError } from "@burstline/config";
import type { Link } from "@burstline/ethdev";
import { MailboxOpcode, VfRegister, VirtchnlEvent, VirtchnlOp, VirtchnlStatus } from "@burstline/ice-registers";
import { packFields, type Registers } from "@burstline/pci/kit";
import { ControlQueue, Descriptor, describe, type Message } from "../card/control-queue.ts";
import { halfAt, wordAt } from "../card/fields.ts";

const NOTHING = new Uint8Array();
const Event = { KIND: 0, SPEED: 4, UP: 8, SIZE: 16 } as const;
const NO_LINK: Link = { up: false, speed: 0, fullDuplex: true, autonegotiated: true };

export type Operation = keyof typeof VirtchnlOp;

export interface VirtchnlRequest {
  readonly operation: Operation;
  readonly data?: Uint8Array;
  /** The least that a whole answer has. */
  readonly answerSize?: number;
  /** The PF gives no reasons, so this is the likely one for a refusal. */
  readonly likelyCause?: string;
}

const operationOf = ({ descriptor }: Message): number => descriptor.readUInt32LE(Descriptor.CookieHigh);
const encodeRequest = ({ operation, data = NOTHING }: VirtchnlRequest): Message =>
  describe(MailboxOpcode.SEND_MSG_TO_PF, data, [wordAt(Descriptor.CookieHigh, VirtchnlOp[operation])]);

function decodeReply(
  { operation, answerSize = 0, likelyCause }: VirtchnlRequest,
  { descriptor, data }: Message,
): Buffer {
  const status = descriptor.readInt32LE(Descriptor.CookieLow);
  if (status === VirtchnlStatus.SUCCESS) {
    if (data.length >= answerSize) return data;
    throw new BurstlineError("EIO", `the PF's answer to ${operation} is cut short`);
  }
  const name = Object.entries(VirtchnlStatus).find(([, value]) => value === status)?.[0] ?? `status ${status}`;
  const code = status === VirtchnlStatus.ERR_NOT_SUPPORTED ? "ENOTSUP" : "EINVAL";
  throw new BurstlineError(code, `the PF refused ${operation} with ${name}${likelyCause ? `: ${likelyCause}` : ""}`);
}

/** A VF's way to the driver of its PF, which does for it all that it may not do itself. */
export class Mailbox extends ControlQueue<Registers> {
  /** These two are what the events that have been read so far say. */
  link = NO_LINK;
  vsiMapChanged = false;
  private answers: Message[] = [];

  constructor(registers: Registers) {
    super(registers, (name) => VfRegister[`VF_${name}1`]);
  }

  override enable(): void {
    this.link = NO_LINK;
    this.vsiMapChanged = false;
    super.enable();
  }

  async send(operation: Operation, data?: Uint8Array, expectations: Partial<VirtchnlRequest> = {}): Promise<Buffer> {
    return (await this.sendAll([{ ...expectations, operation, data }]))[0];
  }

  /** The PF wants room for one element more than the list has. See `virtchnl_vc_validate_vf_msg`. */
  async sendList(
    operation: Operation,
    vsi: number,
    elements: readonly Uint8Array[],
    likelyCause?: string,
  ): Promise<void> {
    const header = packFields(4, halfAt(0, vsi), halfAt(2, elements.length));
    await this.send(operation, Buffer.concat([header, ...elements, Buffer.alloc(elements[0].length)]), { likelyCause });
  }

  /** Sends them all before it waits for any answer. Each has an operation of its own. See `iavf_execute_vf_cmd`. */
  async sendAll(requests: readonly VirtchnlRequest[]): Promise<Buffer[]> {
    const answerTo = ({ operation }: VirtchnlRequest): Message | undefined =>
      this.answers.find((answer) => operationOf(answer) === VirtchnlOp[operation]);
    this.readEvents();
    this.answers = [];
    for (const request of requests) {
      const { descriptor } = await this.execute(request.operation, encodeRequest(request));
      if (descriptor[Descriptor.Result] !== 0)
        throw new BurstlineError("EIO", `the firmware did not pass ${request.operation} on to the PF`);
    }
    await this.awaitAnswer("the PF", requests[0].operation, () => {
      this.readEvents();
      return requests.every(answerTo);
    });
    return requests.map((request) => decodeReply(request, answerTo(request) as Message));
  }

  /** The only answer is the reset itself. See `iavf_vf_reset`. */
  requestReset(): void {
    this.post("RESET_VF", encodeRequest({ operation: "RESET_VF" }));
  }

  /** See `iavf_handle_virtchnl_msg`. */
  readEvents(): void {
    for (const message of this.takeMessages()) {
      if (operationOf(message) !== VirtchnlOp.EVENT) this.answers.push(message);
      else if (message.data.length >= Event.SIZE) this.note(message.data);
    }
  }

  /** A reset needs no event: it shows in the registers. See `iavf_handle_pf_event_msg`. */
  private note(event: Buffer): void {
    const kind = event.readInt32LE(Event.KIND);
    const up = event[Event.UP] !== 0;
    if (kind === VirtchnlEvent.LINK_CHANGE)
      this.link = { ...NO_LINK, up, speed: up ? event.readUInt32LE(Event.SPEED) : 0 };
    if (kind === VirtchnlEvent.DCF_VSI_MAP_UPDATE) this.vsiMapChanged = true;
  }
}
