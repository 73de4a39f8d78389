// Where things lie on the paper. A line is a stretch of time, with a row for each lead.

const STANDARD_LEADS = ["I", "II", "III", "aVR", "aVL", "aVF", "V1", "V2", "V3", "V4", "V5", "V6"];
const PX_PER_MM = 4;
const MARGIN_MM = 10;
const SHEET_S = 10;
const MOST_LINES = 6;
export const SHEET_SPEED = 25;
export const BAND = 20;

export const hasTwelveLeads = (leads) => STANDARD_LEADS.every((lead) => leads.includes(lead));

/** A row is a list of lead numbers, which share its time from left to right. */
function rowsOf(leads, isSheet) {
  if (!isSheet) return leads.length ? leads.map((_, lead) => [lead]) : [[]];
  const columns = (row) => STANDARD_LEADS.filter((_, index) => index % 3 === row);
  return [columns(0), columns(1), columns(2), ["II"]].map((row) => row.map((name) => leads.indexOf(name)));
}

/** Few leads leave room for several lines, and many make one line that scrolls. */
export function layOut({ start, speed, gain, isSheet, leads, hasReference, length }, width, height) {
  const mm = isSheet ? width / (SHEET_S * SHEET_SPEED + MARGIN_MM) : PX_PER_MM;
  const left = MARGIN_MM * mm;
  const pxPerS = (isSheet ? SHEET_SPEED : speed) * mm;
  const lineS = Math.max(width - left, 1) / pxPerS;
  const rows = rowsOf(leads, isSheet);
  const head = (hasReference ? 3 : 2) * BAND + 4;
  const leastRow = (rows.length > 4 ? 12 : rows.length > 1 ? 25 : 40) * mm * Math.max(gain / 10, 1);
  const fitting = Math.floor(height / (head + rows.length * leastRow + BAND));
  const count = isSheet ? 1 : Math.max(Math.min(fitting, MOST_LINES, Math.ceil(length / lineS)), 1);
  const lineHeight = Math.floor(height / count);
  const paperHeight = lineHeight - head - BAND;
  const rowsHigh = rows.length > 4 ? rows.length + 0.5 : rows.length;
  const rowHeight = Math.max(paperHeight / rowsHigh, leastRow);
  const lines = Array.from({ length: count }, (_, index) => {
    const [from, top] = [start + index * lineS, index * lineHeight];
    const x = (t) => left + (t - from) * pxPerS;
    return { from, to: from + lineS, top, paperTop: top + head, bottom: top + head + paperHeight, x };
  });
  const step = rowHeight < 25 * mm ? mm : 5 * mm;
  return {
    mm, left, pxPerS, lines, rows, rowHeight, lineHeight,
    pxPerMv: gain * mm,
    span: count * lineS,
    overflow: Math.max(Math.floor(rowsHigh * rowHeight - paperHeight), 0),
    baseline: (row) => step * Math.round(((row + (rows.length > 4 ? 0.9 : 0.6)) * rowHeight) / step),
  };
}
