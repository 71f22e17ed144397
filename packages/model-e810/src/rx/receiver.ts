import { arena, Burst, copyBytes, type Mbuf, mbuf } from "@burstline/core";
import { Register } from "@burstline/ice-registers";
import {
  CRC_LENGTH,
  drainWire,
  ETHERNET_HEADER,
  MAC_CONTROL,
  MIN_WIRE_FRAME,
  pad,
  writeEthernetCrc,
} from "@burstline/model-kit";
import { ABSENT, Frame } from "../frame/frame.ts";
import { Protocol } from "../frame/protocols.ts";
import { drops, loopsBack, NO_ACTION, reachesWire } from "../frame/switch-action.ts";
import { MAX_TAGGED_FRAME, QUEUES } from "../limits.ts";
import { LLDP_ETHERTYPE } from "../lldp/lldpdu.ts";
import { checkChecksums } from "../parser/checksums.ts";
import { parseEthernet, parsePayload } from "../parser/parser.ts";
import type { RxQueue } from "../queues/rx-queue.ts";
import { countPortRx, countVsiRx } from "../statistics.ts";
import { MirrorType } from "../switch/mirrors.ts";
import type { Vsi } from "../switch/vsi.ts";
import type { SriovDevice } from "../vf/sriov-device.ts";
import { Backlog } from "./backlog.ts";
import { Bridge } from "./bridge.ts";
import { Hasher } from "./hasher.ts";
import { chooseQueue, countSwitchDrop, DROPPED } from "./queue-choice.ts";
import { copyStripped } from "./tags.ts";

const { u8 } = arena;

/** Takes frames from the wire, through the parser and the switch, to the queues. */
export class Receiver {
  private readonly device: SriovDevice;
  private readonly burst = new Burst(32);
  private readonly frame = new Frame();
  private readonly hasher: Hasher;
  private readonly bridge: Bridge;
  private readonly backlog: Backlog;
  private readonly stripped = arena.allocate(MAX_TAGGED_FRAME + CRC_LENGTH, {
    purpose: "a modelled card's stripped frame",
  });

  constructor(device: SriovDevice) {
    this.device = device;
    this.backlog = new Backlog(device, this.frame, this);
    this.hasher = new Hasher(device.bar);
    this.bridge = new Bridge(device, this.frame, this);
  }

  poll(): boolean {
    const { wire, port } = this.device;
    const released = this.backlog.poll();
    return drainWire(this.burst, port, wire, this) || released;
  }

  /** The packet stays the caller's. */
  receive(packet: Mbuf): void {
    const { frame } = this;
    const { bar, port, host, lldp, pauses, function: state } = this.device;
    const length = mbuf.length(packet);
    if (length < ETHERNET_HEADER || Math.max(length, MIN_WIRE_FRAME) + CRC_LENGTH > port.maxFrame) {
      bar.count32(length < ETHERNET_HEADER ? Register.GLPRT_RUC(0) : Register.GLPRT_ROC(0), 1);
      return;
    }
    mbuf.read(packet, 0, length, frame.data);
    // A software wire does not pad, as the MAC at the far end of a cable would have.
    this.parse(pad(frame.data, length));
    const untagged = frame.offsetOf(Protocol.FIRST_TAG) === ABSENT;
    if (frame.etherType === MAC_CONTROL && untagged && pauses.take(frame.data, packet)) return;
    countPortRx(bar, frame.cast, frame.length);
    if (frame.etherType === LLDP_ETHERTYPE && lldp.running && untagged) {
      lldp.receive(Buffer.from(u8.subarray(frame.data, frame.data + frame.length)));
      return;
    }
    state.flows.route(frame, this.device);
    if (drops(frame.action)) countSwitchDrop(frame, this.device);
    if (host.hasVfs) {
      this.bridge.distribute(undefined);
      return;
    }
    const { vsis } = state.switch;
    for (let index = 0; index < vsis.length; index++)
      if (state.switch.accepts(vsis[index], frame)) this.deliver(vsis[index]);
  }

  /** Gives a frame that one function sends to the others that want it. True if it is not for the wire as well. */
  keepsInside(data: number, length: number, sender: Vsi): boolean {
    copyBytes(this.frame.data, data, length);
    this.parse(length);
    const { frame, device } = this;
    const { custom } = device.function.flows;
    frame.markSent();
    if (custom.forSent > 0) frame.action = custom.actionFor(frame, device.pipeline);
    if (frame.action === NO_ACTION)
      return device.hasVfs && device.host.admin.switchesLocally && this.bridge.distribute(sender);
    if (loopsBack(frame.action)) this.bridge.distribute(undefined);
    return !reachesWire(frame.action);
  }

  destroy(): void {
    this.burst.destroy();
    this.hasher.destroy();
    this.bridge.destroy();
    this.backlog.destroy();
    arena.free(this.frame.data);
    arena.free(this.stripped);
  }

  /** To one of the PF's VSIs. */
  deliver(vsi: Vsi): void {
    const { frame, device } = this;
    this.hasher.hash(frame, vsi, device.pipeline.tables.hash);
    const { dcb } = device;
    const priority = dcb.classes === 1 && dcb.pfc === 0 ? 0 : dcb.priorityOf(frame);
    const number = chooseQueue(frame, vsi, dcb.classOf[priority], device);
    if (number !== DROPPED) {
      const queue = number < QUEUES ? device.function.rxQueues[number] : undefined;
      if (queue === undefined || !this.backlog.takes(vsi, number, queue, priority)) this.enqueue(vsi, queue);
    }
    this.mirror(vsi, MirrorType.INGRESS);
  }

  /** Copies a frame that a VSI sends to those that mirror it. */
  mirrorSent(data: number, length: number, sender: Vsi): void {
    if (this.device.function.switch.mirrors.rules.length === 0) return;
    copyBytes(this.frame.data, data, length);
    this.parse(length);
    this.mirror(sender, MirrorType.EGRESS);
  }

  enqueue(vsi: Vsi, queue: RxQueue | undefined): void {
    const { frame, stripped } = this;
    const { bar } = this.device;
    if (queue !== undefined && frame.length + CRC_LENGTH > queue.maxFrame) {
      bar.count32(Register.GLPRT_ROC(0), 1);
      return;
    }
    countVsiRx(bar, vsi.number, frame.cast, frame.length);
    let length = copyStripped(frame, vsi, stripped);
    if (queue?.keepsCrc) {
      writeEthernetCrc(frame.data + frame.length, frame.data, frame.length);
      copyBytes(stripped + length, frame.data + frame.length, CRC_LENGTH);
      length += CRC_LENGTH;
    }
    if (!queue?.deliver(frame, stripped, length)) bar.count32(Register.GLV_RDPC(vsi.number), 1);
  }

  private mirror(source: Vsi, wanted: number): void {
    const {
      rxQueues,
      switch: { mirrors },
    } = this.device.function;
    for (let index = 0; index < mirrors.rules.length; index++) {
      const { type, sources, destination } = mirrors.rules[index];
      if (type === wanted && sources.has(source)) this.enqueue(destination, rxQueues[destination.queues[0]]);
    }
  }

  /** The bytes are in the frame already. */
  parse(length: number): void {
    const { frame } = this;
    const { pipeline } = this.device;
    frame.length = length;
    frame.doubleVlan = pipeline.vlanMode.double;
    parseEthernet(frame);
    if (pipeline.loaded) parsePayload(frame, pipeline);
    checkChecksums(frame);
  }
}
