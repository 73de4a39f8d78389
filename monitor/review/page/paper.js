// Draws the ECG on its paper, with what the monitor and the reference say of it.

import { Pen, TONES, clamp, clock, roundTimes } from "./dom.js";
import { BAND } from "./layout.js";

const BEAT_SYMBOLS = "NLRBejAaJSnVErF/fQ?";
const MARK_NAMES = { "[": "VF", "]": "VF ends", "~": "quality", "|": "artifact", x: "blocked P" };
const USUAL_SYMBOLS = "NLRB/P";

/** `scene` holds the layout, the stretch, the bed's events, the chosen one and the calipers. */
export function drawPaper(canvas, scene) {
  const pen = new Pen(canvas);
  for (const line of scene.layout.lines) {
    pen.within(0, line.paperTop, pen.width, line.bottom - line.paperTop, () => {
      drawGrid(pen, scene, line);
      drawChosen(pen, scene, line);
      scene.layout.rows.forEach((leads, row) => drawRow(pen, scene, line, leads, row));
      drawPacing(pen, scene, line);
      if (scene.calipers) drawCalipers(pen, scene, line);
    });
    drawEvents(pen, scene, line);
    drawLabels(pen, scene, line);
    drawMoments(pen, scene, line);
  }
}

const isOn = (line, t) => line.from <= t && t <= line.to;

function drawGrid(pen, { layout: { mm, left }, scroll }, line) {
  const height = line.bottom - line.paperTop;
  pen.box(0, line.paperTop, pen.width, height, "paper");
  const crisp = (at) => Math.round(at * devicePixelRatio) / devicePixelRatio;
  const thickness = Math.max(Math.floor(0.8 * devicePixelRatio), 1) / devicePixelRatio;
  for (const [step, ink] of [[mm, "fine"], [5 * mm, "bold"]]) {
    // The grid is printed on the paper, so it moves with the trace.
    for (let x = ((line.x(0) - left) % step) + left - 10 * mm; x < pen.width; x += step) {
      pen.box(crisp(x), line.paperTop, thickness, height, ink);
    }
    for (let y = -scroll % step; y < height; y += step) {
      pen.box(0, crisp(line.paperTop + y), pen.width, thickness, ink);
    }
  }
}

function drawRow(pen, scene, line, leads, row) {
  const { layout, scroll } = scene;
  const { mm, pxPerMv } = layout;
  const baseline = line.paperTop + layout.baseline(row) - scroll;
  const cellS = (line.to - line.from) / leads.length;
  // Many rows overlap, so they alternate in colour. A line of one pixel is far quicker to draw.
  const isCrowded = layout.rows.length > 4;
  const ink = isCrowded && row % 2 ? "other-trace" : "trace";
  const width = isCrowded ? 1 : 1.25;
  if (!leads.length) pen.label("Beat times only, without a signal", pen.width / 2, baseline, "panel", "muted");
  leads.forEach((lead, column) => {
    const from = line.from + column * cellS;
    const points = tracePoints(scene, line, lead, from, from + cellS);
    const known = points.map(([, mv]) => mv).filter(Number.isFinite).sort((a, b) => a - b);
    const middle = known[known.length >> 1];
    const [name, left] = [scene.leads[lead], line.x(from)];
    if (column) {
      pen.curve([[left, baseline - 3 * mm], [left, baseline + 3 * mm]], "muted", { width: 1.5 });
      pen.text(name, left + mm, baseline - 12 * mm, "ink", { weight: 700, size: 12 });
    } else {
      const pulse = [[1, 0], [2.5, 0], [2.5, 1], [7.5, 1], [7.5, 0], [9, 0]];
      pen.curve(pulse.map(([x, mv]) => [x * mm, baseline - mv * pxPerMv]), "muted");
      if (leads.length > 1) pen.text(name, left + mm, baseline - 12 * mm, "ink", { weight: 700, size: 12 });
      else if (name.length < 4) pen.text(name, 5 * mm, baseline - 2.5 * mm, ink, { align: "center", weight: 700, size: 9.5 });
      else pen.label(name, 5 * mm, baseline + 3 * mm, "paper", ink);
    }
    pen.curve(points.map(([x, mv]) => [x, baseline - (mv - middle) * pxPerMv]), ink, { width });
    if (!known.length && scene.stretch && !row && !column && from < scene.bed.end_s) {
      pen.label("No ECG is stored here", pen.width / 2, baseline, "panel", "muted");
    }
  });
}

