import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { afterAll } from "vitest";

/** A folder for one test file. The result gives a path in it, and writes the contents there if there are any. */
export function scratchFolder() {
  const folder = mkdtempSync(join(tmpdir(), "tickwork test "));
  afterAll(() => rmSync(folder, { recursive: true }));
  return (name, contents?) => {
    if (contents !== undefined) mkdirSync(dirname(join(folder, name)), { recursive: true });
    if (contents !== undefined) writeFileSync(join(folder, name), contents);
    return join(folder, name);
  };
}
