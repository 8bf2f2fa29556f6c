// Keeps the last design in the browser, and says so when the kernel stops answering.
const KEY = `nanowire-lab:${location.pathname}`, PING_MS = 1500, PATIENCE_MS = 6000;

function stored(storage) {
  try { return window[storage].getItem(KEY); } catch { return null; }
}

function render({ model, el }) {
  el.innerHTML = `<div class="nl-lost" role="alert" hidden><b>The server does not answer.</b>
    The connection may come back by itself. Your last design is kept in this browser, and a reload brings it back.
    <button class="jupyter-button">Save the last design</button></div>`;
  const banner = el.firstChild, state = () => el.closest(".nl")?.querySelector(".nl-state");
  let design = null, askedAt = null, stateText = "";

  function announce(lost) {
    if (banner.hidden !== lost) return;
    banner.hidden = !lost;
    el.closest(".nl")?.classList.toggle("nl-offline", lost);
    if (lost) stateText = state()?.textContent;
    if (state() && (lost || state().textContent === "disconnected")) state().textContent = lost ? "disconnected" : stateText;
  }

  banner.querySelector("button").onclick = () => {
    const link = Object.assign(document.createElement("a"), { download: "last_design.json" });
    link.href = URL.createObjectURL(new Blob([design ?? stored("sessionStorage")]));
    link.click();
  };
  model.on("msg:custom", (message) => {
    askedAt = null;
    announce(false);
    if (message.recover) model.send({ restore: stored("localStorage") ?? "" });
    if (!message.design) return;
    design = message.design;
    // A page that has only been opened must not replace the work of an earlier visit.
    for (const storage of message.touched ? ["sessionStorage", "localStorage"] : []) {
      try { window[storage].setItem(KEY, design); } catch { /* Full, or forbidden: the button still has it. */ }
    }
  });

  // The pings also count as activity, so an open tab's kernel outlasts a drop of the network.
  function ping() {
    if (askedAt !== null && performance.now() > askedAt + PATIENCE_MS) announce(true);
    askedAt ??= performance.now();
    try { model.send({ ping: true }); } catch { announce(true); }
  }
  const timer = setInterval(ping, PING_MS), leave = () => model.send({ gone: true });
  window.addEventListener("pagehide", leave);
  // In a notebook, only the first dashboard after a reload takes up the old work.
  model.send({ hello: window.nanowireLabRestored ? null : stored("sessionStorage") });
  window.nanowireLabRestored = true;
  return () => { clearInterval(timer); window.removeEventListener("pagehide", leave); };
}

export default { render };
