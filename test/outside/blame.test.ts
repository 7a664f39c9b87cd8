import { readFileSync } from "node:fs";
import { expect, it } from "vitest";
import { boardsNamed } from "../../dist/boards/catalog.js";
import { Machine } from "../../dist/boards/machine.js";
import { FirmwareDriver } from "../../dist/check/play/firmware-driver.js";
import { resolvePolicy } from "../../dist/check/play/policy.js";
import { step, turned } from "../../dist/check/play/scenario.js";
import { ScenarioPlayer } from "../../dist/check/play/scenario-player.js";
import { explain } from "../../dist/check/search/explain.js";
import { parseElf } from "../../dist/image/elf.js";
import { SourceFiles } from "../../dist/io/source-files.js";
import { build } from "../../scripts/mutants/sample.mjs";
import { scratchFolder } from "../scratch.js";

const file = scratchFolder();
const BOARD = "nucleo-f401re";
const SOURCE = readFileSync("firmware/periph-timer/tim.c", "utf8").split("\n");
const SET = step("set", { ticks: 50 });

/** Replaces the line that comes `offset` below the one with `anchor`, and explains the middle one of the plays that fail. No steps measure the rate. */
async function explained(
  [anchor, offset, text],
  steps,
  knob = { step: 0, field: "cycles", from: 0, to: 0 },
  hertz = 1e6,
) {
  const line = SOURCE.findIndex((each) => each.includes(anchor)) + 1 + offset;
  const { image } = await build(BOARD, { file: "tim.c", line, text: [text(SOURCE[line - 1])] }, file("sources"));
  const firmware = parseElf(image);
  const driver = new FirmwareDriver(new Machine(boardsNamed([BOARD])[0]), firmware);
  const player = new ScenarioPlayer(driver, resolvePolicy({}));
  const timer = { device: 0, name: "tim5", channels: 4, hertz: 1e6 };
  const base = {
    timer,
    hertz,
    listed: true,
    steps: steps.length > 0 ? [step("edge"), ...steps] : [step("measure")],
    rounds: 1,
    watchWrap: false,
  };
  const plays = Array.from({ length: knob.to - knob.from + 1 }, (_, index) => turned(base, knob, knob.from + index));
  const failing = plays.filter((play) => player.play(play).violations.length > 0);
  const scenario = failing[failing.length >> 1];
  const [{ kind }] = player.play(scenario).violations;
  const failure = { scenario, kind, knob, racy: failing.length < plays.length, shortTicks: 25 };
  return {
    line,
    ...explain(
      player,
      failure,
      firmware,
      () => undefined,
      (path) => new SourceFiles().linesOf(path),
    ),
  };
}

const AT_EXPIRY = { step: 2, field: "cycles", from: 3900, to: 4300 };

it("shows the read and the write between which a flag is erased", async () => {
  const edit = ["int timer_clear(", 1, () => "{ TIM->SR &= ~FLAG(channel);"];
  const { line, rule, race, place } = await explained(
    edit,
    [SET, step("pause"), step("clear", { channel: 1 })],
    AT_EXPIRY,
  );
  expect({ rule, place }).toMatchObject({ rule: "lost", place: { line, function: "timer_clear" } });
  expect(race).toMatchObject({
    after: { kind: "read", name: "TIM5.SR", place: { line } },
    before: { kind: "write", name: "TIM5.SR", place: { line }, guilty: true },
  });
});

it("calls it early when the old target's match spends the new alarm", async () => {
  const edit = [
    "TIM->CCR[channel] = target",
    0,
    (text) => `TIM->SR = ~FLAG(channel); (void)TIM->CNT; ${text} TIM->DIER |= FLAG(channel); return;`,
  ];
  const { rule, observed } = await explained(edit, [SET, step("pause"), SET], AT_EXPIRY);
  expect({ rule, observed }).toEqual({ rule: "early", observed: expect.stringContaining("no other followed") });
});

