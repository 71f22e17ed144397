// Testpmd compiles this file with the pipeline under test. It is no part of the benchmark's own program.
import { type MacAddress, macBytes } from "@burstline/config";
import { arena, checksum, EtherType, ethernet, IpProtocol, ipv4, mbuf, udp } from "@burstline/core";
import { definePipeline, defineStage, type Pipeline, type Stage } from "@burstline/pipeline";

const { u8, view } = arena;

const IP = ethernet.LENGTH;
const UDP = IP + ipv4.LENGTH;
const SIZE = 64;

/** Makes a null port's frames UDP from 10.0.0.2 to port 53, each with a random destination and source port. */
export const traffic = defineStage({
  name: "traffic",
  create({ allocate, ingress }) {
    const headers = allocate(SIZE);
    u8.set([...macBytes(ingress?.mac as MacAddress), 2, 0, 0, 0, 9, 9], headers);
    ethernet.setType(headers, EtherType.IPV4);
    ipv4.write(headers + IP, 0x0a00_0002, 0, IpProtocol.UDP, SIZE - UDP);
    udp.setDestinationPort(headers + UDP, 53);
    udp.setLength(headers + UDP, SIZE - UDP);
    const sumWithoutDestination = ~ipv4.checksum(headers + IP) & 0xffff;
    const state = Int32Array.of(1 + (ingress?.port ?? 0));

    return (burst) => {
      burst.stamp(headers, UDP + udp.LENGTH);
      let random = state[0];
      for (let i = 0; i < burst.count; i++) {
        random = (Math.imul(random, 1_664_525) + 1_013_904_223) | 0;
        // From 1.0.0.0 to 126.255.255.255, all of which a router may forward.
        const high = 0x100 + (((random >>> 16) * 0x7e00) >>> 16);
        const low = (random >>> 4) & 0xffff;
        const frame = mbuf.data(burst.at(i));
        view.setInt32(frame + IP + 16, (high << 16) | low);
        ipv4.setChecksum(frame + IP, checksum.finish(sumWithoutDestination + high + low));
        udp.setSourcePort(frame + UDP, low | 0x400);
      }
      state[0] = random;
    };
  },
});

/** The subject, behind the traffic. */
export function fed(subject: Pipeline | Stage): Pipeline {
  return definePipeline({
    name: subject.name,
    args: subject.args,
    async build(context) {
      const nodes = "build" in subject ? await subject.build(context) : { subject: { stage: subject, to: "out" } };
      return { traffic: { stage: traffic, to: Object.keys(nodes)[0] }, ...nodes };
    },
  });
}
