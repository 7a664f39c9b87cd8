import { readdirSync, readFileSync } from "node:fs";
import Ajv from "ajv";
import { parse } from "jsonc-parser";
import { describe, expect, it } from "vitest";
import { importRiotBoard, loadBoard, replay, run, runProgram } from "../../dist/index.js";
import { ONE_OF_EACH_KIND } from "../boards.js";
import { tickwork } from "../command.js";
import { readImage } from "../firmware.js";
import { scratchFolder } from "../scratch.js";

const file = scratchFolder();
let folders = 0;

/** Loads the board "mine" from a folder of its own. */
function load(contents, others = {}) {
  const folder = `boards ${folders++}`;
  for (const [name, text] of Object.entries({ "mine.board.json": contents, ...others }))
    file(`${folder}/${name}`, text);
  return loadBoard("mine", [file(folder)]);
}

const nucleo = (rest) => `{ "extends": "nucleo-f401re",\n ${rest} }`;

describe("a board file", () => {
  it("changes the rate of firmware by changing its parent's crystal", async () => {
    const board = load(nucleo('"crystals": { "hse": "10 MHz" }'));
    expect(await run([{ board, image: readImage("timers") }])).toMatchObject([{ board: "mine", coreHertz: 105e6 }]);
  });

  it("lays fragments over the parent, and itself over both", () => {
    const fragment = '{ "timers": ["tim2"], "features": ["radio"], "crystals": { "hse": 1000000 } }';
    const own = '"include": ["part"], "crystals": { "lse": null }, "features": ["-periph_gpio"]';
    const board = load(nucleo(own), { "common/part.fragment.json": fragment });
    expect([board.crystals, board.timers, board.console]).toEqual([{ hse: 1e6 }, ["tim2"], "USART2"]);
    expect(board.features).toEqual(["periph_timer", "periph_timer_periodic", "periph_uart", "radio"]);
  });

  const text = `// mine\n# too\n${nucleo('"crystals": { "hse": "8MHz", /* both */ "lse": "32.768 khz", },')}`;
  it.each([
    ["with comments and trailing commas", text],
    ["with a BOM and CRLF", `\ufeff${text.replaceAll("\n", "\r\n")}`],
    ["in UTF-16", Buffer.from(`\ufeff${text.replace("8MHz", "8 mhz")}`, "utf16le")],
  ])("is read %s", (_, contents) => {
    expect(load(contents).crystals).toEqual({ hse: 8e6, lse: 32_768 });
  });

  it.each([
    [nucleo('"cristals": {}'), {}, /mine.board.json: line 2: cristals: .*did you mean "crystals"/],
    ['{ "extends": "nucleo-f401" }', {}, /mine.board.json: extends: .*did you mean "nucleo-f401re"/],
    [
      '{ "extends": "b" }',
      { "b.board.json": '{ "extends": "mine" }' },
      /b.board.json: extends: .*mine.board.json -> b.board.json -> mine/,
    ],
    ["{}", { "mulle.board.json": "{}" }, /mulle.board.json: the name "mulle" is taken by .*mulle.board.json/],
    [
      nucleo('"timers": ["tim6"]'),
      {},
      /mine.board.json: timers: unknown timer of STM32F401RE "tim6"; did you mean "tim\d"/,
    ],
    [
      nucleo('"include": ["p"]'),
      { "p.fragment.json": '{ "console": "UART2" }' },
      /p.fragment.json: console: .*did you mean "USART2"/,
    ],
    [nucleo('"crystals": { "hse": "8 MB" }'), {}, /crystals.hse: "8 MB" is not a whole number of hertz/],
    [nucleo('"leds": [{ "pin": "PTA5" }]'), {}, /leds: .*did you mean "PA5"/],
    [nucleo('"devices": [{ "type": "dht22" }]'), {}, /devices: a dht22 needs the key "pin"/],
    [nucleo('"console": "USART1", "console": "USART2"'), {}, /line 2: console: it is given twice/],
    [nucleo('"timers": "tim5" "x"'), {}, /line 2: it is not valid JSON: comma expected/],
    ["[".repeat(1e5), {}, /nested past the limit/],
  ])("gets the file, the key and the nearest choice for a mistake (%#)", (contents, others, message) => {
    expect(() => load(contents, others)).toThrow(message);
  });

  it("has a schema that an independent validator reads as we do", () => {
    const validator = (kind) =>
      new Ajv({ allowUnionTypes: true }).compile(JSON.parse(readFileSync(`schemas/${kind}.schema.json`, "utf8")));
    const read = (path) => parse(readFileSync(path, "utf8"));
    expect(readdirSync("boards").filter((name) => !validator("board")(read(`boards/${name}`)))).toEqual([]);
    expect([validator("board")({ cristals: {} }), validator("matrix")({ jobs: [{}] })]).toEqual([false, false]);
    expect(validator("network")(read("examples/drift.network.json"))).toBe(true);
  });

  it("tunes xtimer and ztimer", () => {
    const board = load(
      nucleo(
        '"timers": ["tim5", "tim2"], "xtimer": { "timer": "tim2", "hertz": "250 kHz" }, "ztimer": { "adjustSet": 3 }',
      ),
    );
    const { status } = runProgram(board, function* (os) {
      yield* os.xtimer.usleep(100);
      expect([os.cpu.read(0x4000_0028), os.ztimerUsec.adjustSet]).toEqual([84e6 / 250e3 - 1, 3]);
    });
    expect(status).toBe("passed");
  });
});