it("follows a late callback back to the value that was written", async () => {
  const edit = ["TIM->CCR[channel] = target", 0, () => "TIM->CCR[channel] = target << 1;"];
  const { line, place, evidence } = await explained(edit, [SET]);
  expect(place).toMatchObject({ line, function: "arm" });
  expect(evidence).toContainEqual(expect.objectContaining({ name: "TIM5.CCR1", kind: "write", guilty: true }));
});

it("finds where a write is missing", async () => {
  const { line, place, why } = await explained(["TIM->DIER |= FLAG(channel)", 0, () => ""], [SET]);
  expect(why).toContain("TIM5.DIER is also written here");
  expect(place.function).toMatch(/^(arm|timer_set)$/);
  expect(place.line).toBeGreaterThan(line - 4);
});

it("places a missing write at a statement that has no code", async () => {
  const { line, place } = await explained(["TIM->DIER |= FLAG(channel)", 0, () => "do {} while (0);"], [SET]);
  expect(place).toMatchObject({ line, function: "arm" });
});

it("finds the flag that nothing sets, and not the line that reads it", async () => {
  const edit = ["served |= FLAG(channel)", 0, () => ""];
  const { place, why } = await explained(edit, [SET, step("wait", { ticks: 60 }), step("poll")]);
  expect(why).toContain("served is also written here");
  expect(place.function).toBe("take_match");
});

it("names the helper that only the other one-shot call uses", async () => {
  const edit = ["catch_up(channel, now, now + timeout)", 0, () => ""];
  const knob = { step: 0, field: "cycles", from: 0, to: 83 };
  const { line, place, why } = await explained(edit, [step("set", { ticks: 0 })], knob);
  expect(why).toBe("timer_set_absolute passes, and differs only by the call of catch_up about here");
  expect(place).toMatchObject({ line: line + 1, function: "timer_set" });
});

it("gives the driver's line for a mask that is left, and not the header's", async () => {
  const edit = ["void timer_stop(", 0, (text) => text.replace("{", "{ if (!TIM->CR1) irq_disable();")];
  const { line, rule, place } = await explained(edit, [step("stop"), step("stop")]);
  expect({ rule, place }).toMatchObject({ rule: "irq-state", place: { line, file: expect.stringMatching(/tim\.c$/) } });
});

it.each([
  ["the call that has no guard", ["int timer_clear(", 2, () => ""], 4, "timer_clear"],
  ["the test that all calls share", ["static int exists(", 0, (text) => text.replace("(unsigned)", "")], -1, "exists"],
])("blames a channel that is let through on %s", async (_, edit, channel, name) => {
  const { line, rule, place } = await explained(edit, [step("clear", { channel })]);
  expect({ rule, place }).toMatchObject({ rule: "result", place: { function: name } });
  expect(Math.abs(place.line - line)).toBeLessThanOrEqual(1);
});

it("blames the caller that runs a helper before it masks", async () => {
  const edit = ["int timer_clear(", 2, (text) => `${text} release(channel);`];
  const steps = [step("set", { ticks: 50, context: "interrupt" }), step("clear", { channel: 1 })];
  const { line, place, why } = await explained(edit, steps, { step: 1, field: "cycles", from: 0, to: 60 });
  expect(place).toMatchObject({ line, function: "timer_clear" });
  expect(why).toContain("runs release before the masking");
});

it.each([
  ["the enumerator", ["enum { IRQ", 0, (text) => text.replace("50", "51")], "IRQ"],
  ["its use", ["enable_interrupt(", 0, (text) => text.replace("IRQ", "IRQ + 1")], "timer_init"],
])("blames a wrong interrupt on %s", async (_, edit, name) => {
  const { line, place, why } = await explained(edit, [SET]);
  expect(place).toMatchObject({ line, function: name });
  expect(why).toContain("enables interrupt 51, and the timer's is 50");
});

it("blames registers that are all misplaced on the macro that lays them out", async () => {
  const edit = ["#define TIM", 0, (text) => text.replace("CCMR[2]", "CCMR[1]")];
  const { line, place, why } = await explained(edit, []);
  expect(place).toMatchObject({ line, function: "TIM" });
  expect(why).toMatch(/^TIM puts PSC at TIM5.CNT; tim.c:\d+ uses it$/);
});

