// Functions do not cross threads, and to import a program's file on an lcore would run the program again. So a stage's
// definition is cut out of its file, with the declarations that it uses, and compiled as a stage's own file would be.
import { existsSync } from "node:fs";
import { relative } from "node:path";
import { BurstlineError } from "@burstline/config";
import { compile, formatPlace, type ModuleSource, type Place, programFile } from "@burstline/core/internal";
import { siteOf } from "../definition-site.ts";
import type { Stage } from "../stage.ts";
import { exportName, writeExcerpt } from "./excerpt.ts";
import { closureOf } from "./live-values.ts";
import { Needs } from "./needs.ts";
import { SourceFile } from "./source-file.ts";

const OWN_FILE = "put the stage in a file of its own, and give that file's name in the place of the object";

function refusal({ name }: Stage, place: string, problem: string, remedy = OWN_FILE): BurstlineError {
  return new BurstlineError("EINVAL", `${place}: stage ${name} runs on an lcore, and ${problem}: ${remedy}`);
}

async function read(stage: Stage, file: string): Promise<SourceFile> {
  try {
    return await SourceFile.read(file);
  } catch (error) {
    throw refusal(
      stage,
      file,
      existsSync(file) ? `its file cannot be read (${(error as Error).message})` : "its code is in no file",
    );
  }
}

async function needsOf(stage: Stage, site: Place, source: SourceFile): Promise<Needs> {
  const call = source.callAt(site);
  if (!call) throw refusal(stage, formatPlace(site), "its definition is not, or no longer, at this place");
  return new Needs(source, call, stage, await closureOf(stage.create));
}

/** Stages of one file share its variables, unless they come from different calls of a function. */
const canShare = (a: Needs, b: Needs): boolean =>
  a.call !== b.call &&
  [...a.copies].every(([variable, value]) => !b.copies.has(variable) || Object.is(b.copies.get(variable), value));

async function compileGroup(source: SourceFile, group: readonly Needs[]): Promise<ModuleSource> {
  const [{ stage, call }, sources] = [group[0], new Set<string>()];
  const refuseImportOf = (file: string): never => {
    const problem = `what it uses imports ${relative(process.cwd(), file)}, which must not run there again`;
    throw refusal(stage, formatPlace(source.placeOf(call)), problem, "move what is imported to a file of its own");
  };
  const module = await compile(source.file, { contents: writeExcerpt(source, group), sources }).catch((error) => {
    // The excerpt stands in for its file, and lacks its exports.
    if (error.message.includes(`No matching export in "${relative(process.cwd(), source.file)}"`))
      refuseImportOf(source.file);
    throw error;
  });
  const program = programFile();
  return program && sources.has(program) ? refuseImportOf(program) : module;
}

/** For stages that have a site. */
export async function extractStages(
  stages: Iterable<Stage>,
): Promise<Map<Stage, { module: ModuleSource; export: string }>> {
  const files = new Map<string, { source: SourceFile; groups: Needs[][] }>();
  for (const stage of stages) {
    const site = siteOf(stage) as Place;
    const { source, groups } = files.get(site.file) ?? { source: await read(stage, site.file), groups: [] };
    files.set(site.file, { source, groups });
    const needs = await needsOf(stage, site, source);
    const group = groups.find((others) => others.every((other) => canShare(other, needs)));
    if (group) group.push(needs);
    else groups.push([needs]);
  }
  const homes = new Map<Stage, { module: ModuleSource; export: string }>();
  for (const { source, groups } of files.values()) {
    for (const group of groups) {
      const module = await compileGroup(source, group);
      for (const [index, { stage }] of group.entries()) homes.set(stage, { module, export: exportName(index) });
    }
  }
  return homes;
}
