// Reads every sensor, LED and button that the board has, without knowing their drivers.
import { type Needs, type Os, statusName, type Task } from "tickwork";

export const needs: Needs = { modules: ["saul_default"] };

export default function* main({ saul, print, board }: Os): Task<number> {
  saul.find("switch")?.write?.(1);
  for (const { name, type, read } of saul.devices) {
    const reading = yield* read();
    const text =
      typeof reading === "number" ? statusName(reading) : `${reading.value / 10 ** -reading.scale} ${reading.unit}`;
    print(`${name} (${type}): ${text}`.trim());
  }
  return Number(saul.devices.filter(({ type }) => type === "temperature").length < (board.sensors?.length ?? 0));
}
