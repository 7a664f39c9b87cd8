import { describe, expect, it } from "vitest";
import { Machine } from "../../dist/boards/machine.js";
import { changesIn } from "../../dist/check/blame/changes.js";
import { Copies } from "../../dist/check/blame/copies.js";
import { inserted, omissionsIn } from "../../dist/check/blame/omissions.js";
import { Places } from "../../dist/check/blame/places.js";
import { record } from "../../dist/check/blame/recording.js";
import { Trials } from "../../dist/check/blame/trials.js";
import { FirmwareDriver } from "../../dist/check/play/firmware-driver.js";
import { resolvePolicy } from "../../dist/check/play/policy.js";
import { step } from "../../dist/check/play/scenario.js";
import { ScenarioPlayer } from "../../dist/check/play/scenario-player.js";
import { plansFor } from "../../dist/check/search/plans.js";
import { parseElf } from "../../dist/image/elf.js";
import { readImage } from "../firmware.js";

describe.each([
  ["nucleo-f401re", { device: 0, name: "tim5", channels: 4, hertz: 1e6 }],
  ["frdm-k22f", { device: 0, name: "pit0", channels: 1, hertz: 1e6 }],
])("a play on %s that starts after the first init", (board, timer) => {
  const firmware = parseElf(readImage("periph-timer", board));
  const player = new ScenarioPlayer(new FirmwareDriver(new Machine(board), firmware), resolvePolicy());
  const { machine } = player.driver;
  const scenarioOf = (steps) => ({ timer, hertz: timer.hertz, listed: true, steps, rounds: 1, watchWrap: false });

  it("has the cycles and callbacks of one from the boot", () => {
    const { tick } = player.calibration(timer, timer.hertz);
    const given = { refusedHertz: [], otherRates: [] };
    const seeded = [...plansFor({ role: "usual", tick, channels: timer.channels, given, seed: 5 })]
      .filter((plan) => plan.seeded)
      .slice(0, 100);
    const seen = ({ run, violations }) => [run.stepCycles, run.callbacks, violations, player.driver.now];
    expect(seeded).toHaveLength(100);
    for (const { steps } of seeded) {
      const scenario = scenarioOf(steps.filter(({ op }) => op !== "setPeriodic" || player.driver.has(op, 0)));
      expect(player.afterInit(scenario)).toBeDefined();
      expect(seen(player.skim(scenario))).toEqual(seen(player.play(scenario)));
    }
  });

  it("gives each of blame's changes the outcome that it has from the boot", () => {
    const scenario = scenarioOf([step("edge"), step("set", { ticks: 50 }), step("stop"), step("start")]);
    const trials = new Trials(player);
    const witness = trials.witness(scenario);
    const [recording] = record(player, firmware.symbols, () => player.play(scenario));
    const copies = new Copies(new Places(firmware, [recording]));
    const [omission] = omissionsIn(machine, timer.name, [recording]);
    const changes = [
      ...changesIn(machine, copies, recording),
      ...recording.effects.map(({ by }) => inserted(machine, copies, omission, by, by)),
    ];
    const outcomes = changes.map((change) => trials.retry(witness, change));
    expect(outcomes).toEqual(changes.map((change) => trials.retry(witness, { ...change, actsAt: () => true })));
    const skipping = outcomes.filter((_, index) => !witness.init.code.some(changes[index].actsAt));
    expect(skipping.filter(({ kinds }) => kinds.length > 0).length).toBeGreaterThan(50);
    expect(skipping.length).toBeLessThan(changes.length);
  });
});
