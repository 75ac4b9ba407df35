// What the theme leaves undone. The pages read well without any of it.
(() => {
  const root = document.documentElement;
  const all = (selector) => [...document.querySelectorAll(selector)];

  // The figures are drawn on white, so a dark preference stored by another book must not apply.
  const stayLight = () => {
    if (root.dataset.theme !== "light") root.dataset.theme = "light";
  };
  new MutationObserver(stayLight).observe(root, { attributeFilter: ["data-theme"] });
  stayLight();

  // Where a cell must wrap, its interval should go under its median in one piece.
  function keepIntervalsWhole() {
    for (const cell of all("table.table td.text-right > p").filter((p) => !p.children.length)) {
      const [, median, limits] = cell.textContent.match(/^(.* )(\(\S+ to \S+\))$/) ?? [];
      const span = Object.assign(document.createElement("span"), { className: "limits", textContent: limits });
      if (limits) cell.replaceChildren(median, span);
    }
  }

  // A row with only a bold first cell heads a block, and need not wrap in one column.
  function spanBlockHeadings() {
    for (const [heading, ...rest] of all("table.table tbody tr").map((row) => [...row.cells])) {
      if (heading.querySelector("strong") && rest.every((cell) => !cell.textContent.trim())) {
        rest.forEach((cell) => cell.remove());
        Object.assign(heading, { colSpan: rest.length + 1, className: "" });
      }
    }
  }

  // The reader meets a page's opening words before any folded code. What the code prints stays put.
  function openWithProse() {
    const blocks = all("article > section > *");
    const opening = blocks.findIndex((block) => block.matches("p"));
    const next = blocks.slice(opening).find((block) => block.matches(".cell, section"));
    for (const cell of opening < 0 ? [] : blocks.slice(0, opening).filter((block) => block.matches(".cell"))) {
      const fold = cell.querySelector("details.hide");
      const moved = cell.cloneNode();
      if (fold) cell.parentElement.insertBefore(moved, next ?? null).append(fold);
    }
  }

  const judged = (cell) => /^[✓△✗○]/.test(cell.textContent);

  // A table is set more tightly if that shows all of it. Failing that it scrolls, unless a verdict
  // would be out of sight: then each row becomes a block, with its cells under their headings.
  function fitTable(box) {
    const cut = () => box.scrollWidth > box.clientWidth + 2;
    box.classList.remove("tight", "stacked");
    if (cut() && !box.querySelector("th:nth-child(11)")) box.classList.add("tight");
    if (cut()) box.classList.remove("tight");
    const edge = box.getBoundingClientRect().right - box.scrollLeft + 2;
    const hidden = (cell) => judged(cell) && cell.getBoundingClientRect().right > edge;
    if ([...box.querySelectorAll("td > p")].some(hidden)) stack(box);
    box.classList.toggle("scrolls", cut());
  }

  function stack(box) {
    const headings = box.querySelectorAll("th");
    for (const cell of box.querySelectorAll("td:not(:first-child, :has(.heading))")) {
      const heading = Object.assign(document.createElement("div"), { className: "heading" });
      heading.innerHTML = headings[cell.cellIndex]?.innerHTML ?? "";
      cell.classList.toggle("blank", /^\s*–?\s*$/.test(cell.textContent));
      cell.prepend(heading);
    }
    box.classList.add("stacked");
  }

  // The sidebar slides after the window is resized, so watch the text's own width.
  function fitOnResize() {
    let width;
    const watcher = new ResizeObserver(([{ contentRect }]) => {
      if (width !== contentRect.width) requestAnimationFrame(fitToScreen);
      width = contentRect.width;
    });
    all("article.bd-article").forEach((article) => watcher.observe(article));
  }

  // A browser shrinks a picture opened alone to fit a phone. This one is large, and scrolls.
  function enlarge(image) {
    const viewer = Object.assign(document.createElement("dialog"), { className: "enlarged" });
    const close = Object.assign(document.createElement("button"), { textContent: "Close" });
    viewer.append(close, Object.assign(new Image(), { src: image.src, alt: image.alt }));
    viewer.addEventListener("click", () => viewer.close());
    viewer.addEventListener("close", () => viewer.remove());
    document.body.appendChild(viewer).showModal();
  }

  function fitToScreen() {
    all(".pst-scrollable-table-container").forEach(fitTable);
    for (const formula of all("div.math > mjx-container")) {
      const maths = formula.querySelector("mjx-math");
      maths.style.fontSize = "";
      const share = (formula.clientWidth - 4) / maths.getBoundingClientRect().width;
      if (share < 1) maths.style.fontSize = `${100 * share}%`;
    }
  }

  // A search result quotes the prose, without code or TeX.
  function plainSnippets() {
    const usual = Search.htmlToText;
    Search.htmlToText = (html, anchor) => {
      const page = new DOMParser().parseFromString(html, "text/html");
      page.querySelectorAll(".cell_input, details, div.math, .onlyprint").forEach((tag) => tag.remove());
      for (const tag of page.querySelectorAll("span.math")) {
        tag.textContent = tag.textContent.replace(/\\(mathrm|text|[()])|[\\{}_^]/g, "");
      }
      return usual(page.documentElement.outerHTML, anchor);
    };
  }

  // The pages' apostrophes are curly, and the s after one is no word to look for.
  function plainApostrophes() {
    const { splitQuery: split } = window;
    const { _parseQuery: parse } = Search;
    window.splitQuery = (query) => split(query.replace(/['’]s\b/gi, ""));
    Search._parseQuery = (query) => parse(query.replaceAll("'", "’"));
  }

  // The search page leaves its words for the page that is opened from it, each with its stem.
  function keepSearchedWords() {
    const [, , , words] = Search._parseQuery(new URLSearchParams(location.search).get("q") ?? "");
    sessionStorage.searched = JSON.stringify([...words].map((word) => [word, new Stemmer().stemWord(word)]));
    localStorage.removeItem("sphinx_highlight_terms"); // or Sphinx would mark the menus too
  }

  // Mark them, and go to the first passage that holds the most of them.
  function showSearchedWords() {
    const words = JSON.parse(sessionStorage.searched ?? "[]");
    sessionStorage.removeItem("searched");
    const passages = all("article :is(p, h1, h2, h3, caption, dt)").filter((tag) => !tag.closest("details"));
    let best = { count: 0 };
    for (const passage of words.length ? passages : []) {
      const text = passage.textContent.toLowerCase();
      const found = words.map((forms) => forms.find((form) => text.includes(form))).filter(Boolean);
      found.forEach((word) => _highlightText(passage, word, "highlighted"));
      if (found.length > best.count && passage.checkVisibility()) best = { count: found.length, passage };
    }
    if (!location.hash) best.passage?.scrollIntoView({ block: "center" });
  }

  document.addEventListener("click", (event) => {
    const { target } = event;
    if (target.closest("#search-results a")) keepSearchedWords();
    if (target.closest("a.enlarge") && !(event.ctrlKey || event.metaKey || event.shiftKey)) {
      event.preventDefault();
      enlarge(target.closest("a").querySelector("img"));
    }
    if (target.closest(".bd-sidebar-primary a, .bd-sidebar-secondary a, dialog a")) {
      all("dialog[open]").forEach((drawer) => drawer.close());
      all("input.sidebar-toggle:checked").forEach((toggle) => (toggle.checked = false));
    }
  });
  document.addEventListener("DOMContentLoaded", () => {
    if (typeof Search !== "undefined") {
      plainSnippets();
      plainApostrophes();
    }
    openWithProse();
    keepIntervalsWhole();
    spanBlockHeadings();
    for (const image of all("article figure > img")) {
      const link = Object.assign(document.createElement("a"), { href: image.src, className: "enlarge" });
      image.replaceWith(link);
      link.append(image);
    }
  });
  window.addEventListener("load", async () => {
    await window.MathJax?.startup?.promise;
    fitToScreen();
    fitOnResize();
    showSearchedWords();
  });
})();
