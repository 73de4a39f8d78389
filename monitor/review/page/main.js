// Joins the journal, the queue and the viewer, and says what each action does.

import { byId, clamp, clock, forgetColours, parseClock, setChoices, tell } from "./dom.js";
import { listen } from "./keys.js";
import { Queue, bedKey } from "./queue.js";
import { ask, askForJournal, store } from "./server.js";
import { GAINS, SPEEDS, Viewer, isSameBed } from "./viewer.js";

const POLL_MS = 2000;

let journal = { beds: [], titles: {} };
let bedNames = new Map();
/** The alerts and the missed events of all beds. */
let events = [];
let showsAlerts = true;

const viewer = new Viewer(() => {
  byId("bed").value = bedKey(viewer.bed);
  byId("disagreements-tab").hidden = showsAlerts && !viewer.hasReference;
  // A key must never judge an alert of another bed than the one on the paper.
  if (queue.chosen && !isSameBed(queue.chosen, viewer.bed)) queue.choose(null);
  showEvents();
  if (!showsAlerts) listDisagreements();
});
const queue = new Queue((item) => {
  if (item) {
    viewer.setBed(journal.beds.find((bed) => isSameBed(bed, item)));
    viewer.calipers = null;
    viewer.reveal(item);
  }
  showEvents();
});

function showEvents() {
  viewer.events = events.filter((event) => isSameBed(event, viewer.bed));
  viewer.chosen = isSameBed(queue.chosen, viewer.bed) ? queue.chosen : null;
  viewer.draw();
}

async function readJournal() {
  const read = await askForJournal();
  if (!read) return;
  journal = read;
  const { beds, titles } = journal;
  const hasRuns = beds.some((bed) => bed.run !== beds[0].run);
  bedNames = new Map(beds.map((bed) => [bedKey(bed), hasRuns ? `${bed.bed}, run ${bed.run}` : bed.bed]));
  const alerts = journal.alerts.map((alert) => ({
    ...alert, key: `alert/${alert.run}/${alert.id}`, tone: alert.priority, title: alert.headline.replace(/^\S+ /, ""),
  }));
  const missed = journal.missed.map((event) => ({
    ...event, key: `missed/${event.id}`, tone: "missed", verdict: "missed", title: titles[event.kind],
    headline: `Missed: ${titles[event.kind]}`, summary: event.note || "Marked in review.",
  }));
  const places = new Map([...bedNames.keys()].map((key, place) => [key, place]));
  events = [...alerts, ...missed]
    .map((event) => ({ ...event, place: places.get(bedKey(event)) }))
    .filter((event) => event.place !== undefined)
    .sort((a, b) => a.place - b.place || a.start_s - b.start_s);

  document.title = `${journal.name} · ecgmon review`;
  byId("journal").textContent = journal.name;
  setChoices(byId("bed"), [...bedNames]);
  const isFirst = !viewer.bed;
  if (beds.length) viewer.setBed(beds.find((bed) => isSameBed(bed, viewer.bed)) ?? beds[0]);
  if (showsAlerts) listAlerts();
  if (isFirst) queue.chooseFirstOpen();
  showEvents();
}

function listAlerts() {
  queue.setItems(events, { beds: bedNames, titles: journal.titles, areAlerts: true });
}

async function listDisagreements() {
  const { run, bed } = viewer.bed;
  const titles = { ...journal.titles, beat: "Beat" };
  const found = await ask("disagreements", viewer.bed).catch((error) => tell(error.message));
  if (!found || showsAlerts || !isSameBed({ run, bed }, viewer.bed)) return;
  const items = found.map((each, index) => {
    const title = `${titles[each.kind] ?? each.kind}: ${each.fault}`;
    return { ...each, run, bed, key: `${bedKey({ run, bed })}/${index}`, tone: "disagreement", title, headline: title };
  });
  queue.setItems(items, { beds: bedNames, titles, areAlerts: false });
  if (!queue.chosen) queue.chooseFirstOpen();
}

function switchList(toAlerts) {
  if (toAlerts === showsAlerts) return;
  if (!toAlerts && !viewer.hasReference) return tell("This bed has no reference annotations.");
  showsAlerts = toAlerts;
  byId("alerts-tab").ariaPressed = toAlerts;
  byId("disagreements-tab").ariaPressed = !toAlerts;
  queue.setItems([], { beds: bedNames, titles: {}, areAlerts: toAlerts, isLoading: !toAlerts });
  if (toAlerts) listAlerts();
  else listDisagreements();
  showEvents();
}

