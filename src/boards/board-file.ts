import { dirname, resolve } from "node:path";
import { parseHertz } from "../io/config.js";
import { sizeOfFile } from "../io/files.js";
import { InputError, withContext } from "../sim/errors.js";
import { checkName } from "../sim/nearest.js";
import type { Board, BoardDevice, BoardSensor } from "./board.js";
import { findChip, timersOf, uartsOf } from "./chips.js";
import { MODULES, withChanges } from "./modules.js";

/** A file that has passed schemas/board.schema.json. */
export type BoardFile = Readonly<Record<string, unknown>> & {
  readonly extends?: string;
  readonly include?: readonly string[];
};

export interface ResolvedBoard {
  readonly board: Board;
  /** The file that each value came from, by its key: "console", "crystals.hse" or "features.periph_timer". */
  readonly origins: ReadonlyMap<string, string>;
}

const MERGED_BY_KEY = ["crystals", "xtimer", "ztimer", "parameters"];
const ADDED_UP = ["features", "modules"];
const SPI_KEYS = ["spi", "chipSelect", "bytes"];

/** Board files laid one over another. */
export class Layers {
  private readonly values: Record<string, unknown> = { description: "", crystals: {} };
  private readonly origins = new Map<string, string>();

  add(path: string, { $schema, extends: _parent, include, ...file }: BoardFile): void {
    const { values, origins } = this;
    for (const [key, value] of Object.entries(file)) {
      if (MERGED_BY_KEY.includes(key)) {
        const merged = Object.entries({ ...(values[key] as object), ...(value as object) });
        values[key] = Object.fromEntries(merged.filter(([, inner]) => inner !== null));
        for (const inner of Object.keys(value as object)) origins.set(`${key}.${inner}`, path);
      } else if (ADDED_UP.includes(key)) {
        values[key] = withChanges((values[key] as string[]) ?? [], value as string[]);
        for (const name of value as string[]) origins.set(`${key}.${name}`, path);
      } else {
        values[key] = key === "init" ? resolve(dirname(path), `${value}`) : value;
        origins.set(key, path);
      }
    }
  }

  /** Checks what the schema cannot: the values against the chip. `path` is the board's own file. */
  resolve(name: string, path: string): ResolvedBoard {
    const missing = ["chip", "console", "timers"].find((key) => this.values[key] === undefined);
    if (missing)
      throw new InputError(`${path}: ${missing}: neither it nor anything that it extends or includes gives one`);
    const draft = this.values as unknown as Board;
    const chip = this.at("chip", () => findChip(draft.chip));
    const crystals = Object.entries(draft.crystals).map(([crystal, hertz]) =>
      this.at(`crystals.${crystal}`, () => {
        checkName(`crystal of ${chip.name}`, crystal, chip.crystals);
        return [crystal, parseHertz(hertz)];
      }),
    );
    this.at("console", () => checkName(`UART of ${chip.name}`, draft.console, uartsOf(chip)));
    this.at("timers", () => {
      if (draft.timers.length === 0) throw new InputError("it needs at least one");
      for (const timer of draft.timers) checkName(`timer of ${chip.name}`, timer, timersOf(chip));
      checkUnique(draft.timers);
    });
    for (const module of draft.modules ?? [])
      this.at(`modules.${module}`, () => checkName("module", module, Object.keys(MODULES)));
    const { xtimer, init } = draft;
    if (xtimer?.timer) this.at("xtimer.timer", () => checkName("timer of this board", `${xtimer.timer}`, draft.timers));
    const hertz =
      xtimer?.hertz === undefined ? {} : { hertz: this.at("xtimer.hertz", () => parseHertz(`${xtimer.hertz}`)) };
    if (init) this.at("init", () => sizeOfFile(init));
    const parts = (this.values.devices ?? []) as readonly (BoardDevice | BoardSensor)[];
    const devices = parts.filter((part): part is BoardDevice => part.type.startsWith("spi"));
    const sensors = parts.filter((part): part is BoardSensor => !part.type.startsWith("spi"));
    this.at("devices", () => {
      for (const part of parts) checkKeys(part);
      for (const { spi } of devices)
        checkName(
          `SPI of ${chip.name}`,
          spi,
          Object.keys(chip.interrupts).filter((each) => /^SPI\d$/.test(each)),
        );
      checkUnique([
        ...sensors.map(({ pin }) => pin),
        ...devices.map(({ spi, chipSelect }) => `${spi} chip select ${chipSelect}`),
      ]);
    });
    for (const [key, users] of [
      ["leds", draft.leds],
      ["buttons", draft.buttons],
      ["devices", sensors],
    ] as const)
      for (const { pin } of users ?? []) this.at(key, () => checkName(`pin of ${chip.name}`, pin, chip.pins));
    const attached = { ...(draft.devices && { devices }), ...(sensors.length > 0 && { sensors }) };
    const board = {
      ...draft,
      name,
      crystals: Object.fromEntries(crystals),
      ...attached,
      ...(xtimer && { xtimer: { ...xtimer, ...hertz } }),
    };
    return { board, origins: this.origins };
  }

  private at<Result>(key: string, action: () => Result): Result {
    return withContext(`${this.origins.get(key)}: ${key}`, action);
  }
}

function checkUnique(names: readonly string[]): void {
  const repeated = names.find((name, index) => names.indexOf(name) !== index);
  if (repeated !== undefined) throw new InputError(`${repeated} is used twice`);
}

function checkKeys(part: BoardDevice | BoardSensor): void {
  const isSpi = part.type.startsWith("spi");
  const missing = (isSpi ? SPI_KEYS : ["pin"]).find((key) => !(key in part));
  if (missing) throw new InputError(`a ${part.type} needs the key "${missing}"`);
  const known = ["type", ...(isSpi ? SPI_KEYS : ["pin", "temperature", "humidity", "answerDelay"])];
  for (const key of Object.keys(part)) checkName(`key of a ${part.type}`, key, known);
}
