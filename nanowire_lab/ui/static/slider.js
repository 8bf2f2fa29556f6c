// A slider with a box to type in. The kernel sends what to show, and hears only of the user's own moves.
let count = 0;

function render({ model, el }) {
  const make = (tag, properties) => el.appendChild(Object.assign(document.createElement(tag), properties));
  const name = model.get("label"), id = `nl-slider-${Math.random().toString(36).slice(2)}-${count++}`;
  el.classList.add("nl-slider");
  make("label", { textContent: name, htmlFor: id });
  const range = make("input", { type: "range", id, min: 0 });
  const box = make("input", { type: "text", spellcheck: false, ariaLabel: `${name}, typed` });
  let held = false, edited = false, movedAt = -1e9, timer;

  function show() {
    const { notch, notches, text } = model.get("shown");
    range.setAttribute("aria-valuetext", text);
    if (!edited) box.value = text;
    // An answer to an earlier move must not pull the handle from under the pointer or the keys.
    clearTimeout(timer);
    if (held || performance.now() < movedAt + 600) timer = setTimeout(show, 200);
    else Object.assign(range, { max: notches, value: notch });
  }

  range.onpointerdown = () => (held = true);
  range.onpointerup = range.onpointercancel = range.onblur = () => (held = false);
  range[model.get("live") ? "oninput" : "onchange"] = () => {
    movedAt = performance.now();
    model.send({ share: range.value / range.max });
  };
  box.onfocus = () => box.select();
  box.oninput = () => (edited = true);
  box.onblur = box.onkeydown = (event) => {
    if (!edited || !["Enter", "Escape", undefined].includes(event.key)) return;
    edited = false;
    if (event.key === "Escape") show();
    else model.send({ text: box.value });
  };
  model.on("change:shown", show);
  show();
}

export default { render };
