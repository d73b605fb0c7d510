// The browser's side of `views.Upload`.

const PIECE = 2 ** 22; // bytes

function render({ model, el }) {
  el.classList.add("lafbf-upload");
  el.innerHTML = `<button class="jupyter-widgets jupyter-button widget-button"
    title="Choose a photograph or a table of angles">Upload</button><input type="file" hidden>`;
  const input = el.querySelector("input"), button = el.querySelector("button");
  const show = (share) => (button.textContent = share < 1 ? `${Math.floor(100 * share)}%` : "Upload");
  button.addEventListener("click", () => input.click());
  model.on("msg:custom", ({ received }) => show(received));
  input.addEventListener("change", async () => {
    const [file] = input.files;
    if (!file) return;
    const { name, size } = file;
    const sent = size > model.get("limit") ? 0 : size; // the kernel says why it is refused
    if (sent) show(0);
    for (let start = 0; start === 0 || start < sent; start += PIECE) {
      const piece = await file.slice(start, Math.min(sent, start + PIECE)).arrayBuffer();
      model.send({ name, size, start }, undefined, [piece]);
    }
    input.value = ""; // so that the same file can be chosen again
  });
}

export default { render };
