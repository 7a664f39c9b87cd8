import { defineConfig } from "vitest/config";
import { BaseSequencer, type TestSpecification } from "vitest/node";

const common = {
  // The limits only catch hangs; no test asserts on host time.
  testTimeout: 120_000,
  hookTimeout: 120_000,
  // Files share a process, so the source is loaded once for each core. No test may leave global state behind.
  isolate: false,
  // As src/cli/tune-v8.ts does for a check: most workers here end before deep inlining has paid for itself.
  execArgv: ["--max-inlined-bytecode-size-cumulative=250"],
  // Node loads the build itself. Through Vitest each use of an import is a call, which slows a long emulation.
  server: { deps: { external: [/\/dist\/.*\.js$/] } },
};

/** A fresh checkout has no timings to sort by, and a slow file that starts last leaves the other cores idle. */
const SLOW_FIRST = [
  "outside/package",
  "outside/planted",
  "outside/verdicts",
  "outside/correct-drivers",
  "outside/optimised",
  "outside/timer-scaffold",
  "outside/qemu",
  "outside/images",
  "check/check",
  "runner/matrix",
  "trace/replay",
  "cli/verdicts",
  "cpu/engines",
];

class SlowFirst extends BaseSequencer {
  override async sort(files: TestSpecification[]) {
    const sorted = await super.sort(files);
    const slow = SLOW_FIRST.flatMap((name) => sorted.filter(({ moduleId }) => moduleId.endsWith(`/${name}.test.ts`)));
    return [...new Set([...slow, ...sorted])];
  }
}

export default defineConfig({
  test: {
    // By default one core is left idle, which on a two-core machine is half of them.
    maxWorkers: "100%",
    sequence: { sequencer: SlowFirst },
    projects: [
      { test: { name: "unit", include: ["test/**/*.test.ts"], exclude: ["test/outside/**"], ...common } },
      // These need QEMU, the Arm compiler or the vendors' SVD files.
      { test: { name: "outside", include: ["test/outside/**/*.test.ts"], ...common } },
    ],
  },
});
