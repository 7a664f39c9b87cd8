import { expect, it } from "vitest";
import { unknownName } from "../../src/sim/nearest.js";

it.each([
  ["TIM5", ["tim2", "tim5"], "tim5"],
  ["nucleo", ["mulle", "nucleo-f401re"], "nucleo-f401re"],
  ["mule", ["frdm-k22f", "mulle"], "mulle"],
])("suggests for %s, among %j, %s", (name, choices, nearest) => {
  expect(unknownName("name", name, choices).message).toContain(`did you mean "${nearest}"?`);
});
