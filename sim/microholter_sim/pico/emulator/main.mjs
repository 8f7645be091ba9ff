// The emulated Pico. Orders come on stdin and reports go to stdout, a line of JSON each; board.py is the other end.

import { readFileSync } from "node:fs";
import { createInterface } from "node:readline";

import { Card, wireCard } from "./card.mjs";
import { Chip } from "./chip.mjs";
import { STACK_TOP } from "./meter.mjs";
import { UsbHost } from "./usb.mjs";
import { Wiring } from "./wiring.mjs";

const FLASH_BYTES = 2 << 20;
const SLICE_NANOS = 20e6;
const TURN_MS = 10;
const LONGEST_DEBT_MS = 250;
// A host lives in real time. A board that is this far ahead of its last word slows to its pace, for a while.
const LEAD_NANOS = 1e9, PATIENCE_MS = 3000;

const setup = JSON.parse(readFileSync(process.argv[3]));
const contents = (name) => new Uint8Array(readFileSync(setup[name])).buffer;
const board = {
  setup,
  bootRom: new Uint32Array(contents("boot_rom")),
  codes: new Int16Array(contents("input")),
  flash: new Uint8Array(FLASH_BYTES).fill(0xff),
  eraseNanos: setup.erase_ms * 1e6,
  plugged: true,
  batteryVolts: 4,
  operations: 0, erases: 0, flashes: 0, resets: 0, cutAt: 0,
  failure: "",
};
board.flash.set(new Uint8Array(contents("image")));

const card = setup.card ? new Card(setup.card) : null;
let chip = null, usb = null, wiring = null, portOpen = false, output = [];
let speed = 0, heardAt = -Infinity, sinceHeard = 0;
/** Nanoseconds that an order to run has left, and the real time that the chip has been run up to. */
let ordered = null, pacedTo = 0, timer = null;

const report = (message) => process.stdout.write(`${JSON.stringify(message)}\n`);
const powered = () => chip && !chip.ended;

function boot(before) {
  chip = new Chip(board, before);
  wiring = new Wiring(chip.mcu, board);
  if (!before) card?.powerUp();
  wireCard(chip, card);
  usb = new UsbHost(chip.mcu, (data) => output.push(data));
  usb.portOpen = portOpen;
  orders.plug(board.plugged);
}

function state() {
  const { meter } = chip;
  return {
    powered: powered(),
    seconds: chip.clock.nanos / 1e9,
    played: wiring.played,
    hertz: chip.mcu.clkSys,
    operations: board.operations,
    erases: board.erases,
    led_flashes: board.flashes,
    resets: board.resets,
    cycles: meter.cycles,
    instructions: meter.instructions,
    sleeps: meter.sleeps,
    asleep: meter.asleep / 1e9,
    stalled: meter.stalled / 1e9,
    stack: STACK_TOP - meter.lowest,
    functions: [...meter.functions].map(([address, share]) => [address, share.cycles, share.calls, share.allocations]),
  };
}

const orders = {
  power_on: () => boot(null),
  power_off: () => (chip.ended ||= "power lost"),
  cut_power_at: (operation) => (board.cutAt = board.operations + operation),
  speed: (multiple) => ([speed, pacedTo] = [multiple ?? Infinity, performance.now()]),
  run: (seconds) => (ordered = seconds * 1e9),
  stall: (seconds) => chip.stall(seconds * 1e9),
  erase_ms: (milliseconds) => (board.eraseNanos = milliseconds * 1e6),
  press: (down) => wiring.press(down),
  battery: (volts) => (board.batteryVolts = volts),
  kill_sampler: () => (wiring.dead = true),
  cut_power_at_sector: (write) => (card.cutAt = card.writes + write),
  slowest_write_ms: (milliseconds) => (card.slowestNanos = milliseconds * 1e6),
  insert_card(isIn) {
    card.isIn = isIn;
    card.powerUp();
  },
  plug(plugged) {
    board.plugged = plugged;
    usb.plug(plugged);
    wiring.plug(plugged);
  },
  // Beyond a Pico's flash, where a program on the board can read it and nothing else looks.
  stage: (base64) => chip.mcu.flash.set(Buffer.from(base64, "base64"), FLASH_BYTES),
  state() {},
};

function take({ order, argument, data, open }) {
  if (open !== undefined) portOpen = usb.portOpen = open;
  if (order) orders[order](argument);
  else if (powered()) usb.send(Buffer.from(data ?? "", "base64"));
  if (data) [heardAt, sinceHeard] = [performance.now(), 0];
  if (order && ordered === null) report({ state: state() });
  turnIn(0);
}

/** Runs the chip for at most this long, and says how long it ran. */
function advance(nanos) {
  const began = chip.clock.nanos;
  // A nanosecond more, or rounding could leave a remainder too small to move the clock.
  chip.run(began + Math.min(nanos + 1, SLICE_NANOS));
  const passed = chip.clock.nanos - began;
  sinceHeard += passed;
  if (chip.ended === "reset") {
    board.resets++;
    boot(chip);
  } else if (chip.ended === "crashed") report({ failure: board.failure });
  return passed;
}

function turn() {
  const began = performance.now();
  // A busy chip is slower than real time, and does not race afterwards to make up for it.
  pacedTo = Math.max(pacedTo, began - LONGEST_DEBT_MS / Math.max(speed, 1) - TURN_MS);
  const isAhead = () => portOpen && sinceHeard > LEAD_NANOS && began - heardAt < PATIENCE_MS;
  const pace = () => (isAhead() ? Math.min(speed, 1) : speed);
  const owed = () => ordered ?? (pace() === Infinity ? Infinity : (began - pacedTo) * 1e6 * pace());
  while (powered() && owed() > 0 && performance.now() < began + TURN_MS && !output.length) {
    const multiple = pace(), passed = advance(owed());
    if (ordered === null) pacedTo += passed / 1e6 / multiple;
    else ordered -= passed;
  }
  if (output.length) report({ data: Buffer.concat(output.splice(0)).toString("base64") });
  if (ordered !== null && (ordered <= 0 || !powered())) {
    [ordered, pacedTo] = [null, performance.now()];
    report({ state: state() });
  }
  if (powered() && (speed || ordered !== null)) turnIn(owed() > 0 ? 0 : usb.unsent.length ? 1 : TURN_MS / 2);
}

function turnIn(milliseconds) {
  timer?.();
  const [start, cancel] = milliseconds ? [setTimeout, clearTimeout] : [setImmediate, clearImmediate];
  const handle = start(turn, milliseconds);
  timer = () => cancel(handle);
}

createInterface({ input: process.stdin })
  .on("line", (line) => take(JSON.parse(line)))
  .on("close", () => process.exit());
process.stdout.on("error", () => process.exit());