/** The page does not wait for the journal. If that refuses, the alert comes back as it was. */
async function judge(alert, changes) {
  if (alert?.raised_s === undefined) return;
  const before = { verdict: alert.verdict, note: alert.note };
  queue.update(alert, changes);
  try {
    await store("judge", { run: alert.run, id: alert.id, verdict: alert.verdict, note: alert.note });
  } catch (error) {
    tell(`Not stored: ${error.message}`);
    queue.update(alert, before);
    if (showsAlerts) queue.choose(alert);
  }
}

function giveVerdict(verdict) {
  if (queue.chosen?.raised_s === undefined) return;
  judge(queue.chosen, { verdict });
  if (!queue.step(1)) tell("That was the last one in the list.");
}

/** The event is where the calipers are, or else the chosen disagreement, or the first line. */
function askForMissed() {
  const { elements } = byId("missed-form");
  const { chosen, calipers, layout } = viewer;
  const disagreement = chosen?.tone === "disagreement" && chosen.start_s < chosen.end_s && chosen;
  const fallback = disagreement ? [chosen.start_s, chosen.end_s] : [layout.lines[0].from, layout.lines[0].to];
  const span = calipers?.ends.map((end) => end.t).sort((a, b) => a - b) ?? fallback;
  setChoices(elements.kind, [...Object.entries({ ...journal.titles, other: "Other" })]);
  if (disagreement) elements.kind.value = chosen.kind;
  [elements.start.value, elements.end.value] = span.map((t) => clock(t, 2));
  elements.note.value = byId("missed-problem").textContent = "";
  byId("missed-dialog").showModal();
}

async function addMissed(event) {
  event.preventDefault();
  const { kind, start, end, note } = byId("missed-form").elements;
  const [start_s, end_s] = [parseClock(start.value), parseClock(end.value)];
  const { run, bed } = viewer.bed;
  if (byId("missed-form").inert) return;
  byId("missed-form").inert = true;
  try {
    if (Number.isNaN(start_s + end_s)) throw new Error("Give times as H:MM:SS or in seconds.");
    const id = await store("add-missed", { run, bed, kind: kind.value, start_s, end_s, note: note.value });
    await readJournal();
    byId("missed-dialog").close();
    const added = queue.items.find((item) => item.key === `missed/${id}`);
    if (added) queue.choose(added);
  } catch (error) {
    byId("missed-problem").textContent = error.message;
  }
  byId("missed-form").inert = false;
  if (byId("missed-dialog").open) start.focus();
}

async function removeMissed() {
  const event = queue.chosen;
  if (event?.tone !== "missed") return;
  try {
    await store("remove-missed", { id: event.id });
    if (!queue.step(1)) queue.step(-1);
    await readJournal();
  } catch (error) {
    tell(`Not removed: ${error.message}`);
  }
}

const neighbour = (list, value, by) => list[clamp(list.indexOf(value) + by, 0, list.length - 1)];

/** Arrows move the calipers while they are open, and else the paper. */
function arrow(right, down, { shiftKey }) {
  if (viewer.calipers) viewer.moveCalipers(right * (shiftKey ? 20 : 1), down * (shiftKey ? 20 : 1));
  else if (down) byId("scroller").scrollBy(0, down * viewer.layout.rowHeight);
  else viewer.goTo(viewer.start + right * (shiftKey ? viewer.layout.span : 25 / viewer.speed));
}

function goToMoment(name) {
  if (!queue.chosen) return;
  viewer.centreOn(queue.chosen[name] ?? (name === "end_s" ? viewer.bed.end_s : queue.chosen.start_s));
}

function switchTheme() {
  const { dataset } = document.documentElement;
  const isDark = dataset.theme ? dataset.theme === "dark" : darkness.matches;
  dataset.theme = isDark ? "light" : "dark";
  repaint();
}

function repaint() {
  forgetColours();
  viewer.draw();
}

