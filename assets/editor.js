// The plant editor: checking after a pause in typing, and keeping an unsaved plant for this tab.
(() => {
  const PAUSE_MS = 300;
  const MOST_KEPT = 2e6; // characters; a browser's storage holds about five million
  let pause;

  const [LINES, LINE_HEIGHT] = [999, 18];
  const numbers = Array.from({ length: LINES }, (_, i) => `<text x="28" y="${i * LINE_HEIGHT + 13}">${i + 1}</text>`);
  const style = `font-family="monospace" font-size="11" text-anchor="end" fill="#808b99"`;
  const gutter = `<svg xmlns="http://www.w3.org/2000/svg" width="32" height="${LINES * LINE_HEIGHT}" ${style}>${numbers.join("")}</svg>`;
  const sheet = new CSSStyleSheet();
  sheet.replaceSync(`#editor-form-equations { --line-numbers: url("data:image/svg+xml,${encodeURIComponent(gutter)}"); }`);
  document.adoptedStyleSheets.push(sheet);

  // The markup is core.typeset's, in which every name is escaped.
  pareto.Equations = ({ lines }) =>
    React.createElement("div", {
      className: "equations",
      role: "group",
      tabIndex: 0,
      "aria-label": "The equations, typeset",
      dangerouslySetInnerHTML: { __html: lines.join("") },
    });

  pareto.callbacks({
    offerExample: (text) => Boolean(text?.trim()),

    startHint: (form) => (form === "equations" ? "blank: their x0 line, or all ones" : "blank: all ones"),

    useExample({ value }) {
      document.querySelector("#editor-form-equations textarea").focus();
      return value;
    },

    editorTyped(_values, form, _remarks, source) {
      const inputs = dash_clientside.callback_context.inputs_list[0];
      const typed = { fields: Object.fromEntries(inputs.map(({ id, value }) => [id.field, value || ""])), form };
      clearTimeout(pause);
      document.documentElement.dataset.unchecked = "";
      pause = setTimeout(() => {
        pause = null;
        pareto.store("editor-typed", { ...typed, at: Date.now() });
        if (!source && JSON.stringify(typed).length < MOST_KEPT) pareto.store("editor-unsaved", typed);
      }, PAUSE_MS);
    },

    forgetUnsaved(load, source) {
      if (!load.name || source) return;
      clearTimeout(pause);
      pareto.store("editor-unsaved", null);
    },

    markEditor(fault, refusal) {
      const refused = pareto.triggered("editor-refusal");
      if (!refused && !pause) delete document.documentElement.dataset.unchecked;
      const control = pareto.mark(".modal", refused ? refusal : fault);
      if (!refused || !refusal) return null;
      control?.focus();
      return control ? "Correct the marked field first." : refusal.message;
    },

    setTimeBase({ value }) {
      document.querySelector(`.modal [id^='{"field":"dt"']`).focus();
      return value;
    },

    offerDeletion(source) {
      const saved = Boolean(source?.startsWith("saved:"));
      const asking = pareto.triggered("editor-delete");
      if (asking) setTimeout(() => document.getElementById("editor-delete-cancel")?.focus(), 100);
      return [!saved || asking, !asking, !saved];
    },
  });
})();
