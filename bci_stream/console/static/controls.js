// The state line and the operator's controls. Pausing takes one key; resuming takes two clicks.

import { connection } from "./connection.js";
import { byId, confirmed, setText } from "./dom.js";
import { situation } from "./situation.js";
import { task } from "./task.js";

const guard = byId("guard");
let guarding = sessionStorage.getItem("guard") === "true";

function pause() {
  connection.act("pause");
  task.pause();
  for (const dialog of document.querySelectorAll("dialog[open]")) dialog.close();
}

function onKey(event) {
  const typing = event.target.matches?.("input, textarea");
  if (event.key !== "Escape" && (event.key !== " " || typing)) return;
  event.preventDefault(); // or Space would also press whichever button has the focus
  if (event.type === "keydown") pause();
}

addEventListener("keydown", onKey, true);
addEventListener("keyup", onKey, true);
byId("pause").onpointerdown = byId("pause").onclick = pause;
byId("resume").onclick = async () => {
  if (await confirmed(byId("confirm-resume"))) connection.act("resume");
};
guard.onclick = () => {
  guarding = !guarding;
  sessionStorage.setItem("guard", guarding);
};

connection.listen((state) => {
  const [kind, words, reason] = situation(state, connection.live);
  document.body.dataset.state = kind;
  setText(byId("state"), words);
  setText(byId("reason"), reason);
  setText(document.querySelector("title"), `${words} · bci-stream`);
  byId("simulated").hidden = !state.simulated;
  // While a task is on, a changing label would be a second stimulus.
  setText(byId("simulated"), `Simulated person${task.running ? "" : `: ${state.simulated}`}`);

  const paused = Boolean(state.service?.status?.paused);
  byId("pause").disabled = !connection.live || !(state.service || task.running);
  byId("pause").classList.toggle("paused", paused);
  setText(byId("pause").firstChild, paused ? "Paused" : "Pause");
  byId("resume").hidden = !paused || !connection.live || state.service.silent;
  guard.hidden = !state.service;
  guard.setAttribute("aria-checked", state.guards);
  if (state.guards !== guarding) connection.send({ type: "guard", on: guarding });
});
