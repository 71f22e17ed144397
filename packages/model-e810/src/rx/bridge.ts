import { Cast } from "@burstline/model-kit";
import type { Filter } from "../flow/filter.ts";
import { type Frame, NO_FLOW_ID } from "../frame/frame.ts";
import { NO_ACTION } from "../frame/switch-action.ts";
import { VFS } from "../limits.ts";
import { countVsiDrop } from "../statistics.ts";
import type { Vsi } from "../switch/vsi.ts";
import { isAddressAt } from "../vf/filters.ts";
import type { SriovDevice } from "../vf/sriov-device.ts";
import type { Vf } from "../vf/vf.ts";
import { Hasher } from "./hasher.ts";
import type { Receiver } from "./receiver.ts";

/**
 * Switches frames among the wire, the PF and the VFs. A unicast frame that a function sends goes to the function with
 * that address, or else to the wire: being promiscuous does not bring it.
 */
export class Bridge {
  private readonly device: SriovDevice;
  private readonly frame: Frame;
  private readonly receiver: Receiver;
  private readonly hasher: Hasher;
  /** By id, whether each VF has sent the frame or takes it. */
  private readonly involved = new Uint8Array(VFS);
  private byAddressOnly = false;
  private hasOwner = false;

  constructor(device: SriovDevice, frame: Frame, receiver: Receiver) {
    this.device = device;
    this.frame = frame;
    this.receiver = receiver;
    this.hasher = new Hasher(device.bar);
  }

  /** With no sender, the frame is from the wire. True if a sender's frame has ended inside the card. */
  distribute(sender: Vsi | undefined): boolean {
    const { involved } = this;
    const { host } = this.device;
    const { vfs } = host;
    if (sender === undefined && host.subscriptions.any && this.deliverToSubscriber()) return false;
    this.byAddressOnly = sender !== undefined && this.frame.cast === Cast.UNICAST;
    this.hasOwner = false;
    const pfInvolved = this.offerToPf(sender) || (sender !== undefined && host.vfOf(sender) === undefined);
    involved.fill(0);
    for (let index = 0; index < vfs.length; index++)
      involved[vfs[index].id] = Number(vfs[index].vsi === sender || this.vfTakes(vfs[index]));
    for (let index = 0; index < vfs.length; index++) {
      const vf = vfs[index];
      const { mirrors } = vf.policy;
      const mirrored = mirrors === "pf" ? pfInvolved : mirrors !== undefined && involved[mirrors] !== 0;
      if (vf.vsi !== sender && (mirrored || involved[vf.id] !== 0)) this.deliver(vf);
    }
    return this.hasOwner;
  }

  destroy(): void {
    this.hasher.destroy();
  }

  /** True if the PF takes it. */
  private offerToPf(sender: Vsi | undefined): boolean {
    const { frame } = this;
    const { switch: rules } = this.device.function;
    if (rules.vsis.length === 0) return this.hostTakes();
    let taken = false;
    for (let index = 0; index < rules.vsis.length; index++) {
      const vsi = rules.vsis[index];
      if (vsi === sender || (this.byAddressOnly && !this.claims(rules.isAddressedTo(vsi, frame)))) continue;
      if (!rules.accepts(vsi, frame)) continue;
      this.receiver.deliver(vsi);
      taken = true;
    }
    return taken;
  }

  /** With no driver on the PF, its frames go to a kernel that does nothing with them. */
  private hostTakes(): boolean {
    const { frame, device } = this;
    const addressed = this.claims(isAddressAt(device.port.address, frame.data));
    const wanted = addressed || frame.cast === Cast.BROADCAST;
    return device.function.switch.accepts(device.host.ownVsi, frame, wanted);
  }

  private vfTakes({ vsi, filters }: Vf): boolean {
    const { frame } = this;
    const { switch: rules } = this.device.function;
    if (this.byAddressOnly && !this.claims(filters.hasAddressAt(frame.data) || rules.isAddressedTo(vsi, frame)))
      return false;
    if (frame.action === NO_ACTION && !filters.acceptsVlanOf(frame, rules.admitsVlanOf(frame, vsi))) return false;
    return rules.accepts(vsi, frame, filters.acceptsAddressOf(frame));
  }

  private claims(addressed: boolean): boolean {
    if (addressed && this.byAddressOnly) this.hasOwner = true;
    return addressed;
  }

  /** True if a VF has subscribed to a frame that has come for the PF. */
  private deliverToSubscriber(): boolean {
    const { frame, device } = this;
    const isPfs = frame.action === NO_ACTION && isAddressAt(device.port.address, frame.data);
    const subscription = isPfs ? device.host.subscriptions.find(frame) : undefined;
    if (subscription !== undefined) this.deliver(subscription.vf, subscription.filter);
    return subscription !== undefined;
  }

  /** As for the PF, the flow director has the last word on the queue, the switch the next, and then RSS. */
  private deliver({ vsi, session }: Vf, switched?: Filter): void {
    const { frame } = this;
    const { bar, dcb } = this.device;
    if (session === undefined) return;
    const { hashing, director, queues } = session;
    this.hasher.hashWords(frame, hashing.wordsFor(frame), vsi.rssKey, hashing.xor);
    const filter = director.filterFor(frame);
    frame.flowId = NO_FLOW_ID;
    filter?.note(frame, bar);
    if (filter?.drops) {
      countVsiDrop(bar, vsi.number, frame);
      return;
    }
    const chooser = filter?.steers ? filter : switched;
    let queue = frame.hashed ? vsi.rssTable[frame.hash & (vsi.rssTable.length - 1)] : 0;
    if (dcb.classes !== 1) queue = vsi.shaping.receiveQueue(dcb.classOf[dcb.priorityOf(frame)], queue);
    if (chooser?.steers) queue = chooser.firstQueue + (frame.hash & (chooser.queueCount - 1));
    this.receiver.enqueue(vsi, queues.rx[queue]);
  }
}
