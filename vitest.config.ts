import { defineConfig } from "vitest/config";

// The limit only catches hangs; no test asserts on host time.
const testTimeout = 120_000;

export default defineConfig({
  test: {
    // By default one core is left idle, which on a two-core machine is half of them.
    maxWorkers: "100%",
    projects: [
      { test: { name: "unit", include: ["test/**/*.test.ts"], exclude: ["test/outside/**"], testTimeout } },
      // These need QEMU, the Arm compiler or the vendors' SVD files.
      { test: { name: "outside", include: ["test/outside/**/*.test.ts"], testTimeout } },
    ],
  },
});
