import { scratchFolder, Testpmd } from "@burstline/harness";
import { expect, test } from "vitest";

test("DPDK's arguments that have no effect say so, and the ports open", async ({ skip }) => {
  skip(process.platform !== "linux", "it needs Linux");
  const [vhost, folder] = [["postcopy-support", "linear-buffer", "ext-buffer", "legacy-ol-flags"], scratchFolder()];
  const testpmd = await Testpmd.start({
    vdevs: [
      `net_vhost0,iface=${folder}/back,${vhost.map((key) => `${key}=1`)}`,
      `net_virtio_user0,path=${folder}/front,server=1,cq=1`,
    ],
  });
  const said = [...testpmd.output.matchAll(/(\S+) has no effect here/g)].map(([, key]) => key);
  expect(said).toEqual([...vhost, "cq"]);
  expect(await testpmd.run("show port summary all")).toContain("Number of available ports: 2");
  expect(await testpmd.quit()).toBe(0);
});
