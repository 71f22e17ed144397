// Forwards what one of tcpdump's expressions matches, and drops the rest:
//   testpmd ... -- --forward-mode='examples/firewall.ts,allow=tcp port 80'
// To change the rule under traffic, type: reload allow=tcp port 80 or arp
import { defineArgs, definePipeline, filter, text } from "burstline";

export default definePipeline({
  name: "firewall",
  args: defineArgs({ allow: text({ required: true, help: "The packets to forward, as tcpdump would select them" }) }),
  build: ({ args }) => ({ allow: filter({ expression: args.allow, to: "out" }) }),
});
