import { createInterface } from "node:readline";
import { fileURLToPath } from "node:url";

const AGENT = fileURLToPath(new URL("./agent.js", import.meta.url));

/** The calls of agent.js, one at a time, in a process that lasts as long as its guest. */
export class RemotePort {
  /** What answers the contract's requests to the far end of the wire. */
  farEnd = {};
  #program;
  #pending;

  constructor(guest) {
    this.#program = guest.start(`exec ${process.execPath} ${AGENT}`).share();
    createInterface({ input: this.#program.child.stdout }).on("line", (line) => {
      if (line.startsWith("{")) this.#take(JSON.parse(line)).catch((error) => this.#pending.reject(error));
    });
    this.#program.exited.then(() => this.#pending?.reject(new Error(this.#program.output.slice(-2000))));
  }

  call(call, ...args) {
    this.#send({ call, args });
    return new Promise((resolve, reject) => {
      this.#pending = { resolve, reject };
    });
  }

  async #take({ request, args, result, error }) {
    if (request) this.#send({ answer: await this.farEnd[request](...args) });
    else if (error) throw new Error(error);
    else this.#pending.resolve(result);
  }

  #send(message) {
    this.#program.child.stdin.write(`${JSON.stringify(message)}\n`);
  }
}
