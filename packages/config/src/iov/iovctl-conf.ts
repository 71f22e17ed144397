import { invalid, quote } from "../errors.ts";
import { suggest } from "../suggest.ts";
import { readSections, type Section } from "./ucl.ts";

/** An iovctl.conf(5) whose shape is right. Its parameters mean something only to a schema. */
export interface IovctlConf {
  readonly file: string;
  /** The PF's `device`, by which its schema is found. */
  readonly device: string;
  /** Where the file names it, for an error. */
  readonly devicePlace: string;
  /** @internal By their names in upper case. */
  readonly sections: ReadonlyMap<string, Section>;
}

export const VF_SECTION = /^VF-(0|[1-9]\d*)$/;

function checkName(name: string, earlier: ReadonlyMap<string, Section>): string | undefined {
  const title = name.toUpperCase();
  if (title !== "PF" && title !== "DEFAULT" && !VF_SECTION.test(title)) {
    const number = /^VF\D?0*(\d+)$/.exec(title)?.[1];
    const hint = number === undefined ? suggest(title, ["PF", "DEFAULT"]) : `; did you mean ${quote(`VF-${number}`)}?`;
    return `unknown section ${quote(name)}${hint || "."} Valid: PF, DEFAULT, VF-0, VF-1 and so on`;
  }
  const twin = earlier.get(title);
  if (twin) return `there is a ${title} section already, on line ${twin.line}`;
  const vf = title === "DEFAULT" && [...earlier.values()].find((section) => VF_SECTION.test(section.name));
  return vf ? `DEFAULT must come before every VF section, and ${vf.name} is on line ${vf.line}` : undefined;
}

/** `lines` are what `decodeText` gives, and `file` is for the errors. */
export function readIovctlConf(lines: readonly string[], file: string): IovctlConf {
  const sections = new Map<string, Section>();
  for (const section of readSections(lines, file)) {
    const problem = checkName(section.name, sections);
    if (problem) throw invalid(`${file}:${section.line}: ${problem}`);
    sections.set(section.name.toUpperCase(), { ...section, name: section.name.toUpperCase() });
  }
  const pf = sections.get("PF");
  if (!pf) throw invalid(`${file}:1: it needs a PF section, such as PF { device : "ice0"; num_vfs : 4; }`);
  const device = pf.entries.find(({ name }) => name.toLowerCase() === "device");
  if (device) return { file, device: device.value, devicePlace: `${file}:${device.line}: PF device`, sections };
  const typo = pf.entries.find(({ name }) => suggest(name, ["device"]) !== "");
  if (typo) throw invalid(`${file}:${typo.line}: PF: unknown parameter ${quote(typo.name)}; did you mean "device"?`);
  throw invalid(`${file}:${pf.line}: PF device is required: the name of the PF, such as "ice0"`);
}
