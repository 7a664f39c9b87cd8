import { readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, it } from "vitest";

const MACHINE = ["sim", "cpu", "periph", "io", "boards"];
const MAY_IMPORT = {
  sim: [],
  io: ["sim", "node"],
  cpu: ["sim"],
  periph: ["sim"],
  boards: [...MACHINE, "node"],
  rtos: ["sim", "cpu", "boards"],
  trace: [...MACHINE, "node"],
  debug: [...MACHINE, "trace", "node"],
  check: [...MACHINE, "rtos", "trace"],
  runner: [...MACHINE, "rtos", "trace", "debug", "check", "node"],
  cli: [...MACHINE, "rtos", "trace", "debug", "check", "runner", "node"],
};

it.each(Object.entries(MAY_IMPORT))("%s imports only from the layers below it", (layer, allowed) => {
  const files = readdirSync(`src/${layer}`, { recursive: true }).filter((name) => name.endsWith("ts"));
  const wrong = files.flatMap((name) =>
    [...readFileSync(join("src", layer, name), "utf8").matchAll(/(?:from |import\()"(\.[^"]+|node:)/g)]
      .map(([, path]) => (path === "node:" ? "node" : join(layer, dirname(name), path).split("/")[0]))
      .filter((target) => target !== layer && !allowed.includes(target))
      .map((target) => `${name} imports ${target}`),
  );
  expect(files).not.toEqual([]);
  expect(wrong).toEqual([]);
});
