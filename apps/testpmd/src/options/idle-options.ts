// Options that can act, and have nothing to do in this combination or on this port.
import type { Port } from "@burstline/ethdev";
import { ENGINE_NAMES } from "@burstline/runtime";
import { type AppOptions, OTHER_EVENTS } from "./app-options.ts";
import { RX_FLAGS, rssTypesFrom, splitEngine } from "./runtime-options.ts";

const namesOf = (idle: Record<string, unknown>): string[] => Object.keys(idle).filter((name) => idle[name]);

export function idleOptions(options: AppOptions): string[] {
  const { interactive, "disable-rss": noRss } = options;
  const builtIn = ENGINE_NAMES.includes(splitEngine(options["forward-mode"])[0].toLowerCase());
  const neverSent = OTHER_EVENTS.filter((event) => options["print-event"].includes(event));
  return namesOf({
    "--watch (with a built-in engine)":
      options.watch && builtIn && !interactive && options["cmdline-file"].length === 0,
    "--stats-period (with -i)": interactive && options["stats-period"],
    "--duration (with -i)": interactive && options.duration,
    "--tx-first (with -i)": interactive && options["tx-first"] && !options["auto-start"],
    "--rss-ip (with --disable-rss)": options["rss-ip"] && noRss,
    [`--rss-udp (with ${noRss ? "--disable-rss" : "--rss-ip"})`]: options["rss-udp"] && (noRss || options["rss-ip"]),
    "--multi-rx-mempool (with one --mbuf-size)": options["multi-rx-mempool"] && options["mbuf-size"].length === 1,
    "--rxhdrs (with --rxpkts)": options.rxhdrs && options.rxpkts,
    "--portmask (with --portlist)": options.portmask && options.portlist,
    [`--print-event=${neverSent.join("|")}`]: neverSent.length > 0,
  });
}

/** For a port that has just been given the defaults. */
export function idleOptionsOn({ capabilities, settings }: Port, options: AppOptions): string[] {
  const speed = options["eth-link-speed"];
  const lacking = Object.entries(RX_FLAGS).filter(([, bits]) => (bits & ~capabilities.rxOffloads) !== 0);
  const hashesNothing = rssTypesFrom(options).length > 0 && settings.rssTypes.length === 0;
  return namesOf({
    ...Object.fromEntries(lacking.map(([name]) => [`--${name}`, options[name as keyof typeof RX_FLAGS]])),
    "--eth-link-speed": speed && !settings.linkSpeeds.includes(speed),
    "--multi-rx-mempool": options["multi-rx-mempool"] && !capabilities.maxRxPools,
    "--rss-ip": options["rss-ip"] && hashesNothing,
    "--rss-udp": options["rss-udp"] && hashesNothing,
  });
}
