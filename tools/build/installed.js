// This goes into a user's bundle in Burstline's place. Lcores import Burstline's modules from their files, and koffi and
// esbuild are native, so it has to be installed in any case. A second copy in the bundle would share no state with that.

// Under another name, since many bundles have a banner that declares this one.
import { createRequire as createRequireForBurstline } from "node:module";

function fail(message) {
  throw Object.assign(new Error(message), { stack: `Error: ${message}` });
}

/** The exports of a module of ours that is installed where the running bundle can import it. */
export function installed(specifier, ...names) {
  let bundle;
  try {
    bundle = new URL(import.meta.url);
  } catch {
    bundle = __filename;
  }
  const load = createRequireForBurstline(bundle);
  const [name] = /^(@[^/]+\/)?[^/]+/.exec(specifier);
  if (!process.features.require_module)
    fail(`a bundle that imports ${name} needs Node 20.19, 22.12 or later, and this is ${process.version}`);
  try {
    load.resolve(specifier);
  } catch {
    fail(`${bundle} cannot find ${specifier}, which stays outside a bundle: install ${name} in its folder, or above`);
  }
  const found = load(specifier);
  const missing = names.find((each) => !(each in found));
  if (missing) fail(`${bundle} was made with a later ${name}: the installed ${specifier} has no ${missing}`);
  return names.map((each) => found[each]);
}
