/** For each layer from the port down to the queues, the most children that one of its nodes can have. */
const NINE_LAYERS: readonly number[] = [8, 8, 8, 8, 8, 8, 8, 8, 0];
const FIVE_LAYERS: readonly number[] = [8, 64, 64, 512, 0];

/** The shape of the transmit scheduler's tree. A new one comes into force at a core reset, and lasts until power-off. */
export class Topology {
  fanOuts = NINE_LAYERS;
  /** What a driver has asked for since the last core reset. */
  private next: readonly number[] | undefined;

  get issued(): boolean {
    return this.next !== undefined;
  }

  request(balanced: boolean): void {
    this.next = balanced ? FIVE_LAYERS : NINE_LAYERS;
  }

  reset(): void {
    this.fanOuts = this.next ?? this.fanOuts;
    this.next = undefined;
  }
}
