// The rule and the TOA step in JavaScript, as docs/rule.md gives them. It replays test vectors:
//   pytracker vectors --program toa -o toa.vectors
//   node examples/port.js toa.vectors > output.txt && pytracker verify toa.vectors output.txt
"use strict";
const lines = require("fs").readFileSync(process.argv[2], "ascii").split("\n").map(l => l.split(" "));
const find = (...start) => lines.filter(l => start.every((word, i) => l[i] === word)).map(l => l.slice(start.length));
const program = find("program")[0][0], single = find("real")[0][0] === "float32";
if (program !== "rule" && program !== "toa") {
  console.error(`This port has only the programs rule and toa, not ${program}.`);
  process.exit(2);
}

// JavaScript computes in float64. Rounding each result gives just what float32 arithmetic would.
const r = single ? Math.fround : x => x;
const TINY = single ? 2 ** -126 : 2 ** -1022;
const read = word => Buffer.from(word.slice(2), "hex")[single ? "readFloatBE" : "readDoubleBE"]();
function spell(x) {
  const bytes = Buffer.alloc(single ? 4 : 8);
  bytes[single ? "writeFloatBE" : "writeDoubleBE"](x);
  return "0x" + bytes.toString("hex");
}

const [alpha, beta, gamma] = find("set", "gains")[0].map(read);
const pull = r(alpha - gamma), leak = r(r(1 - beta) * gamma);
const anchors = find("anchor").map(row => row.map(read));
const start = find("set", "start")[0].map(read);
let state = { prediction: start, velocity: start.map(() => 0), estimate: start };

function toaGradient(x, ranges) {
  const sum = x.map(() => 0);
  anchors.forEach((anchor, i) => {
    if (!(ranges[i] > 0)) return;
    const d = x.map((own, k) => r(own - anchor[k]));
    const distance = r(Math.sqrt(d.reduce((square, one) => r(square + r(one * one)), TINY)));
    const ratio = r(r(distance - ranges[i]) / distance);
    d.forEach((one, k) => { sum[k] = r(sum[k] + r(ratio * one)); });
  });
  return sum.map(half => r(half + half));
}

function step(gradient) {
  const move = gradient.map((g, k) => r(state.velocity[k] - r(pull * g)));
  const estimate = gradient.map((g, k) => r(state.prediction[k] - r(gamma * g)));
  const prediction = move.map((one, k) => r(estimate[k] + one));
  const velocity = gradient.map((g, k) => r(r(beta * move[k]) + r(leak * g)));
  if (![...prediction, ...velocity].every(Number.isFinite)) return 3;  // PT_NOT_FINITE
  state = { prediction, velocity, estimate };
  return 0;
}

for (const [number, ...words] of find("in")) {
  const input = words.map(read);
  const result = step(program === "toa" ? toaGradient(state.prediction, input) : input);
  console.log("out", program, number, String(result), Object.values(state).flat().map(spell).join(" "));
}
