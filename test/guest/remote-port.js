import { createInterface } from "node:readline";
import { fileURLToPath } from "node:url";

const AGENT = fileURLToPath(new URL("./agent.js", import.meta.url));

/** The calls of agent.js, one at a time, in one process for all of a file's tests. */
export class RemotePort {
  #program;
  #lines;

  constructor(guest) {
    this.#program = guest.start(`exec ${process.execPath} ${AGENT}`).share();
    this.#lines = createInterface({ input: this.#program.child.stdout })[Symbol.asyncIterator]();
  }

  /** Its end of the connection would otherwise outlive the guest. */
  end() {
    this.#program.child.kill();
  }

  /** All that it has printed, with its log. */
  get output() {
    return this.#program.output;
  }

  async call(call, ...args) {
    this.#program.child.stdin.write(`${JSON.stringify({ call, args })}\n`);
    for (;;) {
      const { value: line, done } = await this.#lines.next();
      if (done) throw new Error(this.#program.output.slice(-2000));
      if (!line.startsWith("{")) continue;
      const { result, error } = JSON.parse(line);
      if (error) throw new Error(error);
      return result;
    }
  }
}
