import { describe, expect, it } from "vitest";
import { Machine } from "../../src/boards/machine.js";
import { interfaceOf } from "../../src/check/interfaces/recognise.js";
import { RIOT_RTT } from "../../src/check/interfaces/rtt/rtt.js";
import { FirmwareDriver } from "../../src/check/play/firmware-driver.js";
import { resolvePolicy } from "../../src/check/play/policy.js";
import { step } from "../../src/check/play/scenario.js";
import { ScenarioPlayer } from "../../src/check/play/scenario-player.js";
import { survey } from "../../src/check/search/survey.js";
import { macroValue } from "../../src/image/dwarf/macro-value.js";
import { readMacros } from "../../src/image/dwarf/macros.js";
import { parseElf } from "../../src/image/elf.js";
import { readImage } from "../firmware.js";

const BOARD = "nucleo-f401re";
const IMAGE = parseElf(readImage("rtt-driver", BOARD));
const TIMER = { device: 0, name: "tim3", channels: 1, hertz: 2000 };
const [DIER, SR, CNT, CCR1] = [0xc, 0x10, 0x24, 0x34].map((offset) => 0x4000_0400 + offset);

const alarm = (ticks) => step("setAbsolute", { ticks });
const wait = (ticks) => step("wait", { ticks });
const NEAR_WRAP = step("loadCount", { ticks: 0xffff - 40 });

/** `change` stands in for each call, and is given the real one. */
function playerWith(change = (call, real) => real(call), { image = IMAGE, policy = {} } = {}) {
  const machine = new Machine(BOARD);
  const bind = (firmware, guest) => {
    const binding = RIOT_RTT.bind(firmware, guest);
    return { ...binding, call: (call) => change(call, binding.call, machine) };
  };
  return new ScenarioPlayer(new FirmwareDriver(machine, image, { ...RIOT_RTT, bind }), resolvePolicy(policy));
}

function play(player, ...steps) {
  const story: string[] = [];
  const scenario = {
    timer: TIMER,
    hertz: 2000,
    listed: true,
    steps: [step("edge"), ...steps],
    rounds: 1,
    watchWrap: true,
  };
  const { violations } = player.play(scenario, (text) => story.push(text));
  return { story, rules: violations.map(({ rule }) => rule) };
}

const without = (name) => (call, real) => (call.name === name ? 0 : real(call));

