import { spawnSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { commandLine, Program, scratchFolder, TESTPMD, Testpmd } from "@burstline/harness";
import { expect, test } from "vitest";

const card = (more = "", address = "18:00.0") => ["--emulate", `${address},model=e810${more}`];
const tool = (words, input) => spawnSync(process.execPath, [TESTPMD, ...words], { input });

test("logs from the start, and dumps, reach decode through files and through ctl", async () => {
  const [conf, log] = ["loader.conf", "log_output"].map((name) => join(scratchFolder(), name));
  writeFileSync(conf, "dev.ice.0.debug.fw_log.severity.sw=3\ndev.ice.0.debug.fw_log.on_load=1\n");
  const testpmd = await Testpmd.start({ eal: [...card(), ...card("", "19:00.0")], app: [`--sysctl-file=${conf}`] });
  expect(await testpmd.run("dmesg -c > /nowhere/x")).toContain("cannot write");
  expect(await testpmd.run(`dmesg > ${log}`)).toBe("");
  const both = /^Firmware log of ice0.*sw normal: ADD_VSI is done.*^Firmware log of ice1.*It is empty/ms;
  expect(`${tool(["decode", log]).stdout}`).toMatch(both);
  expect(await testpmd.run("dmesg -c")).toMatch(both);
  expect(await testpmd.run("dmesg")).not.toContain("ADD_VSI");
  const dump = tool(["ctl", "sysctl", "-b", "dev.ice.1.debug.dump.dump=1"]).stdout;
  expect(`${tool(["decode", "-"], dump).stdout}`).toMatch(/^Debug dump of ice1.*address: 02:E8:00:19:00:00/s);
  expect(`${tool(["ctl", "dmesg"]).stdout}`).toMatch(/^Firmware log of ice0/);
});

test.each([
  [["/nowhere"], 1, '"/nowhere": no such file or directory'],
  [["/dev/zero"], 1, "it is not a firmware log"],
  [[], 2, "give a file"],
])("decode %s fails clearly", (words, status, message) => {
  const result = tool(["decode", ...words]);
  expect([result.status, `${result.stderr}`]).toEqual([status, expect.stringContaining(message)]);
});

test("the LLDP agent stays on through unplugging, and with nvm=FILE from run to run", async () => {
  const nvm = `,nvm=${join(scratchFolder(), "card.nvm")}`;
  const agent = "sysctl -n dev.ice.0.fw_lldp_agent";
  const first = await Testpmd.start({ eal: card(nvm) });
  expect(await first.run(agent, `${agent}=1`)).toBe("0\n0 -> 1\n");
  await first.run("port stop 0", "port detach 0", "pci unplug 18:00.0", "pci plug 18:00.0", "port attach 18:00.0");
  expect(await first.run(agent)).toBe("1\n");
  await first.quit();
  expect(await (await Testpmd.start({ eal: card(nvm) })).run(agent)).toBe("1\n");
  const sharing = new Program(commandLine({ eal: [...card(nvm), ...card(nvm, "19:00.0")] }));
  expect(await sharing.exited).toBe(1);
  expect(sharing.output).toMatch(/--emulate 0000:19:00.0: nvm: .* is the NVM of 0000:18:00.0 already/);
});
