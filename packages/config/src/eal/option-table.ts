import { custom, oneOf, text, uint } from "../arguments/value-types.ts";
import { flag, ignored } from "../command-line/option.ts";
import { defineOptions } from "../command-line/options.ts";
import { parseDevargs } from "../devices/devargs.ts";
import { LCORE_MAP_EXPECTS, MAX_CORES, parseCoreMask, parseLcoreMap } from "./cores.ts";
import { LOG_LEVELS, parseLogRule } from "./log-rule.ts";

const MEGABYTES_IN = { "": 1, m: 1, g: 1024 };
const UUID = /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/i;
const SIMD_WIDTHS = [0, 64, 128, 256, 512, 1024, 2048, 4096, 8192, 16384, 32768];

function readMegabytes(size: string): number | undefined {
  const match = /^(\d{1,9})(?:([mg])i?b?)?$/.exec(size.trim().toLowerCase());
  return match ? Number(match[1]) * MEGABYTES_IN[(match[2] ?? "") as keyof typeof MEGABYTES_IN] : undefined;
}

const lcoreMap = { expects: LCORE_MAP_EXPECTS, parse: parseLcoreMap };
const device = { expects: "a device", parse: parseDevargs, repeat: true, placeholder: "DEVICE" } as const;
const withValue = ignored({ takesValue: true });
const withOptionalValue = ignored({ takesValue: "optional" });

