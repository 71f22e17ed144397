import { existsSync, lstatSync } from "node:fs";
import { commandLine, isInstalled, Program } from "@burstline/harness";
import { isLinux } from "@burstline/linux";
import { describe, expect, test } from "vitest";
import { useRig } from "./rig.ts";

const FILE = "role=server,socket-abstract=no";

describe.skipIf(!isLinux || process.getuid() !== 0)("the owner of a socket (needs root on Linux)", () => {
  const rig = useRig();
  const owner = () => {
    const { uid, gid } = lstatSync(rig.socket, { bigint: true });
    return [Number(uid), Number(gid)];
  };

  test.each([
    ["owner-uid=700,owner-gid=800", [700, 800]],
    ["owner-uid=4294967294", [4294967294, process.getgid?.()]],
    ["owner-gid=800", [0, 800]],
  ])("is set by %s", async (args, wanted) => {
    await rig.start(`${FILE},${args}`);
    expect([owner(), rig.logged]).toEqual([wanted, []]);
  });

  test("is shared by its servers, which must agree", async () => {
    await rig.start(`${FILE},owner-uid=700`);
    await rig.start(`${FILE},id=1,owner-uid=700,owner-gid=800`);
    await rig.start(`${FILE},id=2`);
    await expect(rig.attach(`${FILE},id=3,owner-gid=801`)).rejects.toThrow(
      "owner-gid=801: another server has given it owner-uid=700,owner-gid=800",
    );
    expect(owner()).toEqual([700, 800]);
  });

  test.each([
    ["role=server,owner-uid=700", /owner-uid has no effect on an abstract socket.*socket-abstract=no/],
    ["socket-abstract=no,owner-gid=800", /owner-gid has no effect on a client/],
  ])("cannot be set by %s, which says so", async (args, notice) => {
    await rig.attach(args);
    expect(rig.logged).toEqual([expect.stringMatching(notice)]);
  });

  test.each(["nobody", "4294967295", "-1"])("cannot be %s", async (value) => {
    await expect(rig.attach(`${FILE},owner-uid=${value}`)).rejects.toThrow("owner-uid");
  });

  test("takes a privilege, without which the start fails and leaves no file", async ({ skip }) => {
    skip(!isInstalled("setpriv"), "setpriv is not installed");
    const vdevs = [`net_memif0,socket=${rig.socket},${FILE},owner-uid=700`];
    const program = new Program(commandLine({ vdevs, wrapper: ["setpriv", "--bounding-set=-chown"] }));
    expect([await program.exited, existsSync(rig.socket)]).toEqual([1, false]);
    expect(program.output).toMatch(/net_memif0: cannot give memif socket .* owner-uid=700: it needs CAP_CHOWN/);
  });
});
