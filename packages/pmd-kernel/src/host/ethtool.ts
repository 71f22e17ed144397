// An interface's features and queues, as `ethtool -k` and `-l` list them. The requests are those of <linux/ethtool.h>.
import { arena } from "@burstline/core";
import { errno, Flag, pointerTo, sys, systemError } from "@burstline/linux/kit";

const { u8, i32 } = arena;

const AF_UNIX = 1;
const SIOCETHTOOL = 0x8946;
const ETHTOOL_GSTRINGS = 0x1b;
const ETHTOOL_GFEATURES = 0x3a;
const ETHTOOL_GCHANNELS = 0x3c;
const ETH_SS_FEATURES = 4;
const IFNAMSIZ = 16;
const IFREQ_SIZE = 40;
const NAME_SIZE = 32;
/** Linux has 64. */
const MAX_FEATURES = 512;
/** Each block of 32 features is four words: available, requested, active, and fixed. */
const BLOCK_WORDS = 4;
const ACTIVE = 2;

/** struct ethtool_channels. */
enum Channels {
  Rx = 20,
  Combined = 32,
  Size = 36,
}

/** Makes a request that starts with these words, and returns a copy of the answer. */
function ask(name: string, size: number, ...words: number[]): Buffer | undefined {
  const data = arena.allocate(size, { purpose: "an interface's features" });
  const fd = sys.socket(AF_UNIX, Flag.SOCK_SEQPACKET | Flag.O_CLOEXEC, 0);
  if (fd < 0) {
    arena.free(data);
    throw systemError(errno(), `read the features of ${name}`);
  }
  const request = Buffer.alloc(IFREQ_SIZE);
  request.write(name, 0, IFNAMSIZ - 1);
  request.writeBigUInt64LE(pointerTo(data), IFNAMSIZ);
  i32.set(words, data >> 2);
  const answer = sys.ioctl(fd, SIOCETHTOOL, request) < 0 ? undefined : Buffer.from(u8.slice(data, data + size));
  sys.close(fd);
  arena.free(data);
  return answer;
}

/** The queues in use that only receive, and those that also send. Undefined if the driver does not tell. */
export function channelsOf(name: string): { readonly rx: number; readonly combined: number } | undefined {
  const answer = ask(name, Channels.Size, ETHTOOL_GCHANNELS);
  return answer && { rx: answer.readUInt32LE(Channels.Rx), combined: answer.readUInt32LE(Channels.Combined) };
}

/** Such as "tx-tcp-segmentation". None if the kernel does not tell. */
export function activeFeatures(name: string): Set<string> {
  const names = ask(name, 12 + NAME_SIZE * MAX_FEATURES, ETHTOOL_GSTRINGS, ETH_SS_FEATURES);
  const blocks = ask(name, 8 + (4 * BLOCK_WORDS * MAX_FEATURES) / 32, ETHTOOL_GFEATURES, MAX_FEATURES / 32);
  if (!names || !blocks) return new Set();
  const isActive = (bit: number): boolean =>
    (blocks.readInt32LE(8 + 4 * (BLOCK_WORDS * (bit >> 5) + ACTIVE)) & (1 << (bit & 31))) !== 0;
  const nameOf = (bit: number): string => {
    const start = 12 + NAME_SIZE * bit;
    return names.toString("latin1", start, start + NAME_SIZE).split("\0")[0];
  };
  return new Set([...Array(names.readUInt32LE(8)).keys()].filter(isActive).map(nameOf));
}
