const PIECE_BYTES = 2_000_000;

async function send(model, file) {
  const about = { name: file.name, size: file.size };
  if (file.size === 0 || file.size > model.get("limit")) {
    model.send({ ...about, offset: 0 });
    return;
  }
  const data = await file.arrayBuffer();
  for (let offset = 0; offset < file.size; offset += PIECE_BYTES) {
    model.send({ ...about, offset }, undefined, [data.slice(offset, offset + PIECE_BYTES)]);
  }
}

function render({ model, el }) {
  const input = Object.assign(document.createElement("input"), { type: "file", hidden: true });
  const button = document.createElement("button");
  button.className = "jupyter-button widget-button";
  button.textContent = model.get("label");
  button.onclick = () => input.click();
  input.onchange = async () => {
    if (input.files.length) await send(model, input.files[0]);
    input.value = ""; // Choosing the same file again must count as a change.
  };
  el.append(button, input);
}

export default { render };
