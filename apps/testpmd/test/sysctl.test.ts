import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { commandLine, Program, scratchFolder, Testpmd, waitFor } from "@burstline/harness";
import { expect, test } from "vitest";

const card = (address = "18:00.0") => ["--emulate", `${address},model=e810`];

function conf(text, encoding = "utf8") {
  const file = join(scratchFolder(), "loader.conf");
  writeFileSync(file, text, encoding);
  return file;
}

test("sysctl shows, describes and saves, and numbers the cards by address", async () => {
  const testpmd = await Testpmd.start({ eal: [...card("19:00.0"), ...card(), "-a", "19:00.0"] });
  const file = join(scratchFolder(), "my file");
  for (const [line, answer] of [
    ["sysctl DEV.ice.1.%location", "dev.ice.1.%location: 0000:19:00.0\n"],
    ["sysctl -n dev.ice.1.pba_number hw.ice.irdma", "MODEL0-810\n1\n"],
    ["sysctl -e hw.ice.irdma", "hw.ice.irdma=1\n"],
    ["sysctl -b dev.ice.1.pba_number", "MODEL0-810"],
    ["sysctl -N dev.ice.1.iflib", "dev.ice.1.iflib.use_extra_msix_vectors\n"],
    ["sysctl -d dev.ice.1.delete_interface", "dev.ice.1.delete_interface: 1 closes that port\n"],
    ["sysctl dev.ice.1.create_interface = 0", "dev.ice.1.create_interface: 0 -> 0\n"],
    ["sysctl dev.ice.1.pba_number=1", "sysctl: dev.ice.1.pba_number: it is read-only\n"],
    ["sysctl dev.ice.0", 'sysctl: unknown oid "dev.ice.0"\n'],
    [`sysctl -b dev.ice.1.pba_number > "${file}"`, ""],
    ["sysctl hw.ice > /nowhere/x", 'sysctl: cannot write "/nowhere/x": no such file or directory\n'],
  ])
    expect(await testpmd.run(line), line).toBe(answer);
  expect(readFileSync(file, "utf8")).toBe("MODEL0-810");
  expect(await testpmd.run("sysctl -a")).toMatch(/^dev\.ice\.1\.hw\.mac\.crc_errors: 0$.*^hw\.ice\.irdma: 1$/ms);
  expect(await testpmd.run("sysctl -x")).toContain("Usage: sysctl");
});

test("tunables come from a file as people save it, or from kenv, and count when a card is attached", async () => {
  const text =
    '\ufeff# Boot\r\nif_ice_load="YES"\r\n\r\nHW.ice.rdma_max_msix = "2000"\r\ndev.ice.3.create_interface=1\r\n';
  const testpmd = await Testpmd.start({ eal: card(), app: [`--sysctl-file=${conf(text, "utf16le")}`] });
  expect(testpmd.output).toMatch(
    /no effect here: if_ice_load, hw.ice.rdma_max_msix\n.*No RDMA client is present.*dev\.ice\.3 is not attached/s,
  );
  const vectors = () => testpmd.run("sysctl -n dev.ice.0.rdma");
  expect(await vectors()).toContain("1023 of 1024 are reserved for RDMA and 0 as extra ones, which is all");
  await testpmd.run(
    "kenv hw.ice.irdma=0",
    'kenv dev.ice.0.iflib.use_extra_msix_vectors="4"',
    "kenv -u hw.ice.rdma_max_msix",
  );
  expect(await testpmd.run("kenv hw.ice.irdma=2", "kenv hw.ice.irdma")).toMatch(/is not a boolean.*\n0\n$/);
  expect(await vectors()).toContain("1023 of");
  await testpmd.run("port stop 0", "port detach 0", "port attach 18:00.0");
  expect(await vectors()).toContain("0 of 1024 are reserved for RDMA and 4 as extra ones.");
});

test("a bad line ends the run, by its place", async () => {
  const program = new Program(commandLine({ eal: card(), app: [`--sysctl-file=${conf("\nhw.ice.irdma=maybe\n")}`] }));
  expect([await program.exited, program.output]).toEqual([
    1,
    expect.stringMatching(/loader\.conf:2: hw\.ice\.irdma: "maybe"/),
  ]);
});

test("a mirror interface is a port like any other, from a file or from the shell, and can go under traffic", async () => {
  const file = conf("dev.ice.0.create_interface=1\nkern.ipc.nmbufs=1\n");
  const testpmd = await Testpmd.start({ eal: [...card(), `--sysctl-file=${file}`], app: ["--port-topology=loop"] });
  expect(await testpmd.run("show port info 1")).toContain("Device name: ice0m0");
  await testpmd.run("set fwd flowgen", "start");
  await waitFor("mirrored frames", () => testpmd.count("RX-packets", 1));
  expect(await testpmd.run("sysctl dev.ice.0.delete_interface=1")).toContain("Port 1 is closed");
  expect(await testpmd.run(`sysctl -f ${file}`)).toMatch(/no effect here.*0 -> 1\nPort 1 is attached/s);
  expect(await testpmd.run("stop", "port start 1", "start")).not.toContain("Not all ports");
  await waitFor("mirrored frames", () => testpmd.count("RX-packets", 1));
  expect(await testpmd.quit()).toBe(0);
});
