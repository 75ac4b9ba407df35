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

  function fitToScreen() {
    for (const box of all(".pst-scrollable-table-container")) {
      // A table of up to ten columns is set more tightly if that shows all of it. Others say that they scroll.
      const cut = () => box.scrollWidth > box.clientWidth + 2;
      box.classList.remove("tight");
      if (cut() && !box.querySelector("th:nth-child(11)")) box.classList.add("tight");
      if (cut()) box.classList.remove("tight");
      box.classList.toggle("scrolls", cut());
    }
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

  // The search page leaves its words for the page that is opened from it.
  function showSearchedWords() {
    const words = (sessionStorage.searched ?? "").split(/\s+/).filter(Boolean);
    sessionStorage.removeItem("searched");
    for (const word of words) {
      for (const passage of all("article :is(p, h1, h2, h3)")) {
        if (!passage.closest("details")) _highlightText(passage, word.toLowerCase(), "highlighted");
      }
    }
    if (words.length && !location.hash) {
      all("article .highlighted").find((tag) => tag.checkVisibility())?.scrollIntoView({ block: "center" });
    }
  }

  document.addEventListener("click", ({ target }) => {
    if (target.closest("#search-results a")) {
      sessionStorage.searched = new URLSearchParams(location.search).get("q") ?? "";
    }
    if (target.closest(".bd-sidebar-primary a, .bd-sidebar-secondary a, dialog a")) {
      all("dialog[open]").forEach((drawer) => drawer.close());
      all("input.sidebar-toggle:checked").forEach((toggle) => (toggle.checked = false));
    }
  });
  document.addEventListener("DOMContentLoaded", () => {
    if (typeof Search !== "undefined") plainSnippets();
    keepIntervalsWhole();
    spanBlockHeadings();
    for (const image of all("article figure > img")) {
      const link = Object.assign(document.createElement("a"), { href: image.src, title: "Open at full size" });
      image.replaceWith(link);
      link.append(image);
    }
  });
  window.addEventListener("load", async () => {
    await window.MathJax?.startup?.promise;
    fitToScreen();
    showSearchedWords();
  });
  window.addEventListener("resize", fitToScreen);
})();