const anywhere = {
  help: () => byId("help-dialog").showModal(),
  close: () => document.querySelector("dialog[open]").close(),
  theme: switchTheme,
};
const onABed = {
  next: () => (queue.chosen ? queue.step(1) : queue.chooseFirstOpen(viewer.bed)),
  previous: () => queue.step(-1),
  true: () => giveVerdict("true"),
  false: () => giveVerdict("false"),
  unsure: () => giveVerdict("unsure"),
  unjudge: () => judge(queue.chosen, { verdict: null }),
  note: () => byId("note").focus(),
  missed: askForMissed,
  remove: removeMissed,
  alerts: () => switchList(true),
  disagreements: () => switchList(false),
  switchList: () => switchList(!showsAlerts),
  filter: () => byId(showsAlerts ? "bed-filter" : "kind-filter").focus(),
  back: (event) => arrow(-1, 0, event),
  forward: (event) => arrow(1, 0, event),
  up: (event) => arrow(0, -1, event),
  down: (event) => arrow(0, 1, event),
  pageBack: () => viewer.goTo(viewer.start - viewer.layout.span),
  pageForward: () => viewer.goTo(viewer.start + viewer.layout.span),
  home: () => viewer.goTo(0),
  end: () => viewer.follow(),
  onset: () => goToMoment("start_s"),
  alarm: () => goToMoment("raised_s"),
  finish: () => goToMoment("end_s"),
  time: () => byId("time").select(),
  bed: ({ shiftKey }) => {
    const place = journal.beds.indexOf(viewer.bed) + (shiftKey ? -1 : 1);
    viewer.setBed(journal.beds.at(place % journal.beds.length));
  },
  faster: () => viewer.setScale({ speed: neighbour(SPEEDS, viewer.speed, 1) }),
  slower: () => viewer.setScale({ speed: neighbour(SPEEDS, viewer.speed, -1) }),
  taller: () => viewer.setScale({ gain: neighbour(GAINS, viewer.gain, 1) }),
  flatter: () => viewer.setScale({ gain: neighbour(GAINS, viewer.gain, -1) }),
  standard: () => viewer.setScale({ speed: 25, gain: 10 }),
  sheet: () => {
    if (byId("sheet").disabled) tell("This bed does not have the 12 standard leads.");
    else viewer.setScale({ isSheet: !viewer.isSheet });
  },
  calipers: () => viewer.toggleCalipers(),
  otherEnd: () => {
    if (viewer.calipers) viewer.calipers.active = 1 - viewer.calipers.active;
    viewer.draw();
  },
  escape: ({ target }) => {
    if (target.matches("input, select")) target.blur();
    else viewer.calipers = null;
    viewer.draw();
  },
};
const guarded = Object.entries(onABed).map(([name, act]) => [name, (event) => viewer.bed && act(event)]);
listen({ ...anywhere, ...Object.fromEntries(guarded) });

function onEnter(input, act) {
  input.addEventListener("keydown", (event) => {
    if (event.key !== "Enter" || event.isComposing) return;
    event.preventDefault();
    event.stopPropagation();
    act(event);
  });
}

onEnter(byId("note"), () => byId("note").blur());
byId("note").addEventListener("change", () => judge(queue.chosen, { note: byId("note").value.trim() }));
onEnter(byId("time"), () => {
  const t = parseClock(byId("time").value);
  if (Number.isNaN(t)) return tell("Give a time as H:MM:SS, M:SS or in seconds.");
  byId("time").blur();
  if (viewer.bed) viewer.goTo(t);
});
onEnter(byId("missed-form").elements.kind, addMissed);
byId("missed-form").addEventListener("submit", addMissed);
byId("bed").addEventListener("change", ({ target }) => viewer.setBed(journal.beds[target.selectedIndex]));
for (const [name, values, unit] of [["speed", SPEEDS, "mm/s"], ["gain", GAINS, "mm/mV"]]) {
  setChoices(byId(name), values.map((value) => [String(value), `${value} ${unit}`]));
  byId(name).value = viewer[name];
  byId(name).addEventListener("change", ({ target }) => viewer.bed && viewer.setScale({ [name]: Number(target.value) }));
}
const darkness = matchMedia("(prefers-color-scheme: dark)");
darkness.addEventListener("change", repaint);

for (;;) {
  await readJournal().catch((error) => tell(error.message));
  await new Promise((resolve) => setTimeout(resolve, POLL_MS));
}
