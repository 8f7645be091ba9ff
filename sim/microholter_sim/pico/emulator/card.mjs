// An SD card in SPI mode on the pins that boards/pico.py names, kept in a file. It checks CRCs and takes its time.

import { fstatSync, openSync, readSync, writeSync } from "node:fs";

import { GPIOPinState } from "./library.mjs";

const BUS = 1, SCK = 10, MOSI = 11, MISO = 12, SELECT = 13, SPI_FUNCTION = 1;
const SECTOR = 512;
const FASTEST_WAKING = 400e3, FASTEST = 25e6, POLLS_TO_START = 3;
const SECTOR_NANOS = 800e3, WRITES_TO_HOUSEKEEPING = 64;
const IDLE = 1, ILLEGAL = 4, BAD_CRC = 8, OUT_OF_RANGE = 0x40;
const ACCEPTED = 0xe5, REFUSED = 0xeb, SECTOR_TOKEN = 0xfc, STOP_TOKEN = 0xfd;

/** Its highest bit is bit 15, whatever its width. */
function crc(bytes, polynomial) {
  let value = 0;
  for (const byte of bytes) {
    value ^= byte << 8;
    for (let bit = 0; bit < 8; bit++) value = ((value << 1) ^ (value & 0x8000 ? polynomial : 0)) & 0xffff;
  }
  return value;
}

function sealed(data) {
  const check = crc(data, 0x1021);
  return [0, 0xff, 0xfe, ...data, check >> 8, check & 255];
}

/** It keeps its power, and so its state, through a reset of the chip. */
export class Card {
  constructor(path) {
    this.file = openSync(path, "r+");
    this.sectors = fstatSync(this.file).size / SECTOR;
    this.isIn = true;
    this.writes = this.cutAt = 0;
    this.slowestNanos = 100e6;
    this.powerUp();
  }

  powerUp() {
    Object.assign(this, { frame: [], answer: [], packet: null, writing: -1, busyUntil: 0 });
    Object.assign(this, { isAwake: false, isAppCommand: false, polls: POLLS_TO_START });
  }

  /** Takes a byte and gives one. */
  swap(byte, chip) {
    if (this.answer.length) return this.answer.shift();
    if (chip.clock.nanos < this.busyUntil) return 0;
    if (this.packet) {
      if (this.packet.push(byte) === SECTOR + 2) this.takeSector(Buffer.from(this.packet), chip);
    } else if (this.writing >= 0) {
      if (byte === SECTOR_TOKEN) this.packet = [];
      if (byte === STOP_TOKEN) [this.writing, this.answer] = [-1, [0xff]];
    } else if ((this.frame.length || byte >> 6 === 1) && this.frame.push(byte) === 6) {
      const answer = this.obey(Buffer.from(this.frame.splice(0)));
      this.answer = [0xff, ...answer];
    }
    return 0xff;
  }

  obey(frame) {
    const command = frame[0] & 63, argument = frame.readUInt32BE(1);
    const isSound = ((crc(frame.subarray(0, 5), 0x1200) >> 8) | 1) === frame[5];
    if (command === 0 && isSound) {
      this.powerUp();
      this.isAwake = true;
    }
    if (!this.isAwake) return [];
    if (command === 41 && this.isAppCommand && isSound && argument >> 30 && this.polls) this.polls--;
    this.isAppCommand = command === 55;
    const state = this.polls ? IDLE : 0;
    if (!isSound) return [state | BAD_CRC];
    if ([0, 41, 55, 59].includes(command)) return [state];
    if (command === 8) return [state, ...frame.subarray(1, 5)];
    if (command === 58) return [state, 0xc0, 0xff, 0x80, 0];
    if (state || ![9, 13, 16, 17, 25].includes(command)) return [state | ILLEGAL];
    if (command === 13) return [0, 0];
    if (command === 16) return [0];
    const data = Buffer.alloc(command === 9 ? 16 : SECTOR);
    if (command === 9) {
      data[0] = 0x40;
      data.writeUIntBE(Math.floor(this.sectors / 1024) - 1, 7, 3);
      return sealed(data);
    }
    if (argument >= this.sectors) return [OUT_OF_RANGE];
    if (command === 25) {
      this.writing = argument;
      return [0];
    }
    readSync(this.file, data, 0, SECTOR, argument * SECTOR);
    return sealed(data);
  }

  takeSector(packet, chip) {
    this.packet = null;
    this.answer = [REFUSED];
    if (crc(packet, 0x1021) || this.writing >= this.sectors) return;
    if (++this.writes === this.cutAt) return void (chip.ended ||= "power lost");
    writeSync(this.file, packet, 0, SECTOR, this.writing++ * SECTOR);
    this.answer = [ACCEPTED];
    this.busyUntil = chip.clock.nanos + (this.writes % WRITES_TO_HOUSEKEEPING ? SECTOR_NANOS : this.slowestNanos);
  }
}

/** `card` may be null. A byte takes its time on the bus, and is spoiled if the SPI's clock outruns the processor's. */
export function wireCard(chip, card) {
  const { mcu } = chip, spi = mcu.spi[BUS], select = mcu.gpio[SELECT];
  let heard = 0xff;
  const done = chip.clock.createAlarm(() => spi.completeTransmit(heard));
  spi.onTransmit = (byte) => {
    const hertz = spi.clockFrequency;
    const isWired = [SCK, MOSI, MISO].every((pin) => mcu.gpio[pin].functionSelect === SPI_FUNCTION);
    const listens = card?.isIn && isWired && select.value === GPIOPinState.Low && !chip.ended;
    heard = listens && hertz <= (card.polls ? FASTEST_WAKING : FASTEST) ? card.swap(byte, chip) : 0xff;
    if (listens && mcu.clkPeri > mcu.clkSys) heard ^= 0x10;
    done.schedule(8e9 / hertz);
  };
  if (!card) return;
  card.busyUntil = 0;
  select.addListener(() => ([card.frame, card.answer] = [[], []]));
}