/** Every option that the EAL has had from DPDK 16.04 to 25.11. */
export const ealOptionTable = defineOptions(
  {
    l: custom({ ...lcoreMap, placeholder: "LIST", help: "Cores to run on, such as 0-3,8" }),
    coremask: custom({
      expects: "a hexadecimal mask",
      parse: parseCoreMask,
      short: "c",
      placeholder: "MASK",
      help: "Cores to run on, as a hexadecimal mask",
    }),
    lcores: custom({ ...lcoreMap, placeholder: "MAP", help: "Lcores and their CPUs, such as 0,1@4,(2-3)@(5,6)" }),
    "remap-lcore-ids": {
      ...uint({
        max: MAX_CORES - 1,
        short: "R",
        placeholder: "FIRST",
        help: "Number the lcores in a row, from 0 or from FIRST",
      }),
      takesValue: "optional",
      bare: 0,
    },
    "main-lcore": uint({
      max: MAX_CORES - 1,
      aliases: ["master-lcore"],
      placeholder: "ID",
      help: "The lcore of the main thread",
    }),
    "memory-size": custom({
      expects: "a size in megabytes, such as 512, 256M or 1G",
      parse: readMegabytes,
      short: "m",
      placeholder: "MB",
      help: "Memory for packets and rings, such as 512, 256M or 1G",
    }),
    allow: custom({
      ...device,
      short: "a",
      aliases: ["w", "pci-whitelist"],
      help: "Use this PCI device, and none that is not allowed: ADDRESS[,key=value...]",
    }),
    block: custom({ ...device, short: "b", aliases: ["pci-blacklist"], help: "Leave this PCI device alone" }),
    vdev: text({ repeat: true, placeholder: "DEVICE", help: "Add a virtual device: NAME[,key=value...]" }),
    "no-pci": flag({ help: "Use none of the machine's PCI devices" }),
    "vfio-intr": oneOf({
      values: ["legacy", "msi", "msix"],
      placeholder: "KIND",
      help: "Use only these interrupts of a PCI device: legacy, msi or msix",
    }),
    "vfio-vf-token": custom({
      expects: "a UUID, such as 14d63f20-8445-11ea-8900-1f9ce7d5650d",
      parse: (token: string) => (UUID.test(token.trim()) ? token.trim().toLowerCase() : undefined),
      placeholder: "UUID",
      help: "The secret that a PF which is bound to vfio-pci shares with its VFs",
    }),
    "vfio-noiommu": flag({
      help: "Use PCI devices that have no IOMMU, and so can reach all memory. It needs root and huge pages",
    }),
    emulate: text({
      repeat: true,
      placeholder: "CARD",
      help: "Add a modelled card: ADDRESS,model=e810[,mac=,serial=,wire(DEVICE),vfs=,iovctl=,trust=]",
    }),
    "firmware-dir": text({ placeholder: "FOLDER", help: "Look for cards' firmware here, and not in /lib/firmware" }),
    "sysctl-file": text({
      repeat: true,
      placeholder: "FILE",
      help: "A sysctl.conf or loader.conf, with settings for cards as they are attached",
    }),
    "driver-path": text({
      repeat: true,
      short: "d",
      placeholder: "PACKAGE",
      help: "Load a driver from a package or a module. DPDK's shared objects have no effect",
    }),
    "log-level": custom({
      expects: "a log level",
      parse: (rule: string) => (rule === "help" ? rule : parseLogRule(rule)),
      repeat: true,
      placeholder: "RULE",
      help: `LEVEL, GLOB:LEVEL or REGEX,LEVEL, where LEVEL is 1 to 8 or ${LOG_LEVELS.join(", ")}`,
    }),
    "force-max-simd-bitwidth": custom({
      expects: "0 or a power of two from 64 to 32768",
      parse: (bits: string) => SIMD_WIDTHS.find((width) => String(width) === bits.trim()),
      placeholder: "BITS",
      help: "The widest vectors to use: 64 turns SIMD off, and 0 sets no limit",
    }),
    "mbuf-pool-ops-name": custom({
      expects: "a mempool handler's name",
      parse: (name: string) => name,
      placeholder: "NAME",
      help: "bucket, the default, lets the mempool hand out contiguous blocks, and ring_mp_mc does not",
    }),
    "proc-type": oneOf({
      values: ["primary", "secondary", "auto"],
      placeholder: "TYPE",
      help: "primary or auto. There are no secondary processes",
    }),
    "file-prefix": custom({
      expects: 'a name with no "/" or "%"',
      parse: (name: string) => (/^(?!\.\.?$)[^/%\p{Cc}]+$/u.test(name) ? name : undefined),
      placeholder: "NAME",
      help: "The name of the runtime folder, which has the control and telemetry sockets (default rte)",
    }),
    telemetry: flag({ help: "Have DPDK's telemetry socket, as is the default" }),
    "no-telemetry": flag({ help: "Have no telemetry socket" }),
    "no-control": flag({ help: "Have no control socket. It may also stand among the application's options" }),
    help: flag({ short: "h", help: "Show this help" }),
    version: flag({ short: "v", help: "Show the version" }),

    "base-virtaddr": withValue,
    "create-uio-dev": ignored(),
    "huge-dir": withValue,
    "huge-unlink": withOptionalValue,
    "huge-worker-stack": withOptionalValue,
    "in-memory": ignored(),
    "iova-mode": withValue,
    "legacy-mem": ignored(),
    "log-color": withOptionalValue,
    "log-timestamp": withOptionalValue,
    "match-allocations": ignored(),
    "memory-channels": ignored({ short: "n", takesValue: true }),
    "memory-ranks": ignored({ short: "r", takesValue: true }),
    "no-hpet": ignored(),
    "no-huge": ignored(),
    "no-shconf": ignored(),
    "numa-limit": withValue,
    "numa-mem": withValue,
    "service-corelist": ignored({ short: "S", takesValue: true }),
    "service-coremask": ignored({ short: "s", takesValue: true }),
    "single-file-segments": ignored(),
    "socket-limit": withValue,
    "socket-mem": withValue,
    // Its abbreviations, which --sysctl-file would make ambiguous.
    syslog: ignored({ takesValue: "optional", aliases: ["sy", "sys"] }),
    trace: withValue,
    "trace-bufsz": withValue,
    "trace-dir": withValue,
    "trace-mode": withValue,
    "vmware-tsc-map": ignored(),
    "xen-dom0": ignored(),
  },
  { advice: 'Application options go after "--", and EAL options before it' },
);
