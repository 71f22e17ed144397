import { defineStage, ipv4 } from "burstline";

export default defineStage({
  name: "decrement-ttl",
  acceptsOffloads: true,
  drops: ["expired"],
  create({ drops }) {
    return (burst) => {
      for (let i = 0; i < burst.count; i++) {
        const header = ipv4.of(burst.at(i));
        if (header !== 0 && ipv4.decrementTtl(header) === 0) burst.drop(i, drops.expired);
      }
    };
  },
});
