import { readFileSync } from "node:fs";
import { expect, it } from "vitest";
import { boardsNamed } from "../../dist/boards/catalog.js";
import { Machine } from "../../dist/boards/machine.js";
import { isDecision, record } from "../../dist/check/blame/recording.js";
import { FirmwareDriver } from "../../dist/check/play/firmware-driver.js";
import { resolvePolicy } from "../../dist/check/play/policy.js";
import { step, turned } from "../../dist/check/play/scenario.js";
import { ScenarioPlayer } from "../../dist/check/play/scenario-player.js";
import { explain } from "../../dist/check/search/explain.js";
import { parseElf } from "../../dist/image/elf.js";
import { SourceFiles } from "../../dist/io/source-files.js";
import { boardOf, build } from "../../scripts/mutants/sample.mjs";
import { scratchFolder } from "../scratch.js";

const file = scratchFolder();
const TIMERS = {
  "tim.c": { device: 0, name: "tim5", channels: 4, hertz: 1e6 },
  "main.c": { device: 0, name: "tim5", channels: 4, hertz: 1e6 },
  "pit.c": { device: 0, name: "pit0", channels: 1, hertz: 1e6 },
  "lptmr.c": { device: 2, name: "lptmr0", channels: 1, hertz: 32_768 },
};
const SET = step("set", { ticks: 50 });

const linesOf = (source) => readFileSync(`firmware/periph-timer/${source}`, "utf8").split("\n");

/** Replaces the line that comes `offset` below the one with `anchor`. */
async function edited([anchor, offset, text, source = "tim.c"]) {
  const [lines, timer] = [linesOf(source), TIMERS[source]];
  const line = lines.findIndex((each) => each.includes(anchor)) + 1 + offset;
  const board = boardOf(timer.name);
  const { image } = await build(board, { file: source, line, text: [text(lines[line - 1])] }, file("sources"));
  const firmware = parseElf(image);
  const driver = new FirmwareDriver(new Machine(boardsNamed([board])[0]), firmware);
  const base = { timer, hertz: timer.hertz, listed: true, rounds: 1, watchWrap: false };
  return { line, firmware, base, player: new ScenarioPlayer(driver, resolvePolicy({})) };
}

/** Explains the middle one of the plays that fail. No steps measure the rate. */
async function explained(edit, steps, knob = { step: 0, field: "cycles", from: 0, to: 0 }, changes = {}) {
  const { line, firmware, player, ...given } = await edited(edit);
  const base = { ...given.base, steps: steps.length > 0 ? [step("edge"), ...steps] : [step("measure")], ...changes };
  const plays = Array.from({ length: knob.to - knob.from + 1 }, (_, index) => turned(base, knob, knob.from + index));
  const failing = plays.filter((play) => player.play(play).violations.length > 0);
  const scenario = failing[failing.length >> 1];
  const { kind } = player.play(scenario).violations.at(-1);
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
  const { line, place, why } = await explained(edit, [], undefined, { hertz: 168e6 });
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

it.each([
  [
    "lost ticks on the write that stops the counter for a restart",
    ["upper->TCTRL = 0;", 0, (text) => `${text} __asm__ volatile(".rept 80\\n nop\\n .endr");`, "pit.c"],
    [SET],
    "the count falls behind",
  ],
  [
    "a count that stands on the write that stopped it",
    ["static void pit_clear(", 0, (text) => text.replace("CHN | TEN;", "0; UPPER(unit)->TCTRL = CHN;"), "pit.c"],
    [step("clear")],
    "leaves the counter stopped",
  ],
  [
    "a lost alarm on the call that withdrew its request, where no one change mends that",
    ["void timer_stop(", 0, (text) => text.replace("}", "TIM->SR = 0; TIM->DIER = 0; TIM->SR = 0; }")],
    [SET, step("mask"), step("wait", { ticks: 100 }), step("stop")],
    "withdraws the timer's request",
  ],
  [
    "a lost period on the clear that lifts another channel's top, and not on the target that equals it",
    ["if (wrapping == FLAG(channel))", 0, () => "if (TIM->CCR[channel] == TIM->ARR) TIM->ARR = ~0u;"],
    [
      step("setPeriodic", { ticks: 50, flags: 7 }),
      step("set", { ticks: 50, channel: 1 }),
      step("clear", { channel: 1 }),
    ],
    "which was for another channel",
  ],
])("blames %s", async (_, edit, steps, reason) => {
  const { line, place, why } = await explained(edit, steps);
  expect({ line: place.line, why }).toEqual({ line, why: expect.stringContaining(reason) });
});

it("blames ticks that are gained at each restart on the line that credits them", async () => {
  const edit = ["while (ticks == 0)", 0, () => "ticks = elapsed(); ticks += !ticks;", "lptmr.c"];
  const { rule, place, why } = await explained(edit, [SET, SET], undefined, { rounds: 24 });
  expect({ rule, why }).toEqual({ rule: "drift", why: expect.stringContaining("the count runs ahead") });
  expect(linesOf("lptmr.c")[place.line - 1]).toContain("base += ticks");
});

it("takes no masking for a decision, and no handler's stack for a variable", async () => {
  const onOwnStack = `static uint64_t thread_stack[128];
    int main(void) { __asm__ volatile("msr psp, %0; msr control, %1; isb; 1: wfi; b 1b" :: "r"(thread_stack + 100), "r"(2));`;
  const edit = ["int main(", 0, (text) => text.replace("int main(void) {", onOwnStack), "main.c"];
  const { firmware, base, player } = await edited(edit);
  const scenario = { ...base, steps: [SET] };
  player.prepare(scenario);
  const [{ effects, executed }] = record(player, firmware.symbols, () => player.play(scenario));
  const maskings = effects.filter(({ kind }) => kind.endsWith("mask")).map(({ by }) => by);
  expect([maskings.length > 0, maskings.some(isDecision), executed.some(isDecision)]).toEqual([true, false, true]);
  const variables = effects.filter(({ where }) => where === "variable");
  const names = new Set(variables.map(({ address }) => firmware.symbols.at(address, "object")?.name));
  expect([names.has("callback"), names.has(undefined)]).toEqual([true, false]);
});
