// The fitting dialog: keeping what is typed, and opening again after a reload.
(() => {
  const PAUSE_MS = 500;
  const SHAPING = ["kind", "model", "equations"]; // these decide which other controls there are
  let pause;
  let loading = true;

  const send = (verb) => pareto.store("fitting-command", { value: { do: verb }, at: Date.now() });

  // A click on any of its buttons must not be overtaken by a redrawing that is still due.
  document.addEventListener("click", ({ target }) => target.closest("[data-send=fitting-command]") && clearTimeout(pause));

  pareto.callbacks({
    resumeFitting(open, draft) {
      if (loading) {
        loading = false;
        if (JSON.parse(sessionStorage.getItem("fitting-draft"))?.open) setTimeout(send, 0, "open");
      } else if (!open && draft?.open) {
        pareto.store("fitting-draft", { ...draft, open: false });
      }
    },

    keepFitting(_, kept) {
      const fields = dash_clientside.callback_context.inputs_list[0];
      const typed = Object.fromEntries(fields.map(({ id, value }) => [id.field, value ?? ""]));
      const changed = SHAPING.filter((name) => name in typed && typed[name] !== (kept?.[name] ?? { kind: "linear", model: "typed" }[name] ?? ""));
      pareto.store("fitting-values", pareto.storable({ ...kept, ...typed }));
      if (!changed.length) return;
      clearTimeout(pause);
      pause = setTimeout(send, changed.includes("equations") ? PAUSE_MS : 0, "redraw");
    },

    markFitting(fault) {
      const control = pareto.mark(".fitting", fault);
      control?.focus();
      return control ? "Correct the marked field first." : (fault?.message ?? null);
    },
  });
})();
