import { writeFileSync } from "node:fs";
import asc from "assemblyscript/asc";

const MAX_PAGES = 32768;

/** Kernels work on the arena, which every thread shares: they must bring no runtime and no static data. */
export async function compileKernels(entry, output, features = "simd,threads") {
  const options = `-O3 --noAssert --runtime stub --use abort= --enable ${features} --importMemory --noExportMemory
    --sharedMemory --initialMemory 1 --maximumMemory ${MAX_PAGES}`;
  const files = {};
  const { error, stderr } = await asc.main([entry, "-o", "binary", "-t", "text", ...options.split(/\s+/)], {
    writeFile: (name, contents) => {
      files[name] = contents;
    },
  });
  if (error || /^\s*\(data /m.test(files.text)) {
    console.error(error ? stderr.toString() : `${entry}: static data would overwrite the arena`);
    process.exit(1);
  }
  writeFileSync(output, files.binary);
}
