// The least that a bonding driver can be: whole bursts go to the members in turn.
import { defineArgs } from "@burstline/config";
import { followRecipe } from "@burstline/core";
import { defineDriver, TxStatus } from "@burstline/ethdev";
import { CompositeDevice, Member } from "@burstline/ethdev/kit";

export async function spreadingTx(recipes) {
  const queues = await Promise.all(recipes.map((recipe) => followRecipe(recipe)));
  let turn = 0;
  return { transmit: (burst) => queues[turn++ % queues.length]?.transmit(burst) ?? TxStatus.Gone };
}

class Bond extends CompositeDevice {
  members = [];
  failures = [];

  get extras() {
    return this;
  }

  get transmitters() {
    return this.present.filter(({ port }) => port.link.up);
  }

  /** This name, like `visible`, is the driver's own, and the kit must not take it. */
  admit(port) {
    const member = Object.assign(new Member(port.name), { visible: true });
    this.members.push(member);
    return member;
  }

  async add(port) {
    const member = this.admit(port);
    await this.join(member, port).catch((error) => {
      this.onLeft(member);
      throw error;
    });
  }

  drop(port) {
    return this.leave(this.members.find((member) => member.port === port));
  }

  onLeft(member) {
    this.members = this.members.filter((other) => other !== member);
  }

  onFailed(_, error) {
    this.failures.push(error.message);
  }

  /** The members keep their own addresses. */
  settingsFor(_, { macAddress, ...others }) {
    return others;
  }

  txQueue({ id }, use) {
    const args = this.transmitters.map(({ port }) => port.txQueue(id, use));
    return { module: import.meta.url, export: "spreadingTx", args };
  }
}

export const bondDriver = defineDriver({ name: "net_bond", args: defineArgs({}), probe: (probe) => new Bond(probe) });
