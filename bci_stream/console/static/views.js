// Which part of the page is showing.

export let view = "monitor";

export function show(name) {
  view = name;
  for (const main of document.querySelectorAll("main")) main.hidden = main.id !== name;
  for (const tab of document.querySelectorAll("nav button")) {
    tab.disabled = name === "stage";
    if (name !== "stage") tab.setAttribute("aria-current", tab.dataset.view === name);
  }
}

/** Offer the tabs that make sense in this state. */
export function offerViews({ service, calibration }) {
  const paradigm = service?.status?.paradigm;
  const offered = {
    monitor: true,
    calibrate: Boolean(calibration),
    cursor: paradigm === "continuous",
    speller: paradigm === "flash",
    panel: paradigm === "flash",
  };
  for (const tab of document.querySelectorAll("nav button"))
    tab.hidden = !offered[tab.dataset.view];
  if (offered[view] === false) show("monitor");
}

for (const button of document.querySelectorAll("[data-view]")) {
  button.onclick = () => show(button.dataset.view);
}
show(view);
