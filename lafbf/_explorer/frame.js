// The browser's side of `views.Frame`: what concerns the explorer as a whole.

async function render({ model, el }) {
  let root;
  while (!(root = el.closest(".lafbf-explorer, .lafbf-sliders"))) await new Promise(requestAnimationFrame);

  // ipywidgets does not tie a slider's handle to its label, so a screen reader finds no name.
  function nameSliders() {
    for (const handle of root.querySelectorAll(".noUi-handle:not([aria-label])")) {
      const name = handle.closest(".widget-slider")?.querySelector(".widget-label")?.textContent;
      if (name) handle.setAttribute("aria-label", name);
    }
  }
  new MutationObserver(nameSliders).observe(root, { childList: true, subtree: true });
  nameSliders();

  // JupyterLab's shortcuts act on whatever has the focus, unless that very element opts out.
  root.tabIndex = -1; // so that a click on a picture does not give the focus to the cell
  root.addEventListener("focusin", ({ target }) => (target.dataset.lmSuppressShortcuts = true));

  // On a slider without steps, an arrow key would cross a tenth of the range.
  root.addEventListener("keydown", (event) => {
    const way = { ArrowLeft: -1, ArrowDown: -1, ArrowRight: 1, ArrowUp: 1 }[event.key];
    const slider = event.target.closest(".lafbf-stepless .noUi-target")?.noUiSlider;
    if (!way || !slider) return;
    slider.set(Number(slider.get()) + way * 0.01);
    event.preventDefault();
    event.stopPropagation();
  }, { capture: true });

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

export default { render: (context) => void render(context) };
