import { custom, defineOptions, flag, parseLogRule, text } from "@burstline/config";

export const USAGE = `Usage: nicsim --emulate CARD [options] -- PROGRAM [ARGUMENT...]

Runs a DPDK program or a QEMU guest against modelled cards. For example:
  nicsim --emulate 18:00.0,model=e810 -- dpdk-testpmd -l 0-1 -- -i
  nicsim --emulate 18:00.0,model=e810 -- qemu-system-x86_64 QEMU-OPTIONS`;

export const options = defineOptions(
  {
    emulate: text({
      repeat: true,
      placeholder: "CARD",
      help: "Add a modelled card: ADDRESS,model=e810|x2522|sfn8522|sfn7122[,mac=,wire(DEVICE),...]",
    }),
    "firmware-dir": text({ placeholder: "FOLDER", help: "Show this folder to the program as /lib/firmware" }),
    faults: text({ placeholder: "PIPE", help: "Take lines such as 'inject 18:00.0 no-module' from a named pipe" }),
    "log-level": custom({
      expects: "a log level",
      parse: parseLogRule,
      repeat: true,
      placeholder: "TYPE:LEVEL",
      help: "model.*:debug says why the card refuses something",
    }),
    help: flag({ short: "h", help: "Show this help" }),
  },
  { advice: "The program and its arguments go after --" },
);
