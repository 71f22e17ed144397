// Runs before anything is installed, so it uses Node alone.
import { spawnSync } from "node:child_process";
import { existsSync, mkdirSync, readFileSync, realpathSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { delimiter, dirname, join } from "node:path";
import { fileURLToPath } from "node:url";

const root = fileURLToPath(new URL("..", import.meta.url));

/** Runs a fixed command line, and shows its output only if it fails. */
function run(command) {
  const env = {
    ...process.env,
    PATH: join(root, "node_modules", ".bin") + delimiter + process.env.PATH,
    TURBO_TELEMETRY_DISABLED: "1",
    TURBO_NO_UPDATE_NOTIFIER: "1",
  };
  const done = spawnSync(command, { cwd: root, env, shell: true, encoding: "utf8", stdio: ["ignore", "pipe", "pipe"] });
  if (done.status === 0) return;
  console.error(`${done.stdout}${done.stderr}\nset-up failed at: ${command}`);
  process.exit(1);
}

function install() {
  const lockfile = readFileSync(join(root, "pnpm-lock.yaml"), "utf8");
  const installed = join(root, "node_modules", ".installed-lockfile");
  const linked = existsSync(join(root, "node_modules", "@burstline", "build"));
  if (linked && existsSync(installed) && readFileSync(installed, "utf8") === lockfile) return;
  console.error("Installing dependencies...");
  const { packageManager } = JSON.parse(readFileSync(join(root, "package.json"), "utf8"));
  run(`npx --yes ${packageManager} install --frozen-lockfile --ignore-scripts --config.confirm-modules-purge=false`);
  writeFileSync(installed, lockfile);
  console.error("Building...");
}

function link(path, target) {
  if (existsSync(path) && realpathSync(path) === realpathSync(target)) return;
  rmSync(path, { recursive: true, force: true });
  mkdirSync(dirname(path), { recursive: true });
  symlinkSync(target, path, "junction");
}

/** Installs and builds whatever has changed. */
export function setUp(tasks) {
  install();
  // Any file here can then import "burstline", and gets the packages themselves, not the copies that packing leaves.
  link(join(root, "node_modules", "burstline"), root);
  link(join(root, "dist", "node_modules", "@burstline"), join(root, "node_modules", "@burstline"));
  run(`turbo run ${tasks} --output-logs=errors-only`);
}