describe("our RTT driver", () => {
  const player = playerWith();

  it("is recognised, with the rate, width and offset that its macros give", () => {
    expect(interfaceOf(IMAGE).name).toBe("rtt");
    expect(player.driver.fixedCounters).toEqual([{ hertz: 2000, bits: 16, leastOffset: 2, unstated: [] }]);
    expect(survey(player, [], true).timers).toMatchObject([TIMER]);
  });

  it("has its calls told by RIOT's names", () => {
    const { story, rules } = play(player, NEAR_WRAP, step("onOverflow"), alarm(20), step("getAlarm"));
    expect(rules).toEqual([]);
    expect(story.filter((line) => !/^\(|get_counter/.test(line))).toEqual([
      "rtt_init()",
      "rtt_set_counter(65495)",
      "rtt_set_overflow_cb(overflow_cb, arg)",
      "rtt_set_alarm(65515, alarm_cb, arg)",
      "rtt_get_alarm()",
      "alarm_cb(arg)",
      "overflow_cb(arg)",
      "rtt_clear_overflow_cb()",
    ]);
  });

  it("gets no call but a power-on while it is off", () => {
    const { story, rules } = play(player, alarm(20), step("stop"), step("read"), step("clear"), step("stop"), wait(40));
    expect(rules).toEqual([]);
    expect(story.filter((line) => line[0] !== "(").slice(3, 6)).toEqual([
      "rtt_poweroff()",
      "rtt_poweron()",
      "alarm_cb(arg)",
    ]);
  });

  it("is kept apart from the timer that its boot has left running", () => {
    const { driver } = player;
    driver.restart();
    driver.idle(driver.now + 84e6 / 10);
    expect(driver.served).toEqual([]);
    // TIM5 has asked for its interrupt all the same.
    expect(driver.machine.core.nvic.isPending(16 + 50)).toBe(true);
  });
});

it.each([
  ["clear", [alarm(20), step("clear")], "unrequested"],
  ["getAlarm", [alarm(20), step("getAlarm")], "result"],
  ["loadCount", [NEAR_WRAP], "jump"],
  ["onOverflow", [NEAR_WRAP, step("onOverflow")], "lost"],
  ["offOverflow", [NEAR_WRAP, step("onOverflow"), step("offOverflow")], "unrequested"],
  ["start", [alarm(20), step("stop"), step("start")], "lost"],
])("finds that %s does nothing", (name, steps, rule) => {
  expect(play(playerWith(without(name)), ...steps).rules).toEqual([rule]);
});

it("lets the count run on while the power is off", () => {
  expect(play(playerWith(without("stop")), alarm(20), step("stop"), wait(40)).rules).toEqual([]);
});

it("lets an alarm come again after a wrap, but not once it is cleared", () => {
  const staysOn = (call, real, { bus }) => {
    const result = real(call);
    if (call.name === "read" && bus.read(CCR1) > 0 && bus.read(CNT) > 30) {
      bus.write(SR, 0);
      bus.write(DIER, 2);
    }
    return result;
  };
  const player = playerWith(staysOn);
  const { story, rules } = play(player, alarm(20), wait(40));
  expect([rules, story.filter((line) => line === "alarm_cb(arg)").length]).toEqual([[], 2]);
  expect(play(player, alarm(20), wait(40), step("clear")).rules).toEqual(["unrequested"]);
});

it.each([
  [0, ["lost"]],
  [5, []],
])("owes a target at the least offset however slow the call is (offset.ticks=%i)", (ticks, rules) => {
  const slow = (call, real, { timeline }) => {
    if (call.name === "setAbsolute") timeline.advanceTo(timeline.now + 3.5 * 42_000);
    return real(call);
  };
  const player = playerWith(slow, { policy: { "offset.ticks": ticks } });
  expect([play(player, alarm(2)).rules, play(player, alarm(5)).rules]).toEqual([rules, []]);
});

it("measures the rate and the width of an image without macros, and says so", () => {
  const image = { ...IMAGE, sections: IMAGE.sections.filter(({ name }) => name !== ".debug_macro") };
  const player = playerWith(undefined, { image });
  expect(player.driver.fixedCounters).toMatchObject([{ hertz: 2000, bits: 16, leastOffset: 2 }]);
  expect(survey(player, [], true).skippedCalls.map(({ name }) => name)).toEqual(
    expect.arrayContaining(["RTT_FREQUENCY", "RTT_MAX_VALUE", "RTT_MIN_OFFSET"]),
  );
});

it("tells how to keep the RTT's functions", () => {
  expect(() => interfaceOf(parseElf(readImage("periph-timer", BOARD)), "rtt")).toThrow(
    /no rtt_init.*TICKWORK_CHECK_INTERFACE=rtt.*periph_rtt .*--undefined=rtt_poweroff/s,
  );
});

describe("a macro's value", () => {
  const valueWith = (...bodies) =>
    macroValue(new Map(Object.entries({ X: new Set(bodies), SUM: new Set(["1 + 2"]), ONE: new Set(["(1U)"]) })), "X");

  it.each([
    [["(0x0000ffff)"], 0xffff],
    [["((uint32_t)(ONE << 24) - 1UL)"], 0xff_ffff],
    [["SUM * 3"], 7],
    [["32768 / 2 / 4"], 4096],
    [["2 * ONE", "2"], 2],
    [["1", "2"], undefined],
    [["X + 1"], undefined],
    [["1 / 0"], undefined],
    [["KHZ(32)"], undefined],
    [["010"], undefined],
    [["0 - 1"], undefined],
    [[""], undefined],
  ])("of %j is %s", (bodies, value) => expect(valueWith(...bodies)).toBe(value));

  it("is not taken from a section that is cut short", () => {
    const cut = IMAGE.sections.map(({ name, bytes }) => ({
      name,
      bytes: name === ".debug_macro" ? bytes.subarray(0, -1) : bytes,
    }));
    expect([readMacros(IMAGE.sections).has("RTT_MIN_OFFSET"), readMacros(cut).size]).toEqual([true, 0]);
  });
});

it("skims a play from the end of its init, to the same cycles and violations", () => {
  let inits = 0;
  const player = playerWith((call, real) => {
    const result = call.name === "clear" ? 0 : real(call);
    if (call.name !== "init") return result;
    inits++;
    for (let read = 0; read < 1000; read++) real({ ...call, name: "read", values: [] });
    return result;
  });
  const steps = [step("edge"), alarm(20), step("clear")];
  const scenario = { timer: TIMER, hertz: 2000, listed: true, steps, rounds: 1, watchWrap: false };
  const seen = ({ run, violations }) => [run.stepCycles, run.callbacks, violations.map(({ kind }) => kind)];
  const played = seen(player.play(scenario));
  const before = inits;
  expect([1, 2, 3].map(() => seen(player.skim(scenario)))).toEqual([played, played, played]);
  expect([played[2], inits - before]).toEqual([["unrequested"], 1]);
});
