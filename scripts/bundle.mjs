// Runs after tsc. Loading a few hundred modules would take longer than most runs, so the command, the worker and
// the library that users' programs import each become one file, and the command also gets V8's code for it.
import { execFileSync } from "node:child_process";
import { chmodSync, rmSync, writeFileSync } from "node:fs";
import { build } from "esbuild";

const shared = {
  bundle: true,
  mainFields: ["module", "main"],
  platform: "node",
  target: "node20",
  logLevel: "warning",
  tsconfig: "tsconfig.json",
};
const external = ["esbuild", "piscina", "protobufjs"];

// Commander loads it, and with it much of Node's networking, for a kind of subcommand that we do not have.
const withoutChildProcess = {
  name: "without-child-process",
  setup(hooks) {
    hooks.onResolve({ filter: /child_process$/ }, ({ path, importer }) =>
      importer.includes("commander") ? { path, namespace: "empty" } : undefined,
    );
    hooks.onLoad({ filter: /./, namespace: "empty" }, () => ({ contents: "" }));
  },
};

rmSync("dist/cli", { recursive: true, force: true });
await Promise.all([
  build({
    ...shared,
    external,
    entryPoints: { worker: "src/runner/worker/worker.ts", library: "src/index.ts" },
    outdir: "dist/runner",
    format: "esm",
  }),
  build({ ...shared, entryPoints: ["src/cli/start.cts"], outfile: "dist/cli/main.js" }),
  build({
    ...shared,
    external,
    entryPoints: ["src/cli/program.ts"],
    outfile: "dist/cli/command.js",
    minify: !process.env.READABLE,
    plugins: [withoutChildProcess],
    banner: { js: "(function (require, moduleUrl) {" },
    footer: { js: "})" },
    define: { "import.meta.url": "moduleUrl" },
    supported: { "dynamic-import": false },
  }),
]);
writeFileSync("dist/cli/package.json", '{ "type": "commonjs" }\n');
chmodSync("dist/cli/main.js", 0o755);

for (const run of ["timers.frdm-k22f", "stress.nucleo-f401re", "exceptions.nucleo-f401re"]) {
  const env = { ...process.env, TICKWORK_SAVE_CODE: "1" };
  execFileSync(
    process.execPath,
    ["dist/cli/main.js", "run", `firmware/images/${run}.elf`, "--board", run.split(".")[1]],
    { env, stdio: "ignore" },
  );
}
