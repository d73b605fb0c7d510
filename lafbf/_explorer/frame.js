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

// ipywidgets applies the text beside a slider only on Enter, and reads 0,7 as 0 and 0.7x as 0.7.
function applyTypedValues(root) {
  const READOUT = ".widget-readout[contenteditable=true]";
  const NUMBER = /^\s*([-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?\s*(–\s*|$))+$/i; // or a range of two
  let edited = null;

  root.addEventListener("input", ({ target }) => (edited = target.closest(READOUT)));
  root.addEventListener("keydown", ({ target, key }) => {
    if (key !== "Enter" || !target.matches(READOUT)) return;
    const text = target.textContent.replaceAll(",", ".").replaceAll("−", "-");
    // Given no text, ipywidgets shows the old value again.
    target.textContent = target === edited && NUMBER.test(text) ? text : "";
    edited = null;
  }, { capture: true });

  function finish() {
    const enter = { key: "Enter", keyCode: 13, bubbles: true, cancelable: true };
    edited?.dispatchEvent(new KeyboardEvent("keydown", enter));
  }
  root.addEventListener("focusout", finish);
  // A press on a slider leaves the focus where it was.
  root.addEventListener("pointerdown", ({ target }) => edited?.contains(target) || finish(), { capture: true });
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
      root.dataset.stopped = "The server has stopped, or cannot be reached. Nothing can be changed or saved until you start it again.";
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
    applyTypedValues(root);
    stepFinely(root);
    reportDrags(root, model);
    timer = watchTheKernel(root, model);
  })();
  return () => clearInterval(timer);
}

export default { render };
