#!/usr/bin/env node
// Starts the bundled command from the code that V8 made of it at build time. Another Node compiles it afresh.
const { isAscii }: typeof import("node:buffer") = require("node:buffer");
const fs: typeof import("node:fs") = require("node:fs");
const { Script }: typeof import("node:vm") = require("node:vm");
const { pathToFileURL }: typeof import("node:url") = require("node:url");
const savedCode: typeof import("./saved-code.cjs") = require("./saved-code.cjs");

// The newest part of Node that we use. npm only warns of a version outside `engines`.
if (!require("node:zlib").crc32) {
  fs.writeSync(2, `error: Tickwork needs Node 20 from 20.15 on, or 22.2 or later. This is ${process.version}\n`);
  process.exit(2);
}

const filename = `${__dirname}/command.js`;
const cache = `${__dirname}/command.cache`;
const source = fs.readFileSync(filename);
// It is one function expression. Decoding a megabyte as UTF-8 takes several times as long.
const text = source.toString(isAscii(source) ? "latin1" : "utf8");
const script = new Script(text, { filename, cachedData: savedCode.load(cache, source) });
if (process.env.TICKWORK_SAVE_CODE) {
  process.on("exit", () => savedCode.save(cache, source, script.createCachedData()));
}
script.runInThisContext()(require, pathToFileURL(filename).href);
