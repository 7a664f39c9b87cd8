#!/usr/bin/env node
// Starts the bundled command from the code that V8 made of it at build time. Another Node compiles it afresh.
const fs: typeof import("node:fs") = require("node:fs");
const { Script }: typeof import("node:vm") = require("node:vm");
const { pathToFileURL }: typeof import("node:url") = require("node:url");

const filename = `${__dirname}/command.js`;
const cache = `${__dirname}/command.cache`;
const script = new Script(`(function (require, moduleUrl) {${fs.readFileSync(filename, "utf8")}\n})`, {
  filename,
  cachedData: fs.existsSync(cache) ? fs.readFileSync(cache) : undefined,
});
// The path of one register access is a chain of small functions, longer than V8 inlines by default. Saved code is only
// taken under the flags that it was made with, so that run goes without.
if (process.env.TICKWORK_SAVE_CODE) process.on("exit", () => fs.writeFileSync(cache, script.createCachedData()));
else require("node:v8").setFlagsFromString("--max-inlined-bytecode-size-cumulative=3000");
script.runInThisContext()(require, pathToFileURL(filename).href);
