import { spawnSync } from "node:child_process";
import { once } from "node:events";
import { chownSync, existsSync, mkdirSync, readdirSync, statSync, symlinkSync, writeFileSync } from "node:fs";
import { createServer } from "node:net";
import { dirname } from "node:path";
import { scratchFolder } from "@burstline/harness";
import { afterEach, expect, onTestFinished, test, vi } from "vitest";
import { claimSocket, probe } from "./claim.ts";
import { runtimeFolder } from "./runtime-folder.ts";

const NAME = "some_socket.v1";

async function claim(prefix?) {
  const claimed = await claimSocket(prefix, NAME, async (path) => {
    const server = createServer((socket) => socket.destroy()).listen(path);
    await once(server, "listening");
    return server;
  });
  onTestFinished(() => {
    claimed.release();
    claimed.listener.close();
  });
  return claimed;
}

function leaveStale(path) {
  mkdirSync(dirname(path), { recursive: true });
  const script = "net.createServer().listen(process.argv[1], () => process.kill(process.pid, 'SIGKILL'))";
  spawnSync(process.execPath, ["-e", script, path]);
  return statSync(path, { bigint: true }).ino;
}

const modeOf = (path) => statSync(path).mode & 0o777;

afterEach(() => {
  vi.unstubAllEnvs();
  vi.restoreAllMocks();
});

test.each([
  [0, "/srv/run", "/run/user/0", "/srv/run/dpdk/rte"],
  [0, undefined, "/run/user/0", "/var/run/dpdk/rte"],
  [1000, "/srv/run", "/run/user/1000", "/srv/run/dpdk/rte"],
  [1000, "", "/run/user/1000", "/run/user/1000/dpdk/rte"],
  [1000, undefined, undefined, "/tmp/dpdk/rte"],
])("the folder of user %i with %s and %s is DPDK's", (uid, systemd, xdg, folder) => {
  vi.spyOn(process, "getuid").mockReturnValue(uid);
  vi.stubEnv("RUNTIME_DIRECTORY", systemd);
  vi.stubEnv("XDG_RUNTIME_DIR", xdg);
  expect(runtimeFolder()).toBe(folder);
});

test("a socket is its owner's alone, and goes when it is released", async () => {
  mkdirSync(runtimeFolder("one"), { recursive: true, mode: 0o777 });
  const { path, release } = await claim("one");
  expect(path).toBe(`${runtimeFolder("one")}/${NAME}`);
  expect([modeOf(path), modeOf(dirname(path))]).toEqual([0o600, 0o700]);
  expect(await probe(path)).toBeUndefined();
  release();
  expect(readdirSync(dirname(path))).toEqual([]);
  await claim("one");
  release();
  expect(existsSync(path)).toBe(true);
});

test("a live socket, or a file, makes the next one take the next name", async () => {
  const first = await claim();
  writeFileSync(`${first.path}:1`, "");
  expect(await claim()).toMatchObject({ instance: 2, path: `${first.path}:2` });
});

test("of many that find a stale socket at once, one gets its name and none loses its own", async () => {
  leaveStale(`${runtimeFolder()}/${NAME}`);
  const claims = await Promise.all(Array.from({ length: 8 }, () => claim()));
  expect(claims.map(({ instance }) => instance).sort()).toEqual([0, 1, 2, 3, 4, 5, 6, 7]);
  expect(readdirSync(runtimeFolder())).toHaveLength(8);
});

test("one that died while it replaced a stale socket holds nobody up", async () => {
  const inode = leaveStale(`${runtimeFolder()}/${NAME}`);
  leaveStale(`${runtimeFolder()}/.${inode.toString(36)}`);
  expect((await claim()).instance).toBe(0);
  expect(readdirSync(runtimeFolder())).toEqual([NAME]);
});

test("a link, a path that is too long and a prefix that leaves the folder are refused", async () => {
  await expect(claim("p".repeat(100))).rejects.toThrow(/too long for a socket.*shorter --file-prefix/);
  await expect(claim("..")).rejects.toThrow("not a name for a folder");
  symlinkSync(scratchFolder(), dirname(runtimeFolder()));
  await expect(claim()).rejects.toThrow(/dpdk" is a link/);
  vi.stubEnv("RUNTIME_DIRECTORY", `${scratchFolder()}/none`);
  await expect(claim()).rejects.toThrow(/cannot make .*: no such file or directory/);
});

test("another user's folder is refused", async ({ skip }) => {
  skip(process.getuid() !== 0, "it needs root, to give a folder away");
  mkdirSync(runtimeFolder(), { recursive: true });
  chownSync(runtimeFolder(), 65534, 65534);
  await expect(claim()).rejects.toThrow("belongs to another user");
});
