import { Testpmd } from "@burstline/harness";
import { expect, test } from "vitest";

test("set flow_ctrl, show port flow_ctrl and the fc sysctl are one setting", async () => {
  const testpmd = await Testpmd.start({
    eal: ["--emulate", "18:00.0,model=e810", "-a", "18:00.0", "--vdev=net_null0"],
  });
  for (const [line, fc, answer] of [
    ["set flow_ctrl rx on 0", 1, ""],
    ["set flow_ctrl tx on 0", 3, ""],
    ["set flow_ctrl rx off 0", 2, ""],
    ["set flow_ctrl pause_time 100 0", 2, "testpmd: pause_time has no effect: port 0 chooses it itself\n"],
    [
      "set flow_ctrl rx on tx off 80 40 1000 1 mac_ctrl_frame_fwd off autoneg on 0",
      1,
      expect.stringMatching(/high_water, .* autoneg have no effect/),
    ],
    ["show port 0 flow_ctrl", 1, expect.stringContaining("FC mode:\n   Rx pause: on\n   Tx pause: off\n")],
    ["sysctl dev.ice.0.fc=Tx", 2, "dev.ice.0.fc: 1 -> 2\n"],
    ["show port 0 flow_ctrl", 2, expect.stringContaining("   Rx pause: off\n   Tx pause: on\n")],
    ["set flow_ctrl rx on 1", 2, expect.stringMatching(/net_null0.*flow control/)],
  ]) {
    expect(await testpmd.run(line), line).toEqual(answer);
    expect(await testpmd.run("sysctl -n dev.ice.0.fc"), line).toBe(`${fc}\n`);
  }
});
