import { createHash } from "node:crypto";
import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { basename } from "node:path";
import { promisify } from "node:util";

const OPTIONS = `--target static-module --wrap esm --dts --force-number --null-semantics
  --no-create --no-verify --no-delimited --no-typeurl --no-service --no-beautify --out generated/messages.js`;
const STAMP = "generated/made-from";

const require = createRequire(import.meta.url);

/** Writes protobufjs's static code for a .proto file, and its types, to generated/. It is slow, so only once. */
export async function generateMessages(proto) {
  const { version } = require("protobufjs-cli/package.json");
  // protobufjs keeps roots by name for the whole process, and a second file in the same root would replace the first.
  const options = [...OPTIONS.split(/\s+/), "--root", `burstline_${basename(proto, ".proto")}`];
  const stamp = createHash("sha256").update(readFileSync(proto)).update(`${options} ${version}`).digest("hex");
  if (existsSync(STAMP) && readFileSync(STAMP, "utf8") === stamp) return;
  mkdirSync("generated", { recursive: true });
  await promisify(require("protobufjs-cli/pbjs.js").main)([...options, proto]).catch((error) => {
    console.error(`${proto}: ${error.message}`);
    process.exit(1);
  });
  writeFileSync(STAMP, stamp);
}
