// Calibration: the briefing, the cues or flashes, and the verdict.

import { connection } from "./connection.js";
import { USUAL } from "./directions.js";
import { byId, percent, setText, showRows } from "./dom.js";
import { AFTER, BEFORE, Board, FLASH_SECONDS, warnOfFlashing } from "./flashing.js";
import { task } from "./task.js";
import { show, view } from "./views.js";

const FREEZE = 500; // milliseconds without a frame, after which a cue cannot be trusted
const LAST_REST = 2; // seconds
const LIMBS = new Map([
  ["left", "your left hand"],
  ["right", "your right hand"],
  ["feet", "your feet"],
]);

const BRIEFINGS = {
  imagery: {
    title: "Calibrate motor imagery",
    text: "While a cue shows, imagine the feel of that movement, again and again, without moving. While the cross shows, relax. Keep your eyes on the middle of the screen.",
    seconds: ({ rest, cue }) => rest + cue,
  },
  p300: {
    title: "Calibrate the P300 speller",
    text: "A letter is framed. Keep looking at it, and silently count how often it flashes. Blink between letters if you can.",
    seconds: ({ rounds }) => BEFORE + 12 * rounds * FLASH_SECONDS + AFTER,
  },
};

function drawCue(name) {
  const angle = USUAL.get(name);
  byId("cue").dataset.shape = name === "rest" ? "cross" : angle === undefined ? "ring" : "arrow";
  byId("cue-arrow").setAttribute("transform", `rotate(${angle ?? 0})`);
  const words = LIMBS.has(name) ? `Imagine moving ${LIMBS.get(name)}` : name;
  setText(byId("cue-words"), name === "rest" ? "Relax" : words);
}

async function cue(name, seconds) {
  drawCue(name);
  task.mark(name);
  await task.wait(seconds);
}

function imagery() {
  return {
    scene: "cue",
    clear: () => drawCue("rest"),
    onFrame: (gap) => gap > FREEZE && task.restart(),
    async trial(step, last) {
      await cue("rest", step.rest);
      await cue(step.label, step.cue);
      if (!last) return;
      await cue("rest", LAST_REST);
      task.mark("end");
    },
  };
}

function p300(steps) {
  const board = Board.speller(connection.state.speller);
  const text = steps.map(({ label }) => label).join("");
  board.write(text, "");
  return {
    ...board.options,
    async trial(step) {
      const index = steps.indexOf(step);
      const from = Math.max(0, index - 20);
      board.write(text.slice(from), `${" ".repeat(index - from)}↑`);
      await board.select(step.label, step.rounds);
      await task.wait(AFTER);
    },
  };
}

async function calibrate() {
  const { task: kind, steps } = connection.state.calibration;
  if (kind === "p300" && !(await warnOfFlashing())) return;
  const { trial, ...options } = kind === "p300" ? p300(steps) : imagery();
  let { done } = connection.state.calibration;
  const script = async () => {
    await task.frame();
    while (done < steps.length) {
      task.report(`Trial ${done + 1} of ${steps.length}`);
      await trial(steps[done], done === steps.length - 1);
      connection.send({ type: "progress", done: ++done });
    }
    connection.act("train");
  };
  // The recording cannot begin before there is a signal, so the request is repeated until it has.
  const onNews = ({ calibration: { phase } }) => {
    if (phase === "ready") connection.act("calibrate");
    else if (phase !== "recording") task.leave();
  };
  await task.run({ ...options, action: "calibrate", script, onNews });
}

function drawBriefing({ task: kind, phase, steps, done }, ready) {
  const { title, text, seconds } = BRIEFINGS[kind];
  const left = steps.slice(done);
  const minutes = Math.max(1, Math.round(left.reduce((sum, step) => sum + seconds(step), 0) / 60));
  const plan = `${left.length} ${done ? "more " : ""}trials, about ${minutes} min. Space or Esc pauses.`;
  setText(byId("briefing-title"), title);
  setText(byId("briefing-text"), text);
  setText(byId("briefing-plan"), ready ? plan : "It can start once there is a signal.");
  setText(byId("start-calibration"), phase === "recording" ? "Carry on" : "Start calibration");
  byId("start-calibration").disabled = !ready;
  byId("train-now").hidden = phase !== "recording" || !done;
}

function drawVerdict({ phase, verdict, problem, model, files }, service) {
  const failed = phase === "failed";
  const good = !failed && verdict.grade === "good";
  byId("verdict").dataset.grade = failed ? "failed" : verdict.grade;
  setText(byId("verdict-headline"), failed ? "No model was made" : verdict.headline);
  setText(byId("verdict-advice"), failed ? problem : verdict.advice);
  byId("verdict-score").hidden = byId("try-model").hidden = failed;
  byId("try-model").disabled = !service?.status;
  byId("try-model").classList.toggle("primary", good);
  byId("record-more").classList.toggle("primary", !good);
  if (failed) return;
  const {
    measure,
    value,
    chance,
    interval: [low, high],
  } = verdict;
  setText(
    byId("verdict-figures"),
    `${measure} ${value.toFixed(2)} in cross-validation; chance is ${chance.toFixed(2)}`,
  );
  Object.assign(byId("verdict-interval").style, { left: percent(low), width: percent(high - low) });
  byId("verdict-value").style.left = percent(value);
  byId("verdict-chance").style.left = percent(chance);
  const notes = verdict.notes.map((note) => ["Note", note]);
  showRows(byId("verdict-rows"), [
    ...verdict.rows,
    ...notes,
    ["Model", model],
    ["Recorded in", files.join(", ")],
  ]);
}

connection.listen(({ calibration, service, signal }) => {
  if (!calibration || view !== "calibrate") return;
  const { phase } = calibration;
  const card =
    { ready: "briefing", recording: "briefing", training: "training" }[phase] ?? "verdict";
  for (const other of byId("calibrate").children) other.hidden = other.id !== card;
  if (card === "briefing") drawBriefing(calibration, connection.live && !signal.trouble);
  if (card === "verdict") drawVerdict(calibration, service);
});

byId("start-calibration").onclick = calibrate;
byId("train-now").onclick = () => connection.act("train");
byId("record-more").onclick = () => connection.act("again");
byId("try-model").onclick = () =>
  show(connection.state.calibration.task === "p300" ? "speller" : "cursor");