describe("a board's init hook", () => {
  const program = () => file("hello.ts", 'export default function* (os) { os.print("main"); }');
  const withHook = (hook) => load(nucleo('"init": "init.ts"'), { "init.ts": `export default ${hook}` });

  it("runs before main, and in a replay only if it is named", async () => {
    const [board, trace] = [withHook('(os) => os.print("hook")'), file("hook.twt")];
    expect(await run([{ board, program: program(), trace }])).toMatchObject([{ console: "hook\nmain\n" }]);
    await expect(replay(trace, { program: program() })).rejects.toThrow(/--init/);
    expect((await replay(trace, { program: program(), init: board.init })).identical).toBe(true);
  });

  it.each(["(os) => { os.xtimer.msleep(1); }", "function* (os) { yield* os.xtimer.msleep(1); }"])(
    "may not wait: %s",
    async (hook) => {
      const [{ reason }] = await run([{ board: withHook(hook), program: program() }]);
      expect(reason).toMatch(/^in the board's init hook: .*scheduler/);
    },
  );
});

describe.concurrent("the command", () => {
  const inFolder = (name, args, env = {}) => {
    file(`${name}/.keep`, "");
    return tickwork(args, undefined, { cwd: file(name), env: { ...process.env, ...env } });
  };

  it("names a missing folder of EXTERNAL_BOARD_DIRS only when a board is missing too", async () => {
    file("dirs/.keep", "");
    const show = (board) => inFolder("dirs", ["board", "show", board], { EXTERNAL_BOARD_DIRS: "gone" });
    expect(await show("mulle")).toMatchObject({ code: 0, stderr: "" });
    expect(await show("mine")).toMatchObject({ code: 2, stderr: expect.stringContaining("no such folder: gone") });
  });

  it("finds boards in each of EXTERNAL_BOARD_DIRS, and skips those that do not fit, with the reason", async () => {
    file("dirs/one/radio.board.json", nucleo('"features": ["radio"]'));
    file("dirs/two/bare/bare.board.json", '{ "extends": "radio", "features": ["-periph_gpio"] }');
    const needs = '{ features: ["radio"], optionalFeatures: ["cortexm_fpu", "usb"], modules: ["dht"], ram: 65536 }';
    file(
      "dirs/app.ts",
      `export const needs = ${needs}; export default function* (os) { os.print([...os.features, ...os.modules].join()); }`,
    );
    const { code, stdout } = await inFolder("dirs", ["run", "app.ts", "--board", "mulle,radio,bare", "--json"], {
      EXTERNAL_BOARD_DIRS: "one two",
    });
    const { runs, skipped } = JSON.parse(stdout);
    expect([code, runs.map(({ board }) => board), skipped.length]).toEqual([0, ["radio"], 2]);
    expect(runs[0].console).toMatch(/^radio,.*cortexm_fpu,stdio_uart,dht,.*ztimer,periph_timer\n$/);
    expect(skipped.at(-1)).toEqual({
      board: "bare",
      reason: "it lacks the feature periph_gpio, which the module dht needs",
    });
  });

  it("scaffolds a board that shows its origins", async () => {
    expect((await inFolder("new", ["board", "new", "mine"])).code).toBe(0);
    expect((await inFolder("new", ["board", "new", "mine"])).stderr).toMatch(/there already/);
    expect((await inFolder("new", ["board", "show", "mine"])).stdout).toMatch(
      /description +mine.board.json[\s\S]*timers +built-in tim5[\s\S]*HCLK +84000000 Hz/,
    );
  });

  it("scaffolds a driver whose test passes on every kind of board", async () => {
    await inFolder("driver", ["driver", "new", "door-switch"]);
    const { code, stdout, stderr } = await inFolder("driver", [
      "run",
      "door-switch/door-switch.test.ts",
      "--board",
      ONE_OF_EACH_KIND.join(),
      "-j",
      "1",
    ]);
    expect([code, stdout.match(/door-switch: passed/g)?.length], stderr).toEqual([0, ONE_OF_EACH_KIND.length]);
  });
});

describe("a RIOT board's folder", () => {
  it("is read through its includes and conditions, and nothing in it is run", () => {
    file(
      "riot/common/shared/Makefile.features",
      "CPU = stm32\nCPU_MODEL ?= stm32f411re\nFEATURES_PROVIDED += periph_timer\n",
    );
    file(
      "riot/common/shared/include/timers.h",
      "const int timer_config[] = { { .dev = TIM5 }, /* { .dev = TIM4 } */ { .dev = TIM2 } };",
    );
    file(
      "riot/toy/Makefile.features",
      "ifneq (,$(shell touch ran))\nFEATURES_PROVIDED += maybe\nendif\ninclude $(RIOTBOARD)/common/shared/Makefile.features\n",
    );
    file("riot/toy/Makefile.include", "INCLUDES += -I$(RIOTBOARD)/common/shared/include\n");
    const clocks =
      '#define CONFIG_BOARD_HAS_HSE 1\n#if defined(CPU_MODEL_STM32F401RE)\n#define CONFIG_CLOCK_HSE MHZ(8)\n#else\n#define CONFIG_CLOCK_HSE MHZ(25)\n#endif\n#include "timers.h"\n';
    file(
      "riot/toy/include/periph_conf.h",
      `${clocks}const int uart_config[] = { { .dev = USART1 }, { .dev = USART6 } };`,
    );
    file("riot/toy/include/board.h", "#define STDIO_UART_DEV UART_DEV(1)\n#define LED0_PIN GPIO_PIN(PORT_C, 13)\n");
    const { file: board, missing, notes } = importRiotBoard(file("riot/toy"));
    expect([missing, notes[0]]).toEqual([[], expect.stringMatching(/maybe.*under a condition/)]);
    expect(load(JSON.stringify(board))).toMatchObject({
      chip: "STM32F411RE",
      crystals: { hse: 25e6 },
      console: "USART6",
      timers: ["tim5", "tim2"],
      leds: [{ pin: "PC13" }],
    });
    file("riot/toy/Makefile.features", "CPU = stm32\nCPU_MODEL = stm32h723zg\n");
    expect(importRiotBoard(file("riot/toy")).missing).toEqual([
      expect.stringMatching(/stm32h723zg, which is not modelled/),
    ]);
  });
});
