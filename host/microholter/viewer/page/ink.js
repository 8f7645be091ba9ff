// Colours and small drawing steps that every canvas shares.

export const INK = "#1b1f24";
export const QUIET = "#59616b";
export const ACCENT = "#1f6fb2";
export const SELECTED = "#1f6fb226";

export const COLOURS = {
  N: INK,
  S: "#0b7a8c",
  V: "#c8372d",
  Q: "#8a6d00",
  F: "#c23f7f",
  "/": "#1f2f9c",
  E: "#b8560a",
  j: "#4f7a1d",
  slow: "#5a84b0",
  fast: "#b8730a",
  af: "#8a4fc0",
  flutter: "#4a5fd0",
  trigeminy: "#c2668f",
  bigeminy: "#c23f7f",
  "av-block": "#7a4a1e",
  "s-run": "#0b7a8c",
  couplet: "#e0702f",
  "slow-v-run": "#c9776f",
  pause: "#1f2f9c",
  "v-run": "#c8372d",
  vf: "#7d0f0f",
  doubtful: "#6b7280",
  button: ACCENT,
  strip: "#0f8f7a",
  note: "#1d7a46",
  noise: "#c9b458",
  gap: "#7d8590",
};

// Later kinds are drawn over earlier ones, so the gravest is never hidden.
export const byGravity = (a, b) => Object.keys(COLOURS).indexOf(a) - Object.keys(COLOURS).indexOf(b);

// Brief episodes happen inside lasting rhythms, so each sort has a band of its own.
export const bandOf = ({ look, doubtful }) =>
  Number(doubtful || ["s-run", "couplet", "pause", "v-run", "slow-v-run"].includes(look));

export const colourOf = ({ look, doubtful }) => COLOURS[doubtful ? "doubtful" : look];

export function write(pen, words, x, y, { colour = QUIET, size = 11, bold = false, align = "center", ground } = {}) {
  pen.font = `${bold ? 700 : 400} ${size}px system-ui, "Segoe UI", Helvetica, Arial, sans-serif`;
  pen.textAlign = align;
  pen.textBaseline = "middle";
  const { width } = pen.measureText(words);
  const left = x - { left: 0, center: width / 2, right: width }[align];
  if (ground) box(pen, ground, left - 4, y - size / 2 - 3, width + 8, size + 5);
  pen.fillStyle = colour;
  pen.fillText(words, x, y);
  return width;
}

export function box(pen, colour, x, y, width, height) {
  pen.fillStyle = colour;
  pen.fillRect(x, y, width, height);
}

export function clipped(pen, x, y, width, height, draw) {
  pen.save();
  pen.beginPath();
  pen.rect(x, y, width, height);
  pen.clip();
  draw();
  pen.restore();
}