/** [x, mV] of a lead between two times, with NaN in gaps and between strips. */
function tracePoints({ stretch, leads }, line, lead, from, to) {
  const points = [];
  for (const strip of stretch?.strips ?? []) {
    const mv = strip.mv[strip.leads[lead] === leads[lead] ? lead : strip.leads.indexOf(leads[lead])];
    if (!mv) continue;
    const [first, stop] = [from, to].map((t) => clamp(Math.ceil((t - strip.start_s) * strip.fs), 0, mv.length));
    for (let n = first; n < stop; n++) points.push([line.x(strip.start_s + n / strip.fs), mv[n]]);
    points.push([0, NaN]);
  }
  return points;
}

function drawPacing(pen, { stretch }, line) {
  for (const t of stretch?.pacing_pulses.filter((each) => isOn(line, each)) ?? []) {
    pen.box(line.x(t) - 1, line.paperTop, 2, 16, "accent");
    pen.box(line.x(t) - 0.5, line.paperTop, 1, line.bottom - line.paperTop, "accent", { alpha: 0.3 });
  }
}

/** An alert has its bar and its moments; anything else that is chosen is tinted. */
function drawChosen(pen, { chosen }, line) {
  if (!chosen || chosen.raised_s !== undefined) return;
  const margin = chosen.start_s === chosen.end_s ? 0.15 : 0;
  const from = Math.max(chosen.start_s - margin, line.from);
  const to = Math.min(chosen.end_s + margin, line.to);
  const ink = chosen.tone === "missed" ? "accent" : "reference";
  if (from < to) {
    pen.box(line.x(from), line.paperTop, line.x(to) - line.x(from), line.bottom - line.paperTop, ink, { alpha: 0.13 });
  }
}

function drawMoments(pen, { chosen }, line) {
  if (chosen?.raised_s === undefined) return;
  const moments = Object.entries({ onset: chosen.start_s, alarm: chosen.raised_s, end: chosen.end_s });
  let free = 0;
  for (const [name, t] of moments.filter(([, t]) => t !== null && isOn(line, t)).sort((a, b) => a[1] - b[1])) {
    const x = Math.round(line.x(t)) + 0.5;
    pen.curve([[x, line.paperTop], [x, line.bottom + 4]], "accent", { dash: [4, 3] });
    const middle = Math.max(x, free);
    pen.label(name, middle, line.bottom + 11, "accent", "panel", 10);
    free = middle + 44;
  }
}

/** Of events at the same time the bar shows the chosen one, and else the most urgent. */
function drawEvents(pen, { events, chosen, bed }, line) {
  const endOf = (event) => Math.max(event.end_s ?? bed.end_s, event.start_s + 0.05);
  const rank = (event) => (event === chosen ? -1 : TONES.indexOf(event.tone));
  const shown = events.filter((each) => each.start_s < line.to && endOf(each) > line.from);
  shown.sort((a, b) => rank(a) - rank(b) || b.start_s - a.start_s);
  const edges = shown.flatMap((each) => [each.start_s, endOf(each)]).map((t) => clamp(t, line.from, line.to));
  const changes = edges
    .sort((a, b) => a - b)
    .map((t) => ({ t, event: t < line.to && shown.find((each) => each.start_s <= t && t < endOf(each)) }))
    .filter(({ event }, index, all) => !index || event !== all[index - 1].event);
  changes.forEach(({ t, event }, index) => {
    if (!event) return;
    const left = line.x(t);
    const width = Math.max(line.x(changes[index + 1].t) - left - 2, 2);
    pen.box(left, line.top + 5, width, BAND - 4, event.tone, { radius: 4 });
    const words = [event.headline, event.title].find((each) => pen.widthOf(each) + 10 <= width);
    const ink = { high: "on-high", missed: "panel" }[event.tone] ?? "on-lamp";
    if (words) pen.text(words, left + 6, line.top + 3.5 + BAND / 2, ink, { weight: 600 });
  });
}

