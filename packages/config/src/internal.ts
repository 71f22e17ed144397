// For this project's own packages. It may change in any release.

export { splitWords } from "./command-line/words.ts";
export { parseBothSides, parseCommandLine } from "./eal/eal-options.ts";
export { LOG_LEVELS, matchesLogType } from "./eal/log-rule.ts";
export { ealOptionTable } from "./eal/option-table.ts";
export { groupBy } from "./group-by.ts";
export { ownValue } from "./own-value.ts";
export { printable, printableLines, printableMessage } from "./printable.ts";
export { closest, didYouMean } from "./suggest.ts";
export { describeNoEffect, parseAssignment } from "./sysctl/conf-file.ts";
export { formatSysctl } from "./sysctl/node.ts";
export { decodeTextStream } from "./text-file.ts";
