import { BurstlineError, invalid, quote, within } from "../errors.ts";
import { suggest } from "../suggest.ts";
import { type IovctlConf, VF_SECTION } from "./iovctl-conf.ts";
import { type IovParameter, iovType } from "./parameter.ts";
import type { Section } from "./ucl.ts";

type Table = Readonly<Record<string, IovParameter>>;
type Values = Record<string, unknown>;
type ValuesOf<Declared> = {
  readonly [Name in keyof Declared]: Declared[Name] extends IovParameter<infer Held> ? Held : never;
};

/** Every parameter that is required or has a default is there, under the name that the schema gave it. */
export interface IovConfig<Pf = Values, Vf = Values> {
  readonly pf: Pf & { readonly device: string; readonly num_vfs: number };
  readonly vfs: readonly (Vf & { readonly passthrough: boolean })[];
  /** Where the file sets a VF's parameter, as `iovctl.conf:7: VF-0 mac-addr`. Undefined if it does not. */
  placeOf(vf: number, name: string): string | undefined;
}

export interface IovSchema<Pf = Values, Vf = Values> {
  /** What is wrong with the schema itself. A PF that has any such fault is to come up with SR-IOV off. */
  readonly errors: readonly string[];
  /** The parameters of each, with those that every PF and VF has first. */
  readonly pf: Table;
  readonly vf: Table;
  validate(conf: IovctlConf): IovConfig<Pf, Vf>;
}

export type IovConfigOf<Schema> = Schema extends IovSchema<infer Pf, infer Vf> ? IovConfig<Pf, Vf> : never;

const RESERVED = ["device", "num_vfs", "passthrough"];

const defaultOf = (parameter: IovParameter): unknown =>
  parameter.default === undefined ? undefined : parameter.parse(String(parameter.default));

function faultOf(name: string, parameter: IovParameter, names: readonly string[]): string | undefined {
  const twin = names.find((other) => other.toLowerCase() === name.toLowerCase());
  if (!/^[\w.-]+$/.test(name)) return "a name has only letters, digits, dots, dashes and underscores";
  if (RESERVED.includes(name.toLowerCase())) return "the name is reserved";
  if (twin !== name) return `it is a duplicate of ${twin}`;
  if (parameter.required && parameter.default !== undefined) return "it is required, and so cannot have a default";
  try {
    defaultOf(parameter);
  } catch (error) {
    return `its default is wrong: ${(error as Error).message}`;
  }
  return undefined;
}

function faultsOf(title: string, table: Table): string[] {
  return Object.entries(table).flatMap(([name, parameter]) => {
    const fault = faultOf(name, parameter, Object.keys(table));
    return fault ? `${title} ${name}: ${fault}` : [];
  });
}

type Given = Map<string, { readonly value: unknown; readonly line: number; readonly place: string }>;

const nameIn = (table: Table, typed: string): string | undefined =>
  Object.keys(table).find((name) => name.toLowerCase() === typed.toLowerCase());

function adviceFor(typed: string, table: Table, other: Table): string {
  const names = Object.keys(table);
  if (nameIn(other, typed))
    return `; it belongs in ${"device" in other ? "the PF section" : "DEFAULT or a VF section"}.`;
  const stem = names.find((name) => typed.toLowerCase().startsWith(name.toLowerCase()));
  return suggest(typed, names) || (stem ? `; did you mean ${quote(stem)}?` : ".");
}

function readSection(file: string, section: Section | undefined, table: Table, other: Table): Given {
  const given: Given = new Map();
  for (const { name: typed, line, value } of section?.entries ?? []) {
    const where = `${file}:${line}: ${section?.name}`;
    const name = nameIn(table, typed);
    if (name === undefined) {
      const valid = Object.keys(table).join(", ");
      throw invalid(`${where}: unknown parameter ${quote(typed)}${adviceFor(typed, table, other)} Valid: ${valid}`);
    }
    const place = `${where} ${name}`;
    if (given.has(name)) throw invalid(`${place}: it is set already, on line ${given.get(name)?.line}`);
    given.set(name, { value: within(place, () => table[name].parse(value)), line, place });
  }
  return given;
}

function complete(where: string, table: Table, given: Given): Values {
  const entries = Object.entries(table).map(([name, parameter]) => {
    if (parameter.required && !given.has(name)) throw invalid(`${where} ${name} is required: ${parameter.expects}`);
    return [name, given.get(name)?.value ?? defaultOf(parameter)];
  });
  return Object.fromEntries(entries);
}

function validate({ file, sections }: IovctlConf, pfTable: Table, vfTable: Table): IovConfig {
  const pfSection = sections.get("PF") as Section;
  const where = (name: string): string => `${file}:${(sections.get(name) ?? pfSection).line}: ${name}`;
  const pf = complete(where("PF"), pfTable, readSection(file, pfSection, pfTable, vfTable)) as IovConfig["pf"];
  for (const name of sections.keys()) {
    if (Number(VF_SECTION.exec(name)?.[1]) >= pf.num_vfs)
      throw invalid(`${where(name)}: num_vfs is ${pf.num_vfs}, so the last VF is VF-${pf.num_vfs - 1}`);
  }
  const read = (name: string): Given => readSection(file, sections.get(name), vfTable, pfTable);
  const defaults = read("DEFAULT");
  const given = Array.from({ length: pf.num_vfs }, (_, id): Given => new Map([...defaults, ...read(`VF-${id}`)]));
  const vfs = given.map((each, id) => complete(where(`VF-${id}`), vfTable, each) as IovConfig["vfs"][number]);
  return { pf, vfs, placeOf: (vf, name) => given[vf]?.get(name)?.place };
}

/** Declares what a PF's driver takes, as pci_iov_schema(9) does. It never throws: faults are kept in `errors`. */
export function defineIovSchema<Pf extends Table = Record<never, never>, Vf extends Table = Record<never, never>>(own: {
  readonly pf?: Pf;
  readonly vf?: Vf;
  readonly maxVfs?: number;
}): IovSchema<ValuesOf<Pf>, ValuesOf<Vf>> {
  const errors = [...faultsOf("PF", own.pf ?? {}), ...faultsOf("VF", own.vf ?? {})];
  const pf = {
    num_vfs: iovType.uint16({ required: true, min: 1, max: own.maxVfs }),
    device: iovType.string({ required: true }),
    ...own.pf,
  };
  const vf = { passthrough: iovType.bool({ default: false }), ...own.vf };
  return {
    errors,
    pf,
    vf,
    validate(conf) {
      if (errors.length > 0) throw new BurstlineError("EINVAL", `the SR-IOV schema is faulty: ${errors.join("; ")}`);
      return validate(conf, pf, vf) as IovConfig<ValuesOf<Pf>, ValuesOf<Vf>>;
    },
  };
}
