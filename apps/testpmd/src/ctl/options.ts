import { defineOptions, flag, parseEalOptions, text, uint } from "@burstline/config";

const options = defineOptions(
  {
    "file-prefix": text({ short: "f", placeholder: "NAME", help: "The one that testpmd was given (default rte)" }),
    instance: uint({ short: "i", max: 65535, placeholder: "N", help: "Which of the processes that share a prefix" }),
    json: flag({ help: "Print the command's data, or its error, as one line of JSON" }),
    list: flag({ short: "l", help: "List the processes that there are to talk to" }),
    help: flag({ short: "h", help: "Show this help" }),
  },
  { advice: "See testpmd ctl --help" },
);

export type CtlOptions = ReturnType<typeof options.parse>["values"] & { readonly words: readonly string[] };

export const help = (): string => `Usage: testpmd ctl [options] [WORDS...]

Runs a command in a running testpmd, such as: testpmd ctl show port stats all
With no words it is a shell, or runs the lines of its standard input.

Two of DPDK's programs are here too, with their own options, which each lists with --help:
  testpmd ctl proc-info -- --xstats
  testpmd ctl dumpcap -i 0 -w port0.pcapng

${options.help()}

Exit status: 0 success, 1 the command failed, 2 wrong options, 3 no process to talk to`;

/** Of -f and -i, under any abbreviation. */
const takesNextWord = (word: string): boolean =>
  /^--?[a-z-]+$/.test(word) && ["file-prefix", "instance"].some((name) => name.startsWith(word.replace(/^-+/, "")));

/** Options end at the command's first word, as a command may have options of its own. Only --json may also be last. */
export function parseCtlOptions(argv: readonly string[]): CtlOptions {
  let count = 0;
  while (/^[-\u2010-\u2015]/.test(argv[count] ?? "") && argv[count] !== "--")
    count += takesNextWord(argv[count]) ? 2 : 1;
  const { values } = options.parse(argv.slice(0, count));
  const prefix = values["file-prefix"];
  if (prefix !== undefined) parseEalOptions([`--file-prefix=${prefix}`]);
  if (argv[count] === "--") return { ...values, words: argv.slice(count + 1) };
  const words = argv.slice(count);
  return words.at(-1) === "--json" ? { ...values, json: true, words: words.slice(0, -1) } : { ...values, words };
}
