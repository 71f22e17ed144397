// relay.js QEMU-PID ADDRESS PORT FOLDER COMMAND…: runs a command in a guest, with this process's input, output and exit
// status.
import { existsSync } from "node:fs";
import { connect } from "node:net";

const [qemu, host, port, folder, ...command] = process.argv.slice(2);
// The guest reads one line, so a newline has to come from a variable.
const quoted = (word) => `'${word.replaceAll("'", "'\\''").replaceAll("\n", `'"$newline"'`)}'`;
const environment = [`PATH=${process.env.PATH}:/run/busybox`, "HOME=/root"];
const words = ["/usr/bin/env", "-i", ...environment, ...command].map(quoted).join(" ");

const guest = connect({ host, port: Number(port), noDelay: true });
guest.write(`newline=$(printf '\\n.'); newline=\${newline%.}; cd ${quoted(folder)} && exec ${words}\n`);
process.stdin.pipe(guest);
// A guest that has ended closes no connection.
setInterval(() => existsSync(`/proc/${qemu}`) || guest.destroy(new Error("QEMU has ended")), 500).unref();

/** The status comes last, after a zero byte, so whatever may be it is held back. */
let held = "";
guest.setEncoding("latin1").on("data", (text) => {
  const all = held + text;
  const last = all.lastIndexOf("\0");
  held = last >= 0 && /^\d{0,3}$/.test(all.slice(last + 1)) ? all.slice(last) : "";
  process.stdout.write(all.slice(0, all.length - held.length), "latin1");
});
guest.on("error", (error) => held || console.error(`The guest has gone: ${error.message}`));
guest.on("close", () => {
  process.exitCode = held.length > 1 ? Number(held.slice(1)) : 255;
  process.stdin.destroy();
});
