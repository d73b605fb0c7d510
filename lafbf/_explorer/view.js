// The browser's side of `views.View`.

const GRAB = 12; // pixels from the red point within which a press takes it, even when combing
const PAUSE = 30; // milliseconds between two reports of a dragged point

function base64({ buffer, byteOffset, byteLength }) {
  const bytes = new Uint8Array(buffer, byteOffset, byteLength);
  let text = "";
  for (let start = 0; start < byteLength; start += 8192) {
    text += String.fromCharCode.apply(null, bytes.subarray(start, start + 8192));
  }
  return btoa(text);
}

function render({ model, el }) {
  el.classList.add("lafbf-view");
  el.innerHTML = `<div class="lafbf-caption"></div>
    <div class="lafbf-frame"><div class="lafbf-stack">
      <img alt="" draggable="false"><div class="lafbf-overlay"></div>
      <svg class="lafbf-trail" viewBox="0 0 1 1" preserveAspectRatio="none"><polyline/></svg>
      <span class="lafbf-busy" role="status">Simulating…</span>
    </div></div><div class="lafbf-footer"></div>`;
  const [footer, caption, stack, image, overlay, trail] = [
    ".lafbf-footer", ".lafbf-caption", ".lafbf-stack", "img", ".lafbf-overlay", "polyline",
  ].map((selector) => el.querySelector(selector));

  const show = {
    caption: (text) => (caption.textContent = image.alt = text),
    footer: (text) => (footer.textContent = text),
    svg: (markup) => (overlay.innerHTML = markup),
    busy: (busy) => stack.classList.toggle("lafbf-working", busy),
    pointer: (mode) => (stack.dataset.pointer = mode),
    shape([rows, columns]) {
      const [high, wide] = [rows, columns].map((side) => (100 * side) / Math.max(rows, columns));
      Object.assign(stack.style, { height: `${high}%`, width: `${wide}%` });
      footer.style.margin = `${high - 100}% 0 ${100 - high}%`; // just under a wide picture
    },
    png(view) {
      image.hidden = !view?.byteLength;
      if (!image.hidden) image.src = `data:image/png;base64,${base64(view)}`; // sooner than a blob
    },
  };
  for (const [name, update] of Object.entries(show)) {
    update(model.get(name));
    model.on(`change:${name}`, () => update(model.get(name)));
  }

  function place(event) {
    const box = stack.getBoundingClientRect();
    const within = (value) => Math.min(1, Math.max(0, value));
    return [(event.clientX - box.left) / box.width, (box.bottom - event.clientY) / box.height].map(within);
  }

  let stroke = null, dragged = null, timer = null;

  function dragTo(point) {
    dragged = point;
    timer ??= setTimeout(() => {
      timer = null;
      model.send({ point: dragged });
    }, PAUSE);
  }

  stack.addEventListener("pointerdown", (event) => {
    if (model.get("pointer") === "none" || event.button !== 0) return;
    stack.setPointerCapture(event.pointerId);
    const [x, y] = place(event), [x0, y0] = model.get("point");
    const near = Math.hypot((x - x0) * stack.clientWidth, (y - y0) * stack.clientHeight) < GRAB;
    stroke = model.get("pointer") === "comb" && !near ? [[x, y]] : null;
    if (!stroke) dragTo([x, y]);
  });
  stack.addEventListener("pointermove", (event) => {
    if (!stack.hasPointerCapture(event.pointerId)) return;
    if (!stroke) return dragTo(place(event));
    stroke.push(place(event));
    trail.setAttribute("points", stroke.map(([x, y]) => `${x},${1 - y}`).join(" "));
  });
  stack.addEventListener("lostpointercapture", () => {
    if (stroke) model.send({ stroke });
    stroke = null;
    trail.removeAttribute("points");
  });
}

export default { render };
