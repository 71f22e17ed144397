import { arena, Burst, copyBytes, type Mbuf, mbuf } from "@burstline/core";
import { Register } from "@burstline/ice-registers";
import { writeEthernetCrc } from "../crc.ts";
import type { Device } from "../device.ts";
import { CRC_LENGTH, MAX_FRAME, MIN_WIRE_FRAME, QUEUES } from "../limits.ts";
import { countPortRx, countVsiRx } from "../statistics.ts";
import type { Vsi } from "../switch/vsi.ts";
import { checkChecksums } from "./checksums.ts";
import { Frame } from "./frame.ts";
import { Hasher } from "./hasher.ts";
import { parseEthernet, parsePayload } from "./parser.ts";
import { chooseQueue, DROPPED } from "./queue-choice.ts";
import { copyStripped } from "./tags.ts";

const { u8 } = arena;

const ETHERNET_HEADER = 14;

/** Takes frames from the wire, through the parser and the switch, to the queues. */
export class Receiver {
  private readonly device: Device;
  private readonly burst = new Burst(32);
  private readonly frame = new Frame();
  private readonly hasher: Hasher;
  private readonly stripped = arena.allocate(MAX_FRAME, { purpose: "a modelled card's stripped frame" });

  constructor(device: Device) {
    this.device = device;
    this.hasher = new Hasher(device.bar);
  }

  poll(): boolean {
    const { burst } = this;
    const { wire, port } = this.device;
    wire.receive(burst);
    if (burst.count === 0) return false;
    if (port.linkUp && !port.loopback) for (let index = 0; index < burst.count; index++) this.receive(burst.at(index));
    burst.free();
    return true;
  }

  /** The packet stays the caller's. */
  receive(packet: Mbuf): void {
    const { frame } = this;
    const { bar, port, pipeline, function: state } = this.device;
    const length = mbuf.length(packet);
    if (length < ETHERNET_HEADER || Math.max(length, MIN_WIRE_FRAME) + CRC_LENGTH > port.maxFrame) {
      bar.count32(length < ETHERNET_HEADER ? Register.GLPRT_RUC(0) : Register.GLPRT_ROC(0), 1);
      return;
    }
    mbuf.read(packet, 0, length, frame.data);
    // A software wire does not pad, as the MAC at the far end of a cable would have.
    if (length < MIN_WIRE_FRAME) u8.fill(0, frame.data + length, frame.data + MIN_WIRE_FRAME);
    frame.length = Math.max(length, MIN_WIRE_FRAME);
    parseEthernet(frame);
    if (pipeline.loaded) parsePayload(frame, pipeline.tunnelPorts);
    checkChecksums(frame);
    countPortRx(bar, frame.cast, frame.length);
    state.flows.route(frame, this.device);
    const { vsis } = state.switch;
    for (let index = 0; index < vsis.length; index++)
      if (state.switch.accepts(vsis[index], frame)) this.deliver(vsis[index]);
  }

  destroy(): void {
    this.burst.destroy();
    this.hasher.destroy();
    arena.free(this.frame.data);
    arena.free(this.stripped);
  }

  private deliver(vsi: Vsi): void {
    const { frame, stripped } = this;
    const { bar, pipeline, function: state } = this.device;
    this.hasher.hash(frame, vsi, pipeline.tables.hash);
    const number = chooseQueue(frame, vsi, this.device);
    if (number === DROPPED) return;
    const queue = number < QUEUES ? state.rxQueues[number] : undefined;
    if (queue !== undefined && frame.length + CRC_LENGTH > queue.maxFrame) {
      bar.count32(Register.GLPRT_ROC(0), 1);
      return;
    }
    countVsiRx(bar, vsi.number, frame.cast, frame.length);
    let length = copyStripped(frame, vsi, state.switch.doubleVlan, stripped);
    if (queue?.keepsCrc) {
      writeEthernetCrc(frame.data + frame.length, frame.data, frame.length);
      copyBytes(stripped + length, frame.data + frame.length, CRC_LENGTH);
      length += CRC_LENGTH;
    }
    if (!queue?.deliver(frame, stripped, length)) bar.count32(Register.GLV_RDPC(vsi.number), 1);
  }
}
