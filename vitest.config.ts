import { defineConfig } from "vitest/config";

export default defineConfig({
  test: {
    include: ["{apps,packages,tools}/*/{src,test}/**/*.test.ts", "{examples,test}/**/*.test.ts"],
    // Built packages load as they do for users, so a test and its worker threads run the same code.
    server: { deps: { external: [/\/dist\//] } },
    setupFiles: ["./tools/vitest-setup.ts"],
    testTimeout: 30_000 * Number(process.env.EFFORT ?? 1),
  },
});
