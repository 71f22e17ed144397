import { spawnSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { readCapture } from "./frames.ts";
import { isInstalled } from "./program.ts";
import { scratchFolder } from "./scratch.ts";

/** tcpdump brings libpcap with it. */
export const NO_TCPDUMP: string | false =
  (process.platform !== "linux" && "libpcap is loaded only on Linux") ||
  (!isInstalled("tcpdump") && "it needs tcpdump and libpcap");

/** The frames of a pcap or pcapng file that tcpdump selects. */
export function tcpdumpSelects(file: string, expression = ""): Buffer[] {
  const { status, stdout, stderr } = spawnSync("tcpdump", ["-r", file, "-w", "-", "--", expression], {
    maxBuffer: 1 << 28,
  });
  if (status !== 0) throw new Error(String(stderr));
  const selected = join(scratchFolder(), "selected.pcap");
  writeFileSync(selected, stdout);
  return readCapture(selected);
}
