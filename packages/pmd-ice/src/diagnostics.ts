// The entry "@burstline/pmd-ice/diagnostics", which loads no data plane.
export { MAX_FILE_MIB as MAX_DIAGNOSTICS_MIB } from "./features/diagnostics/format/file.ts";
export { decodeDiagnostics } from "./features/diagnostics/format/print.ts";
