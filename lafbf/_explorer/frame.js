// The browser's side of `views.Frame`: what concerns the explorer, or a panel of sliders, as a whole.

// ipywidgets does not tie a slider's handle to its label, so a screen reader finds no name.
function nameSliders(root) {
  function name() {
    for (const handle of root.querySelectorAll(".noUi-handle:not([aria-label])")) {
      const label = handle.closest(".widget-slider")?.querySelector(".widget-label")?.textContent;
      if (label) handle.setAttribute("aria-label", label);
    }
  }
  new MutationObserver(name).observe(root, { childList: true, subtree: true });
  name();
}

// JupyterLab's shortcuts act on whatever has the focus, unless that very element opts out. A plain
// key belongs to the control, but a chord such as Ctrl+S or Shift+Enter is left to JupyterLab.
function keepPlainKeys(root) {
  const OPT_OUT = "data-lm-suppress-shortcuts";
  root.tabIndex = -1; // so that a click on a picture does not give the focus to the cell
  for (const type of ["focusin", "keydown", "keyup"]) {
    root.addEventListener(type, ({ target, key, ctrlKey, metaKey, altKey, shiftKey }) => {
      const isChord = ctrlKey || metaKey || altKey || (shiftKey && key === "Enter");
      target.toggleAttribute(OPT_OUT, !isChord);
    }, { capture: true });
  }
  // On the root, it would also block the chords of every control inside.
  root.addEventListener("focusout", ({ target }) => target.removeAttribute(OPT_OUT));
}

// ipywidgets reads 0,7 as 0, pi/2 as nothing and a seed of 2.7 as 2, and on a slider over some values
// it reads nothing at all. So we keep typed text from it, and send that to `typed.py`.
function sendTypedValues(root, model) {
  const READOUT = ".widget-readout[contenteditable=true]";
  let edit = null; // the readout that is being edited, and what it showed before

  function send(element, text) {
    const names = element.closest("[class*=lafbf-typed-]")?.classList ?? [];
    const control = [...names].find((name) => name.startsWith("lafbf-typed-"));
    if (control) model.send({ control, text });
    return control;
  }
  function finish() {
    if (!edit) return;
    const { readout, before } = edit;
    edit = null;
    const text = readout.textContent;
    readout.textContent = before; // If the value changes, ipywidgets writes the new one.
    if (text.trim() && text !== before) send(readout, text);
  }
  const listen = (type, handle) => root.addEventListener(type, handle, { capture: true });

  listen("beforeinput", ({ target }) => {
    if (target.matches(READOUT)) edit ??= { readout: target, before: target.textContent };
  });
  listen("keydown", (event) => {
    if (event.key !== "Enter" || !event.target.matches(READOUT)) return;
    event.preventDefault();
    event.stopPropagation();
    finish();
  });
  listen("focusout", finish);
  // A press on a slider leaves the focus where it was.
  listen("pointerdown", ({ target }) => edit?.readout.contains(target) || finish());

  // A box for a number keeps its text until the kernel answers with the value that it took.
  listen("change", (event) => {
    const box = event.target;
    if (box.type === "number" && box.value && send(box, box.value)) event.stopPropagation();
  });
  model.on("msg:custom", ({ control, text }) => {
    const box = root.querySelector(`.${control} input[type=number]`);
    if (box) box.value = text;
  });
}

// On a slider without steps, an arrow key would cross a tenth of the range.
function stepFinely(root) {
  root.addEventListener("keydown", (event) => {
    const way = { ArrowLeft: -1, ArrowDown: -1, ArrowRight: 1, ArrowUp: 1 }[event.key];
    const slider = event.target.closest(".lafbf-stepless .noUi-target")?.noUiSlider;
    if (!way || !slider) return;
    slider.set(Number(slider.get()) + way * 0.01);
    event.preventDefault();
    event.stopPropagation();
  }, { capture: true });
}

function reportDrags(root, model) {
  function setDragging(dragging) {
    model.set("dragging", dragging);
    model.save_changes();
  }
  root.addEventListener("pointerdown", ({ target }) => {
    if (!target.closest(".noUi-target")) return;
    setDragging(true);
    const over = new AbortController();
    for (const end of ["pointerup", "pointercancel"]) {
      addEventListener(end, () => (over.abort(), setDragging(false)), { signal: over.signal });
    }
  }, { capture: true });
}

// `frame.css` dims the controls, and shows the text of the attribute `data-stopped`.
function watchTheKernel(root, model) {
  const isDead = () => root.matches(".jupyter-widgets-disconnected");
  if (isDead()) return; // It was restored from a saved notebook, which shows its still picture.
  root.dataset.wasLive = true;
  const kernel = model.widget_manager?.kernel;
  const remedy = document.body.dataset.voila ? "Reload this page" : "Run all the cells again";
  let hasRestarted = false;
  kernel?.statusChanged?.connect((_, status) => (hasRestarted ||= /restarting|dead/.test(status)));

  function check() {
    if (hasRestarted || isDead()) {
      root.dataset.stopped = `The kernel has stopped. ${remedy} to go on.`;
    } else if (kernel?.connectionStatus && kernel.connectionStatus !== "connected") {
      root.dataset.stopped = "The server has stopped, or cannot be reached. Once it is running again, reload this page.";
    } else {
      delete root.dataset.stopped;
    }
  }
  return setInterval(check, 500);
}

function render({ model, el }) {
  let timer;
  (async () => {
    let root;
    while (!(root = el.closest(".lafbf-explorer, .lafbf-sliders"))) await new Promise(requestAnimationFrame);
    nameSliders(root);
    keepPlainKeys(root);
    sendTypedValues(root, model);
    stepFinely(root);
    reportDrags(root, model);
    timer = watchTheKernel(root, model);
  })();
  return () => clearInterval(timer);
}

export default { render };