function drawLabels(pen, { stretch, layout, chosen }, line) {
  const label = (t, symbol, y, usualInk) => {
    const isUsual = USUAL_SYMBOLS.includes(symbol);
    const style = { align: "center", weight: isUsual ? 400 : 700, size: 12 };
    if (isOn(line, t)) pen.text(symbol, line.x(t), y, isUsual || usualInk !== "muted" ? usualInk : "ectopic", style);
  };
  const y = line.top + 4 + 1.5 * BAND;
  for (const [t, symbol] of stretch?.beats ?? []) label(t, symbol, y, "muted");
  if (stretch?.reference) {
    pen.text("mon", 6, y, "muted", { size: 10 });
    pen.text("ref", 6, y + BAND - 2, "reference", { size: 10 });
    for (const [t, symbol] of stretch.reference) {
      if (BEAT_SYMBOLS.includes(symbol)) label(t, symbol, y + BAND - 2, "reference");
    }
    drawReferenceNotes(pen, stretch.reference, line);
  }
  const moments = chosen?.raised_s === undefined ? [] : [chosen.start_s, chosen.raised_s, chosen.end_s ?? Infinity];
  for (const t of roundTimes(line.from, line.to, 100 / layout.pxPerS)) {
    pen.box(Math.round(line.x(t)), line.bottom, 1, 4, "muted");
    const isClear = moments.every((moment) => Math.abs(line.x(t) - line.x(moment)) > 44);
    if (isClear && line.x(t) < pen.width - 24) pen.text(clock(t, 0), line.x(t), line.bottom + 12, "muted", { align: "center", size: 10 });
  }
}

/** The reference's other marks, after the rhythm that holds at the line's start. */
function drawReferenceNotes(pen, marks, line) {
  const holding = marks.findLast(([t, symbol]) => t < line.from && "+[]".includes(symbol));
  const notes = marks.filter(([t, symbol]) => isOn(line, t) && !BEAT_SYMBOLS.includes(symbol));
  let free = 0;
  for (const [t, symbol, note] of holding && holding[1] !== "]" ? [holding, ...notes] : notes) {
    const words = MARK_NAMES[symbol] ?? (note.replace(/^\(/, "").slice(0, 40) || symbol);
    const x = Math.max(line.x(Math.max(t, line.from)), free);
    if (x > line.x(Math.max(t, line.from)) + 60) continue;
    const width = pen.widthOf(words, 600, 10) + 12;
    pen.label(words, x + width / 2, line.paperTop + 11, "reference", "panel", 10);
    free = x + width + 3;
  }
}

function drawCalipers(pen, { calipers, layout, scroll }, line) {
  const [first, second] = calipers.ends;
  const [from, to] = [first.t, second.t].sort((a, b) => a - b);
  if (to < line.from || from > line.to) return;
  const y = (end) => line.paperTop + end.mm * layout.mm - scroll;
  const [left, right] = [Math.max(from, line.from), Math.min(to, line.to)].map(line.x);
  pen.box(left, line.paperTop, right - left, line.bottom - line.paperTop, "accent", { alpha: 0.1 });
  calipers.ends.forEach((end, index) => {
    pen.curve([[left, y(end)], [right, y(end)]], "accent", { dash: [2, 3] });
    if (!isOn(line, end.t)) return;
    const size = index === calipers.active ? 10 : 6;
    pen.box(line.x(end.t) - 0.5, line.paperTop, 1, line.bottom - line.paperTop, "accent");
    pen.box(line.x(end.t) - size / 2, y(end) - size / 2, size, size, "accent", { radius: size / 2.1 });
  });
  pen.label(calipers.reading, (left + right) / 2, line.paperTop + 34, "ink", "panel", 12);
}
