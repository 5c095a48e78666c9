// The set-up form: its draft, its automatic values, and marking a bad field where it is.
(() => {
  // The controls on show, by field name. Dash writes a pattern-matching id as JSON.
  function controls(within) {
    const found = [...document.querySelectorAll(`${within} [id^='{"field"']`)];
    return found.map((control) => [JSON.parse(control.id).field, control]);
  }

  function unmark(within) {
    for (const note of document.querySelectorAll(`${within} .field-error[data-marked]`)) note.remove();
    for (const [, control] of controls(within)) {
      control.classList.remove("is-invalid");
      control.removeAttribute("aria-invalid");
    }
  }

  // Mark the control for `field`, or all the entries of a vector. Returns the first, if any.
  pareto.mark = (within, fault) => {
    unmark(within);
    if (!fault?.field) return null;
    const fits = (name) => name === fault.field || name.startsWith(`${fault.field}:`) || name.endsWith(`:${fault.field}`);
    const marked = controls(within).filter(([name]) => fits(name)).map(([, control]) => control);
    if (!marked.length) return null;
    for (const control of marked) {
      control.classList.add("is-invalid");
      control.setAttribute("aria-invalid", "true");
    }
    const note = Object.assign(document.createElement("div"), { className: "field-error", textContent: fault.message });
    note.dataset.marked = "";
    const last = marked.at(-1);
    (last.closest(".field-grid") ?? last.closest(".field")).append(note);
    last.closest("details")?.setAttribute("open", "");
    return marked[0];
  };

  pareto.callbacks({
    keepDraft(_, draft) {
      const fields = dash_clientside.callback_context.inputs_list[0];
      if (!fields.length) return dash_clientside.no_update;
      const plant = fields[0].id.plant;
      const values = Object.fromEntries(fields.map(({ id, value }) => [id.field, value]));
      return pareto.storable({ plant, values: { ...draft?.values, [plant]: values } });
    },

    markForm(preview, refusal) {
      const refused = pareto.triggered("refusal");
      const fault = refused ? refusal : preview;
      for (const [name, control] of refused ? [] : controls("#form")) {
        if (preview?.automatic?.[name]) control.placeholder = preview.automatic[name];
      }
      const control = pareto.mark("#form", fault);
      if (control && refused) {
        control.focus();
        control.scrollIntoView({ block: "center" });
      }
      if (!fault?.message) return null;
      return !control ? fault.message : refused ? "Not started: correct the marked field." : "A field needs correcting.";
    },

    markWeights(fault) {
      pareto.mark("#weights", fault)?.focus();
    },

    // After "Run again with changes", lead the eye and the keyboard to the form.
    showSetup(load) {
      if (!load.values) return;
      const setup = document.getElementById("setup");
      setup.scrollIntoView();
      setup.animate({ backgroundColor: ["var(--tint)", "var(--surface)"] }, 1500);
      document.getElementById("plant").focus({ preventScroll: true });
    },

    addRequirement(_clicks, _submits, subject, bound, [listed]) {
      if (!bound?.trim()) {
        if (dash_clientside.callback_context.triggered.some((t) => t.value)) document.getElementById("requirement-bound").focus();
        throw dash_clientside.PreventUpdate;
      }
      const kept = (listed || "").split("\n").filter((line) => line.trim() && !line.startsWith(subject));
      const unit = subject.startsWith("overshoot") && !bound.includes("%") ? "%" : "";
      return [[[...kept, subject + bound.trim() + unit].join("\n")], ""];
    },
  });
})();