it("blames a call through a pointer that nothing sets on init", async () => {
  const edit = ["callback = (callback_t)", 0, () => "callback.argument = argument; (void)function;"];
  const { line, rule, place } = await explained(edit, [SET]);
  expect({ rule, place }).toMatchObject({ rule: "fault", place: { function: "timer_init" } });
  expect(Math.abs(place.line - line)).toBeLessThanOrEqual(1);
});

it("blames the call that leaves the timer alone", async () => {
  const edit = ["int timer_clear(", 2, (text) => `${text} return 0;`];
  const { line, rule, place } = await explained(edit, [SET, step("clear")]);
  expect({ rule, place }).toMatchObject({ rule: "unrequested", place: { function: "timer_clear" } });
  expect(Math.abs(place.line - line)).toBeLessThanOrEqual(1);
});

it("blames the handler that never ends its interrupt, and not the last read before it", async () => {
  const edit = ["for (int channel = 0;", 0, (text) => text.replace("<", ">")];
  const { rule, place } = await explained(edit, [SET]);
  expect({ rule, place }).toMatchObject({ rule: "hang", place: { function: "handler" } });
});

it("blames a wrong list of rates on the list, and not on the query that reads it", async () => {
  const edit = ["uint32_t timer_query_freqs(", 0, (text) => text.replace("index + 1", "index - 1")];
  const { line, place } = await explained(edit, [step("closestFrequency")]);
  expect(place).toMatchObject({ line, function: "timer_query_freqs" });
});

it.each([
  ["an init that never starts the timer", ["    TIM->CR1 = 1;", 0, () => ""], [], "has not started the timer"],
  [
    "a call that does nothing",
    ["void timer_stop(", 0, () => "void timer_stop(unsigned) {}"],
    [step("stop")],
    "has done nothing",
  ],
  [
    "a read whose value cannot matter",
    ["if (!(TIM->SR & TIM->DIER", 0, (text) => text.replace("& FLAG", "| FLAG")],
    [SET],
    "reads TIM5.SR, and nothing depends on the value",
  ],
])("blames %s", async (_, edit, steps, reason) => {
  const { line, place, why } = await explained(edit, steps);
  expect(why).toContain(reason);
  expect(Math.abs(place.line - line)).toBeLessThanOrEqual(1);
});

it.each([
  [
    "a restore on the line that should have saved the mask",
    ["int timer_set(", 3, (text) => text.replace("irq_disable()", "0")],
    [step("mask"), SET],
    0,
  ],
  [
    "a mask that no path undoes on the function's last statement",
    ["int timer_clear(", 5, () => ""],
    [step("clear")],
    1,
  ],
])("blames %s", async (_, edit, steps, below) => {
  const { line, rule, place } = await explained(edit, steps);
  expect({ rule, line: place.line }).toEqual({ rule: "irq-state", line: line + below });
});

it("blames a listed rate that no divider makes on the list, and not on the init that refuses it", async () => {
  const edit = ["uint32_t timer_query_freqs(", 0, (text) => text.replace("INPUT /", "INPUT *")];
  const { line, place, why } = await explained(edit, [], undefined, 168e6);
  expect(place).toMatchObject({ line });
  expect(why).toContain("the list of rates has 168000000 Hz, and the timer's clock has 84000000");
});

it("blames a call that never masks, and not the helper that an interrupt cuts into", async () => {
  const edit = ["int timer_clear(", 2, (text) => `${text} release(channel); return 0;`];
  const steps = [step("set", { ticks: 50, context: "interrupt" }), step("clear", { channel: 1 })];
  const { line, place, why } = await explained(edit, steps, { step: 1, field: "cycles", from: 0, to: 60 });
  expect(place).toMatchObject({ line, function: "timer_clear" });
  expect(why).toContain("nothing masks the interrupt");
});
