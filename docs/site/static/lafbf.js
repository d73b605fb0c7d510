// What a small screen needs: figures that open at full size, and a sign on whatever scrolls.

addEventListener("load", async () => {
  for (const image of document.querySelectorAll("article img")) {
    if (image.closest("a, .lafbf-panel")) continue;
    const link = Object.assign(document.createElement("a"), { href: image.src, title: "Enlarge" });
    image.replaceWith(link);
    link.append(image);
  }

  await window.MathJax?.startup?.promise;
  const watcher = new ResizeObserver((entries) => {
    for (const { target } of entries) {
      const scrolls = target.scrollWidth > target.clientWidth + 2;
      target.nextElementSibling.hidden = !scrolls;
      target.tabIndex = scrolls ? 0 : -1; // so that the arrow keys can scroll it
    }
  });
  for (const box of document.querySelectorAll("article :is(div.math, .pst-scrollable-table-container)")) {
    box.insertAdjacentHTML("afterend", '<div class="lafbf-scrolls" hidden>Scroll sideways for the rest →</div>');
    watcher.observe(box);
  }
});
